"""What an operator does with ndn-router's command line, and reads in its log."""

import json
import re
import subprocess
from typing import Any

from ndnlab.config import BRISK, INSECURE, Timers
from ndnlab.hosts import Host, Lab
from ndnlab.network import Network, edit
from ndnlab.settings import PROGRAM
from ndnlab.topology import PAIR, Topology, router_name

DAY = 86400


def cli(host: Host, *words: object, check: bool = True, program: str = PROGRAM) -> subprocess.CompletedProcess[str]:
    return host.run(program, *words, check=check, cwd=host.home)


def listing(host: Host, *words: object, program: str = PROGRAM) -> Any:
    return json.loads(cli(host, *words, "--json", program=program).stdout)


def authority(lab: Lab, label: str = "authority", days: int = 3650, program: str = PROGRAM) -> Host:
    host = lab.host(label)
    cli(host, "key", "root", "/ndn", "--days", days, program=program)
    return host


def enrol(host: Host, issuer: Host, *flags: object, program: str = PROGRAM) -> None:
    cli(issuer, "key", "enrol", router_name(host.label), "--into", host.home, *flags, program=program)


def signed(
    lab: Lab, topology: Topology = PAIR, timers: Timers = BRISK, program: str = PROGRAM, **options: Any
) -> Network:
    """A network that is set up as the manual says, and not yet started."""
    net = Network(lab, topology, timers=timers, program=program, **options)
    net.authority = authority(lab, program=program)
    for host in net.hosts.values():
        enrol(host, net.authority, program=program)
        edit(host, INSECURE, "#include security.conf\n")
    return net


def operator_of(net: Network, label: str) -> tuple[object, ...]:
    """The flags that sign a command as the site's operator."""
    return "--keychain", net.authority.home / ".ndn", "--identity", f"/ndn/{label}-site/%C1.Operator/operator"


def key_of(host: Host, program: str = PROGRAM) -> Any:
    return next(
        key for key in listing(host, "key", "list", program=program) if key["identity"] == router_name(host.label)
    )


def adjacencies_lost(router: Host) -> int:
    return int(listing(router, "status")["routing"]["statistics"]["adjacencies_lost"])


def is_up(router: Host, face_id: int) -> bool:
    state: str = next(face["state"] for face in listing(router, "face") if face["id"] == face_id)
    return state == "up"


def warnings(host: Host) -> str:
    return "\n".join(re.findall(r"(?:WARN|ERROR).*", (host.home / "log").read_text()))


def reasons(host: Host) -> str:
    return "\n".join(neighbor["reason"] or "" for neighbor in listing(host, "neighbor"))


def mentions(text: str, words: str) -> re.Match[str] | None:
    return re.search(words, text, re.I)
