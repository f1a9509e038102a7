"""NLSR's five-level trust model: its rules, and keychains that satisfy them.

Keys are made by `ndnsec` if it is on PATH, and otherwise by ndn-router, whose keychain is the same.
"""

import base64
import os
import re
import shutil
from pathlib import Path

from ndnlab import ndn
from ndnlab.hosts import Host, Lab
from ndnlab.settings import DATA_FOLDER, LAB_FILES, TRUST_RULES, UNDER_TEST
from ndnlab.topology import operator_name, router_name

OWN_RULES = DATA_FOLDER / "trust-rules.conf"


def nlsr_sample() -> Path:
    """NLSR's sample configuration, which is what operators have, or failing that the lab's own rules."""
    candidates = [TRUST_RULES, LAB_FILES and LAB_FILES / "configs/nlsr-sample.conf"]
    if nlsr := shutil.which("nlsr"):
        prefix = Path(nlsr).resolve().parent.parent
        candidates += [folder / "ndn/nlsr.conf.sample" for folder in (prefix / "etc", Path("/etc"))]
    return next((file for file in candidates if file and file.is_file()), OWN_RULES)


def security_section(file: Path) -> str:
    """That of an nlsr.conf, with the site's and the operator's certificates published."""
    text = "\n" + file.read_text()
    return re.sub(r'; (cert-to-publish "(site|operator))', r"\1", text[text.index("\nsecurity\n") :])


def new_authority(lab: Lab, label: str, program: str = UNDER_TEST) -> Host:
    """A host that holds a fresh /ndn root key, whose certificate is its root.cert."""
    authority = lab.host(label)
    (authority.home / "root.cert").write_text(_generate(authority, "/ndn", program))
    return authority


def _generate(host: Host, identity: str, program: str) -> str:
    command = ("ndnsec", "key-gen") if shutil.which("ndnsec") else (os.path.abspath(program), "key", "generate")
    return host.run(*command, identity).stdout


def certify(
    host: Host, identity: str, issuer: Host, issuer_identity: str, file: str, program: str = UNDER_TEST
) -> None:
    """Give `host` a new key, and put its certificate in the keychain and in `file`."""
    request, path = _generate(host, identity, program), host.home / file
    if shutil.which("ndnsec"):
        validity = "-S", "20200101000000", "-E", "20990101000000"
        path.write_text(issuer.run("ndnsec", "cert-gen", "-s", issuer_identity, *validity, "-", input=request).stdout)
        host.run("ndnsec", "cert-install", "-", input=path.read_text())
    else:
        key = os.path.abspath(program), "key"
        path.write_text(request)
        path.write_text(issuer.run(*key, "certify", path, "--issuer", issuer_identity).stdout)
        host.run(*key, "import", path)


def issue_chain(host: Host, authority: Host, anchor: Host, program: str = UNDER_TEST) -> str:
    """Give a router site, operator and router keys; the `security` section that uses them."""
    own, operator = f"/ndn/{host.label}-site", operator_name(host.label)
    shutil.copy(anchor.home / "root.cert", host.home)
    certify(host, own, authority, "/ndn", "site.cert", program)
    certify(host, operator, host, own, "operator.cert", program)
    certify(host, router_name(host.label), host, operator, "router.cert", program)
    if shutil.which("ndnsec"):
        host.run("ndnsec", "set-default", operator)  # nlsrc signs with the default identity
    return security_section(nlsr_sample())


def decoded(certificate: str) -> ndn.Packet:
    return ndn.decode(base64.b64decode(certificate))
