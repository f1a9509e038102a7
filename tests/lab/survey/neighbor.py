"""The two releases at the two ends of a reliable link, which is packed if the old one can pack."""

import random
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ndnlab import ndn
from ndnlab.command_line import listing
from ndnlab.hosts import Host, Lab, Port
from ndnlab.management import RELIABILITY
from ndnlab.tunnels import Tunnel
from survey.release import Release
from survey.state import FAILURES

PACKED_FRAME = 228  # its TLV-TYPE
BURST, BURSTS, LOSS = 50, 10, 0.03
# A reliable link gives a frame up after a few tries, so it may lose a rare packet. At this loss, a link
# that sent nothing again would lose about one exchange in eight.
LEAST_UNDER_LOSS = 0.99


@dataclass
class End:
    """A router with a face towards the other, and an application for each role."""

    host: Host
    face: int
    consumer: ndn.Face
    producer: ndn.Face

    def packing(self) -> object:
        faces = listing(self.host, "face", program=self.host.program)
        return next(face for face in faces if face["id"] == self.face).get("packing")


def start(release: Release, near: Port, far: Port, link: str) -> End:
    host = near.host.start(release.program)
    remote, local = (
        (f"udp4://{far.ip}:6363", None) if link == "udp" else (f"ether://[{far.mac}]", f"dev://{near.device}")
    )
    face = host.connect(remote, local, mtu=1450, **RELIABILITY)
    host.route(f"/{far.host.label}", face)
    return End(host, face, host.app(), host.app(f"/{host.label}"))


def gather(face: ndn.Face, count: int) -> list[ndn.Packet]:
    """Up to `count` packets. The wait for each outlasts a few retransmissions."""
    packets: list[ndn.Packet] = []
    while len(packets) < count and (packet := face.receive(4)):
        packets.append(packet)
    return packets


def burst(asking: End, answering: End, chance: random.Random) -> int:
    """Exchange packets of many sizes, each sent once; how many crossed. Whatever crosses must be intact."""
    stem, interests, replies = f"/{answering.host.label}/{time.time_ns()}", [], {}
    for n in range(BURST):
        parameters = chance.randbytes(chance.choice([0, 10, 300, 2000]))
        interests.append(ndn.interest(f"{stem}/{n}", lifetime=30_000, parameters=parameters))
        called = ndn.decode(interests[-1]).name
        replies[called] = ndn.data(called, chance.randbytes(chance.choice([1, 100, 700, 1400, 8000])))
    asking.consumer.send(b"".join(interests))
    requests = gather(answering.producer, BURST)
    assert {request.wire for request in requests} <= set(interests), "an Interest was changed on the way"
    answering.producer.send(b"".join(replies[request.name] for request in requests))
    received = {packet.wire for packet in gather(asking.consumer, len(requests)) if packet.kind == "data"}
    assert received <= set(replies.values()), "a Data was changed on the way"
    return len(received)


def carry(ends: list[End], least: float) -> None:
    chance = random.Random(1)
    for asking, answering in ends, ends[::-1]:
        missing = 0
        for _ in range(BURSTS):
            missing += BURST - burst(asking, answering, chance)
            assert missing <= round((1 - least) * BURST * BURSTS), (
                f"{missing} Interests of {asking.host.label} got no Data"
            )


def check_link(old: Release, new: Release, link: str, packs: bool) -> None:
    with Lab() as lab:
        hosts = lab.host("OLD"), lab.host("NEW")
        tunnel = Tunnel(lab, *hosts) if link == "udp" else None
        ports = tunnel.ports if tunnel else lab.link(*hosts)
        ends = [start(old, ports[0], ports[1], link), start(new, ports[1], ports[0], link)]
        for loss in (0, LOSS) if tunnel else (0,):
            if tunnel:
                tunnel.loss = loss
                for counts in tunnel.carried:
                    counts.clear()
            carry(ends, LEAST_UNDER_LOSS if loss else 1)
            for index, end in enumerate(ends):
                state = end.packing()
                assert (state in ("active", "standby")) == packs, f"the packing of {end.host.label} is {state}"
                if tunnel:
                    packed, total = tunnel.carried[index][PACKED_FRAME], tunnel.carried[index].total()
                    assert packed > total / 4 if packs else not packed, (
                        f"{end.host.label} packed {packed} of {total} frames, at a loss of {loss:.0%}"
                    )
        assert not tunnel or tunnel.lost, "the tunnel lost nothing"


def link_faults(old: Release, new: Release) -> Iterator[str]:
    packs = old.offers("face create --packing")
    kind = "packed, reliable" if packs else "reliable"
    print(f"OLD is a neighbour on {kind} links: Ethernet, and UDP with and without loss")
    for link in "udp", "ether":
        try:
            check_link(old, new, link, packs)
        except FAILURES as failure:
            yield f"neighbour: on a {kind} {link} link: {failure!r}"
