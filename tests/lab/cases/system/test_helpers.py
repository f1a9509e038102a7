"""One peer without lanes, whose worker has fallen behind."""

import collections
import os
import socket

import pytest

from ndnlab import ndn
from ndnlab.command_line import listing
from ndnlab.exchanges import drain
from ndnlab.fragmentation import fragments, index, sequence
from ndnlab.management import RELIABILITY, statuses
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest, lp, number
from ndnlab.peers import SO_RCVBUFFORCE, upstream_on

pytestmark = beyond_reference
FRAMES = 3000  # many bursts, yet less than half of a socket or of the ring, so that nothing is shed
each_link = pytest.mark.parametrize("link", ["udp", "ether", "xdp"])


class Path:
    """A consumer on `link`, and a producer whose MTU is so small that each Interest comes in fragments."""

    def __init__(self, lab, link):
        near, far = lab.link(lab.host("r"), lab.host("far"))
        xdp = f"xdp {near.device}" if link == "xdp" else ""
        self.router = near.host.start(extra=f"dataplane {{ workers 4  ring_frames 8192  {xdp} }}")
        if xdp and "xdp" not in self.router.run("ip", "link", "show", near.device).stdout:
            pytest.skip("AF_XDP cannot start here")
        self.consumer = upstream_on(near, far, "/unused", "udp" if link == "udp" else "ether")
        self.producer = self.router.peer("/a", mtu=128)
        for peer in self.consumer, self.producer:
            peer.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)

    def forward_backlog(self, frames):
        """The Interests that the producer gets, and the number of workers that have sent them."""
        with self.router.paused():
            for frame in frames:
                self.consumer.send(frame)
        packets = collections.defaultdict(list)
        for part in drain(self.producer, 1):
            packets[number(part.headers["sequence"]) - index(part)].append(part)
        wires = [b"".join(part.wire for part in sorted(parts, key=index)) for parts in packets.values()]
        # Each worker counts its Sequences from a random start.
        starts = [first for first in packets if not any(first - back in packets for back in range(1, 10))]
        return wires, len(starts)


def interests(count):
    return [interest(f"/a/{n}/{os.urandom(60).hex()}", lifetime=30_000) for n in range(count)]


@each_link
def test_several_workers_forward_one_peers_long_backlog_and_keep_its_pit_tokens(lab, link):
    path, sent = Path(lab, link), interests(FRAMES)
    frames = [lp(wire, pit_token=sequence(n)) if n % 2 else wire for n, wire in enumerate(sent)]
    received, workers = path.forward_backlog(frames)
    assert sorted(received) == sorted(sent)
    assert workers > 1
    assert statuses(path.router)[path.consumer.id]["in_interests"] == FRAMES
    for n in range(1, FRAMES, 50):
        path.producer.send(ndn.data(ndn.decode(sent[n]).name))
        assert path.consumer.expect("data").headers["pit_token"] == sequence(n)


@each_link
def test_a_short_backlog_stays_with_its_worker_and_in_order(lab, link):
    sent = interests(500)
    assert Path(lab, link).forward_backlog(sent) == (sent, 1)


@each_link
def test_a_helped_peers_reliable_fragments_are_all_acknowledged_and_their_packets_arrive_once(lab, link):
    path, sent = Path(lab, link), interests(FRAMES // 4)
    path.router.admin.must("faces/update", face_id=path.consumer.id, **RELIABILITY)
    heads, tails = zip(*(fragments(wire, 2, first=2 * n) for n, wire in enumerate(sent)), strict=True)
    # A packet's fragments are in different bursts, and each comes again as if its Ack had been lost.
    blocks = [2 * (heads[at : at + 150] + tails[at : at + 150]) for at in range(0, len(sent), 150)]
    parts = [ndn.decode(frame) for block in blocks for frame in block]
    frames = [lp(part.wire, tx_sequence=sequence(n), **part.headers) for n, part in enumerate(parts)]
    received, workers = path.forward_backlog(frames)
    assert sorted(received) == sorted(sent)
    assert workers > 1
    assert statuses(path.router)[path.consumer.id]["in_interests"] == len(sent)
    replies = iter(lambda: path.consumer.read_frame(0.3), None)
    fields = [field for frame in replies for field in ndn.elements(ndn.elements(frame)[0][1])]
    assert sorted(number(value) for kind, value in fields if kind == ndn.LP["ack"]) == list(range(FRAMES))


def test_helpers_shed_interests_while_the_ring_is_over_half_full(lab):
    path, sent = Path(lab, "ether"), interests(8000)
    received, workers = path.forward_backlog(sent)
    shed = listing(path.router, "status")["drops"]["overload"]
    assert workers > 1 and shed > 2000 and len(received) + shed == len(sent)
    assert set(sent[-FRAMES:]) <= set(received)
