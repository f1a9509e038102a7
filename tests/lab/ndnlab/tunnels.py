"""Links that are slow, lossy or dead, and never lose carrier."""

import collections
import contextlib
import dataclasses
import random
import select
import socket
import threading
import time
from typing import Any

from ndnlab.hosts import Host, Lab, Port
from ndnlab.network import Network, edit
from ndnlab.peers import SO_RCVBUFFORCE
from ndnlab.topology import Topology

Address = tuple[str, int]


class Tunnel:
    """A UDP path between two hosts that can delay and lose datagrams."""

    def __init__(self, lab: Lab, one: Host, other: Host) -> None:
        self.delay, self.loss, self.random = 0.0, 0.0, random.Random(1)
        self.doomed: bytes | None = None  # the next datagram that holds these bytes is lost
        self.lost = 0
        self.carried = [collections.Counter[int]() for _ in range(2)]  # from each end, by the frame's TLV-TYPE
        self.sockets: list[tuple[socket.socket, Address]] = []
        middle = lab.host(f"{one.label}-{other.label}")
        links = [lab.link(host, middle) for host in (one, other)]
        for far, near in links:
            sock = middle.open_socket(socket.SOCK_DGRAM)
            sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20)
            sock.bind((near.ip, 6363))
            self.sockets.append((sock, (far.ip, 6363)))
        # Each end knows the other by the middle's address on its own side.
        self.ports = [dataclasses.replace(links[end][0], ip=links[1 - end][1].ip) for end in (0, 1)]
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self) -> None:
        exits = {self.sockets[end][0]: self.sockets[1 - end] for end in (0, 1)}
        queue: collections.deque[tuple[float, bytes, socket.socket, Address]] = collections.deque()
        with contextlib.suppress(OSError, ValueError):
            while True:
                wait = max(0, queue[0][0] - time.monotonic()) if queue else 0.2
                for sock in select.select(list(exits), [], [], wait)[0]:
                    datagram = sock.recv(65536)
                    if self.doomed and self.doomed in datagram:
                        self.doomed = None
                    elif self.random.random() >= self.loss:
                        queue.append((time.monotonic() + self.delay, datagram, *exits[sock]))
                        self.carried[list(exits).index(sock)].update(datagram[:1])
                    else:
                        self.lost += 1
                while queue and queue[0][0] <= time.monotonic():
                    _, datagram, sock, address = queue.popleft()
                    sock.sendto(datagram, address)


class TunnelledNetwork(Network):
    """A network whose links are tunnels. `tunnels["ab"]` is the one between a and b."""

    def __init__(self, lab: Lab, topology: Topology, **options: Any) -> None:
        self.tunnels: dict[str, Tunnel] = {}
        super().__init__(lab, topology, **options)

    def _link(self, one: Host, other: Host) -> list[Port]:
        tunnel = self.tunnels[one.label + other.label] = Tunnel(one.lab, one, other)
        return tunnel.ports


def lengthen(lab: Lab, net: Network, one: str, other: str, delay: float) -> None:
    """Lead the link between two routers that have yet to start through a tunnel with `delay` seconds each way."""
    tunnel = Tunnel(lab, net[one], net[other])
    tunnel.delay = delay
    for (near, far), port in zip([(other, one), (one, other)], tunnel.ports, strict=True):
        direct = net.face_uri(near, far)
        net.ports[far, near] = port
        edit(net[near], direct, net.face_uri(near, far))
