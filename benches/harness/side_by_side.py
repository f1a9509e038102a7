"""Measuring several forwarders in turn, with one CPU for the forwarders and another for the generator."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harness.generator import Figures, drive, summarize
from harness.nodes import Forwarder, Node, Relay, attach, join
from harness.workloads import Workload
from ndnlab.hosts import Host, Lab, Port
from ndnlab.prerequisites import Unmet, require_lab, require_router
from ndnlab.processes import cpu_seconds, megabytes

RELAY = "relay"
CPUS = sorted(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Subject:
    """What is measured. Only an ndn-router can have packing off, or AF_XDP on."""

    program: str  # an ndn-router binary, `reference` or `relay`
    packing: bool = True
    xdp: bool = False

    def start(self, host: Host, ports: Sequence[Port], generator: str) -> Node[Any]:
        if self.program == RELAY:
            return Relay(host, generator)
        on_xdp = [port.device for port in ports if self.xdp and port.host is host]
        sections = [f"dataplane {{ xdp {device} }}" for device in on_xdp]
        if not self.packing:
            sections.append("face_system { general { packing no } }")
        forwarder = Forwarder(host, self.program, extra="\n".join(sections))
        if any("xdp" not in host.run("ip", "link", "show", device).stdout for device in on_xdp):
            raise Unmet(f"AF_XDP cannot start here:\n{host.log()}")
        return forwarder


def require_subjects(subjects: Sequence[Subject]) -> None:
    for subject in subjects:
        if subject.program != RELAY:
            require_router(subject.program, routing=False)
    require_lab()
    if len(CPUS) < 2:
        raise Unmet("this needs two CPUs, one for the forwarders and one for the generator")


def measure(generator: str, subject: Subject, workload: Workload, seconds: float) -> Figures:
    with Lab() as lab:
        os.sched_setaffinity(0, {CPUS[0]})
        load, hosts = lab.host("load"), [lab.host(f"r{n}") for n in range(2 if workload.trunk else 1)]
        access = [lab.link(load, hosts[n]) for n in (0, -1)]
        trunk = lab.link(hosts[0], hosts[1]) if workload.trunk else []
        ethernet = (access[0] + access[1]) * (workload.access == "ether") + trunk * (workload.trunk == "ether")
        nodes = [subject.start(host, ethernet, generator) for host in hosts]
        (first, consumer), (last, producer) = (attach(nodes[n], workload.access, access[n]) for n in (0, -1))
        faces = [first, *join(nodes, workload.trunk, trunk), last]
        processes = [node.forward(faces[2 * n], faces[2 * n + 1], workload) for n, node in enumerate(nodes)]
        os.sched_setaffinity(0, {CPUS[1]})
        result, before, after = drive(
            generator,
            load,
            [consumer],
            [producer],
            workload.load,
            seconds,
            lambda: cpu_seconds(*processes) / len(processes),
        )
        return result | {
            "gbits": result["bytes"] * 8e-9 / seconds,
            "cpu_ns": (after - before) * 1e9 / result["exchanges"],
            "peak_mb": max(megabytes(process, peak=True) for process in processes),
        }


def compare(
    generator: str, subjects: Sequence[Subject], workload: Workload, seconds: float, rounds: int
) -> dict[Subject, Figures]:
    """The rounds are interleaved, so that a drift in the machine's speed falls on all subjects alike."""
    runs = [{subject: measure(generator, subject, workload, seconds) for subject in subjects} for _ in range(rounds)]
    return {subject: summarize([run[subject] for run in runs]) for subject in subjects}
