"""A busy link between two routers: its traffic, its frames, and what a network may do to it."""

import collections
import os
import select
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from ndnlab import ndn
from ndnlab.hosts import Host, Port
from ndnlab.marks import require_both_routers
from ndnlab.ndn import PATIENCE, data, interest
from ndnlab.peers import SO_RCVBUFFORCE
from ndnlab.settings import PROJECT, REFERENCE

APPLICATIONS = 16  # enough that each of eight workers reads from one
BURST = 4
PACKED, HAS_LANE = 228, 4
ETH_P_ALL, ETH_P_IP, ETH_P_IPV6 = 0x0003, 0x0800, 0x86DD
FRAGMENT_OFFSET = 0x1FFF


def start_as(host: Host, kind: int | str) -> Host:
    """Start the router under test with so many workers, or "NFD", or the release of that name."""
    if isinstance(kind, int):
        return host.start(cs=0, extra=f"dataplane {{ workers {kind} }}")
    if kind == "NFD":
        require_both_routers()
        return host.start(REFERENCE, cs=0)
    program = PROJECT / f"target/release-{kind}/ndn-router"
    if not program.exists():
        pytest.skip(f"needs the release {kind}, which `.ci/compare-with-release program` builds")
    return host.start(str(program), cs=0)


def face_towards(own: Port, other: Port, link: str = "udp", **parameters: Any) -> int:
    uris = [f"udp4://{other.ip}:6363"] if link == "udp" else [f"ether://[{other.mac}]", f"dev://{own.device}"]
    return own.host.connect(*uris, **parameters)


def add_rule(host: Host, kind: str, hook: str, rule: str) -> None:
    """Add an nftables rule, in a chain of type `kind`."""
    chain = f"chain {kind}_{hook} {{ type {kind} hook {hook} priority 0; {rule}; }}"
    host.run("nft", "-f", "-", input=f"table ip lab {{ {chain}; }}")


def send_singly(*ports: Port) -> None:
    """Have datagrams cross a link one by one, as on a wire. Otherwise veth carries a GSO batch whole."""
    for port in ports:
        port.host.ip(f"link set {port.device} gso_max_segs 1")


class Download:
    """Several consumers on one router that fetch segments in bursts, each from a producer on another."""

    def __init__(self, near: Host, face: int, far: Host, prefix: str = "/file", size: int = 3000) -> None:
        self.prefix, self.size, self.segments = prefix, size, 0
        self.consumers = [near.app() for _ in range(APPLICATIONS)]
        self.producers = [far.app(f"{prefix}/{n}") for n in range(APPLICATIONS)]
        near.route(prefix, face)

    def fetch(self, rounds: int, tries: int = 1, patience: float = PATIENCE) -> int:
        """Each consumer fetches a burst in each round, and checks every byte. Returns how many never came."""
        missing = 0
        for _ in range(rounds):
            numbers = range(self.segments, self.segments + BURST)
            self.segments += BURST
            wanted = [
                {ndn.name(f"{self.prefix}/{app}/{n}"): os.urandom(self.size) for n in numbers}
                for app in range(APPLICATIONS)
            ]
            for _ in range(tries):
                self._ask(wanted, patience)
            missing += sum(map(len, wanted))
        return missing

    def fetch_until(self, is_done: Callable[[], object], failure: str) -> None:
        """Keep fetching until something holds. No segment may go missing."""
        deadline = time.monotonic() + 4 * PATIENCE
        while not is_done():
            assert time.monotonic() < deadline, failure
            assert self.fetch(1) == 0

    def _ask(self, wanted: list[dict[bytes, bytes]], patience: float) -> None:
        """Ask for the wanted segments once, and strike out those that come."""
        for consumer, segments in zip(self.consumers, wanted, strict=True):
            consumer.send(b"".join(interest(name, lifetime=int(1000 * patience)) for name in segments))
        deadline = time.monotonic() + patience
        sockets = [app.sock for app in self.consumers + self.producers]
        while any(wanted) and select.select(sockets, [], [], max(0, deadline - time.monotonic()))[0]:
            for consumer, producer, segments in zip(self.consumers, self.producers, wanted, strict=True):
                asked = [packet.name for packet in _waiting(producer) if packet.name in segments]
                producer.send(b"".join(data(name, segments[name]) for name in asked))
                for reply in _waiting(consumer):
                    if reply.kind == "data" and reply.name in segments:
                        assert reply.content == segments.pop(reply.name)


def _waiting(app: ndn.Face) -> list[ndn.Packet]:
    return list(iter(lambda: app.receive(0), None))


class LaneWatcher:
    """Notes the lane frames with packets that arrive at a port."""

    def __init__(self, port: Port) -> None:
        self.sock = port.host.open_socket(socket.SOCK_DGRAM, socket.AF_PACKET)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        self.sock.bind((port.device, ETH_P_ALL))
        self.ports: dict[int, set[int]] = collections.defaultdict(set)

    def lanes(self) -> dict[int, set[int]]:
        """{lane: its UDP source ports}, since `forget`"""
        while select.select([self.sock], [], [], 0)[0]:
            frame, (_, protocol, direction, *_) = self.sock.recvfrom(128)
            source = 0
            if protocol == ETH_P_IP:
                if int.from_bytes(frame[6:8]) & FRAGMENT_OFFSET:
                    continue
                source, frame = int.from_bytes(frame[20:22]), frame[28:]
            elif protocol == ETH_P_IPV6 and frame[6] == socket.IPPROTO_UDP:
                source, frame = int.from_bytes(frame[40:42]), frame[48:]
            has_sequence = len(frame) > 5 and frame[0] == PACKED and frame[4] & 1
            if direction == socket.PACKET_HOST and has_sequence and frame[4] & HAS_LANE:
                self.ports[frame[5]].add(source)
        return self.ports

    def own_flows(self) -> int:
        """The lanes that have come from a port that no other lane has used."""
        uses = collections.Counter(port for ports in self.lanes().values() for port in ports)
        return sum(any(uses[port] == 1 and port != 6363 for port in ports) for ports in self.ports.values())

    def forget(self) -> None:
        self.lanes().clear()


def worker_turns(router: Host) -> list[int]:
    """How often each worker has been given a CPU."""
    threads = sorted(Path(f"/proc/{router.daemons[0].pid}/task").iterdir())
    workers = [thread for thread in threads if (thread / "comm").read_text().startswith("worker")]
    return [int((thread / "schedstat").read_text().split()[2]) for thread in workers]
