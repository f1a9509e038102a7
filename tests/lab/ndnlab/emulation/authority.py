"""Certificates for any number of routers."""

import base64

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.ndn import name, tlv
from ndnlab.signing import Key
from ndnlab.topology import operator_name, router_name
from ndnlab.trust import decoded, nlsr_sample, security_section


class Authority:
    """The five levels of NLSR's trust model for every router. To save time, one key has all the names."""

    def __init__(self) -> None:
        self.key = Key()
        self.certificates: dict[bytes, bytes] = {}  # by the name of the key
        self.root = self.certify("/ndn", "/ndn")

    def certify(self, identity: str, issuer: str, key_name: bytes = b"", public: bytes = b"") -> bytes:
        key_name = key_name or name(f"{identity}/KEY/1")
        called = key_name + name("/issuer/v=1")
        self.certificates[key_name] = self.key.certificate(called, public or self.key.public, _locator(issuer))
        return self.certificates[key_name]

    def certify_site(self, label: str) -> str:
        """Certify a router's site and operator; the operator's identity."""
        self.certify(f"/ndn/{label}-site", "/ndn")
        self.certify(operator_name(label), f"/ndn/{label}-site")
        return operator_name(label)

    def enrol_emulated(self, label: str) -> None:
        self.certify(router_name(label), self.certify_site(label))
        self.certify(f"{router_name(label)}/nlsr", router_name(label))

    def enrol(self, host: Host, program: str) -> str:
        """Give a real router a key and its chain; the `security` section that uses them."""
        own = decoded(host.run(program, "key", "generate", router_name(host.label)).stdout)
        key_name = b"".join(tlv(*component) for component in ndn.elements(own.name)[:-2])
        operator = self.certify_site(host.label)
        files = dict(
            root=self.root,
            router=self.certify("", operator, key_name, own.content),
            site=self.certificates[name(f"/ndn/{host.label}-site/KEY/1")],
            operator=self.certificates[name(f"{operator}/KEY/1")],
        )
        for label, certificate in files.items():
            (host.home / f"{label}.cert").write_bytes(base64.encodebytes(certificate))
        host.run(program, "key", "import", host.home / "router.cert")
        return security_section(nlsr_sample())

    def sign(self, called: bytes, body: bytes, label: str) -> bytes:
        return self.key.data(called, body, _locator(f"{router_name(label)}/nlsr"))


def _locator(identity: str) -> str:
    return f"{identity}/KEY/1/issuer/v=1"
