"""What stands between the generator's consumers and producers: a forwarder, or a relay in its place."""

import socket
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

from harness.generator import descriptors, end
from harness.workloads import Workload
from ndnlab.hosts import Host, Port, Process
from ndnlab.management import RELIABILITY, choose

FaceName = TypeVar("FaceName")


class Node(Protocol[FaceName]):
    def link_face(self, kind: str, near: Port, far: Port, **settings: Any) -> FaceName: ...

    def application(self) -> tuple[FaceName, str]:
        """A face for a local application, and the generator's end of it."""

    def forward(self, downstream: FaceName, upstream: FaceName, workload: Workload) -> Process:
        """Send the workload's Interests to `upstream`; the process that does so."""


class Relay:
    """Moves packets unread. Its faces are the ends that it will relay between."""

    def __init__(self, host: Host, generator: str) -> None:
        self.host, self.generator = host, generator

    def link_face(self, kind: str, near: Port, far: Port, **settings: Any) -> str:
        return end(kind, near, far)

    def application(self) -> tuple[str, str]:
        own, other = (self.host.lab.cleanup.enter_context(sock) for sock in socket.socketpair())
        return f"stream,{own.fileno()}", f"stream,{other.fileno()}"

    def forward(self, downstream: str, upstream: str, workload: Workload) -> Process:
        return self.host.spawn(
            self.generator, "relay", downstream, upstream, pass_fds=descriptors(downstream, upstream)
        )


class Forwarder:
    def __init__(self, host: Host, program: str, **settings: Any) -> None:
        self.host = host.start(program, **settings)
        host.admin.lagging = False  # the load's warm-up second covers it

    def link_face(self, kind: str, near: Port, far: Port, **settings: Any) -> int:
        if kind == "ether":
            return self.host.connect(f"ether://[{far.mac}]", f"dev://{near.device}", **settings)
        return self.host.connect(f"udp4://{far.ip}:6363", **settings)

    def application(self) -> tuple[int, str]:
        app = self.host.app("/application")
        return app.id, f"stream,{app.sock.fileno()}"

    def spread(self, workload: Workload, upstreams: Sequence[int]) -> None:
        """Route the workload's prefixes to each upstream in turn."""
        for index, prefix in enumerate(workload.prefixes):
            self.host.route(prefix, upstreams[index % len(upstreams)])

    def forward(self, downstream: int, upstream: int, workload: Workload) -> Process:
        self.spread(workload, [upstream])
        if workload.strategy:
            choose(self.host, "/bench", workload.strategy)
        return self.host.daemons[0]


def attach(node: Node[FaceName], kind: str, ports: Sequence[Port]) -> tuple[FaceName, str]:
    """A face on `node` towards the generator, and the generator's end of it."""
    if kind == "unix":
        return node.application()
    far, near = ports
    return node.link_face(kind, near, far), end(kind, far, near)


def join(nodes: Sequence[Node[FaceName]], kind: str | None, ports: Sequence[Port]) -> list[FaceName]:
    """The two faces of a trunk, set up as on the NDN testbed. There are none if `kind` is None."""
    if not kind:
        return []
    ends = zip(nodes, ports, reversed(ports), strict=True)
    return [node.link_face(kind, near, far, mtu=1450, **RELIABILITY) for node, near, far in ends]
