"""Two real routers in a line behind the emulated network."""

import os
import time
from pathlib import Path

from ndnlab import ndn
from ndnlab.config import INSECURE, NEIGHBOR, STOCK
from ndnlab.emulation.authority import Authority
from ndnlab.emulation.routers import BORDER, EmulatedNetwork
from ndnlab.hosts import Host, Lab
from ndnlab.ndn import interest, number
from ndnlab.network import write_nlsr_conf
from ndnlab.settings import UNDER_TEST
from ndnlab.topology import router_name, site

FIB_ENTRIES = 132


class Line:
    """`emulated - a - b`, with NLSR's sample timers. The real routers have yet to be started."""

    def __init__(
        self, lab: Lab, routers: int, prefixes: int = 0, secure: bool = False, program: str = UNDER_TEST
    ) -> None:
        self.program, self.a, self.b = program, lab.host("a"), lab.host("b")
        emulated, a_emulated = lab.link(lab.host(BORDER), self.a, mtu=9000)
        self.a_b, self.b_a = lab.link(self.a, self.b)
        authority = Authority() if secure else None
        self.neighbors = {self.a: (emulated, self.b_a), self.b: (self.a_b,)}
        for host, ports in self.neighbors.items():
            neighbors = (
                NEIGHBOR.format(router_name(port.host.label), f"udp4://{port.ip}:6363", 10, "") for port in ports
            )
            security = authority.enrol(host, os.path.abspath(program)) if authority else INSECURE
            write_nlsr_conf(host, "".join(neighbors), {site(host.label): 0}, security, **STOCK)
        self.emulated = EmulatedNetwork(emulated, a_emulated, routers, prefixes, authority)

    def start(self, host: Host) -> Host:
        faces = [(f"udp4://{port.ip}:6363", None) for port in self.neighbors[host]]
        return host.start(self.program, host.home / "nlsr.conf", faces)

    def route_count(self) -> int:
        """The FIB entries that the emulated routers' names and prefixes make."""
        return sum(1 + len(prefixes) for prefixes in self.emulated.prefixes.values())

    def link_bytes(self) -> int:
        """What has crossed the link a-b in both directions, with all headers."""
        with self.a.inside():
            lines = Path("/proc/thread-self/net/dev").read_text().splitlines()
        counters = next(line for line in lines if f"{self.a_b.device}:" in line).split(":")[1].split()
        return int(counters[0]) + int(counters[8])


def fib_size(host: Host) -> int:
    reply = host.admin.ask(interest("/localhost/nfd/status/general", can_be_prefix=True, must_be_fresh=True), 60)
    return number(ndn.fields(reply.content)[FIB_ENTRIES]) if reply and reply.kind == "data" else 0


def is_routed(host: Host, prefix: str) -> bool | None:
    """Whether an Interest draws Data or a Nack; None if neither comes."""
    reply = host.admin.ask(interest(f"{prefix}/{time.time_ns()}", lifetime=500), 0.5)
    return reply.kind == "data" if reply else None
