"""The configuration that a program accepts."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from ndnlab.command_line import cli
from ndnlab.hosts import Host, Lab
from survey.release import Facts, Release

ROUTING = "general { network /ndn  site /a-site  router /%C1.Router/a  state-dir . }\n#include security.conf\n"
# Where NFD or NLSR would pass over an unknown key, `check` succeeds and only says this.
UNKNOWN_KEY = 'has no key "'


def listed_settings() -> Iterator[str]:
    section = ""
    for line in Path(__file__).with_name("settings.txt").read_text().splitlines():
        if line.startswith(" "):
            yield section.replace("@", line.strip())
        elif line and not line.startswith(";"):
            section = line


def sample_variants(folder: Path) -> Iterator[tuple[str, str]]:
    """The samples as they are, and with each commented-out setting or section switched on in turn."""
    files = [re.sub(r"cpus [\d,-]+", "cpus 0", path.read_text()) for path in sorted(folder.glob("*.conf"))]
    lines = [*"\n".join(files).splitlines(), "#include security.conf"]
    yield "the samples", "\n".join(lines)
    for first, line in enumerate(lines):
        if re.match(r" *; [a-z]", line):
            changed, depth = list(lines), 0
            for at in range(first, len(lines)):
                changed[at] = lines[at].replace(";", " ", 1)
                depth += changed[at].count("{") - changed[at].count("}")
                if depth <= 0 and not re.match(r" *; +\{", lines[at + 1]):
                    break
            yield f"sample `{line.split(';', 1)[1].strip()}`", "\n".join(changed)


def configurations(samples: Path | None) -> Iterator[tuple[str, str]]:
    """Each with a label."""
    for setting in listed_settings():
        routing = ROUTING.replace("state-dir .", "") if "seq-dir" in setting else ROUTING
        yield setting, routing + setting.replace("\\n", "\n")
    if samples:
        yield from sample_variants(samples)


def folder_for(host: Host, program: str, text: str) -> Path:
    """A folder with the keys of the router that `text` names, and the other files that settings refer to."""
    parts = (re.findall(rf"(?:^ *|  |{{ ){key} (/\S+)", text, re.M)[0] for key in ("network", "site", "router"))
    router = "".join(parts)
    if not (folder := host.home / router.replace("/", "_")).exists():
        cli(host, "key", "root", "/" + router.split("/")[1], "--output", f"{folder}.cert", program=program)
        cli(host, "key", "enrol", router, "--into", folder, program=program)
        (folder / "empty").touch()
        (folder / "anchors").mkdir()
        shutil.copy(folder / "root.cert", folder / "anchors")
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
        host.run(*request.split(), "-out", folder / "tls.pem", "-keyout", folder / "tls.key")
    return folder


def documented_keys(page: str) -> set[str]:
    """The words in code type in the first column of its tables of keys."""
    tables = re.findall(r"^\| (?:Key|Part|Parameter) \|.*\n((?:\|.*\n)+)", page, re.M)
    cells = (row.split("|")[1] for table in tables for row in table.splitlines())
    # A word that starts with a hyphen is another ending for the one before it.
    return {
        word
        for cell in cells
        for code in re.findall(r"`([^-].*?)`", re.sub("`-.*?`", "", cell))
        for word in re.findall(r"[\w-]+", code)
    }


def accepted_settings(old: Release, new: Release) -> tuple[Facts, Facts]:
    found: tuple[Facts, Facts] = set(), set()
    with Lab() as lab:
        host = lab.host("files")
        host.ip("link add eth0 type veth peer name eth1")
        host.ip("link add eth2 type veth peer name eth3")
        for label, text in configurations(old.samples):
            folder = folder_for(host, old.program, text)
            root = "".join((folder / "root.cert").read_text().split())
            (folder / "try.conf").write_text(text.replace("ROOT_CERTIFICATE", root) + "\n")
            for release, facts in zip((old, new), found, strict=True):
                done = cli(host, "check", folder / "try.conf", check=False, program=release.program)
                if done.returncode == 0 and UNKNOWN_KEY not in done.stdout + done.stderr:
                    facts.add(f"setting: {label}")
    tried = set(re.findall(r"[\w-]+", " ".join([ROUTING, *found[0]])))
    untried = documented_keys(old.manual("configuration.md")) - tried
    assert not untried, f"settings.txt has no line that OLD accepts for {sorted(untried)}"
    return found
