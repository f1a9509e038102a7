"""NDNLPv2 reliability: acknowledgements, and frames that are sent again."""

import time

from ndnlab import ndn
from ndnlab.exchanges import drain, forward, silent
from ndnlab.fragmentation import fragments, sequence
from ndnlab.management import RELIABILITY, statuses
from ndnlab.ndn import PATIENCE, data, interest, lp, number


def acks(face, count):
    """The next `count` Acks, in whatever frames they come."""
    found = []
    while len(found) < count:
        frame = face.read_frame(PATIENCE)
        assert frame, f"only {found} were acknowledged"
        found += [number(value) for kind, value in ndn.elements(ndn.elements(frame)[0][1]) if kind == ndn.LP["ack"]]
    return sorted(found)


def test_full_a_reliable_face_acknowledges_every_frame_and_delivers_a_repeated_one_once(router):
    consumer, producer, wire = router.peer(**RELIABILITY), router.app("/a"), interest("/a/x")
    consumer.send(lp(wire, sequence=sequence(7), tx_sequence=sequence(100)))
    producer.expect("interest", "/a/x")
    time.sleep(0.05)  # past retransmission suppression
    consumer.send(lp(wire, sequence=sequence(7), tx_sequence=sequence(101)))
    consumer.send(lp(interest("/a/y"), sequence=sequence(8), tx_sequence=sequence(102)))
    assert acks(consumer, 3) == [100, 101, 102]
    producer.expect("interest", "/a/y")
    silent(producer)


def test_full_a_reliable_face_resends_a_frame_until_it_is_acknowledged(router):
    upstream = router.peer("/a", **RELIABILITY)
    first = forward(router.app(), upstream, "/a/x", lifetime=20_000)
    again = upstream.expect("interest", "/a/x")
    upstream.send(lp(ack=again.headers["tx_sequence"]))
    assert (again.wire, again.headers["sequence"]) == (first.wire, first.headers["sequence"])
    assert len(again.headers["tx_sequence"]) == 8 and again.headers["tx_sequence"] != first.headers["tx_sequence"]
    upstream.expect_nothing(2.5)


def test_a_reliable_face_counts_the_bytes_of_acks_and_of_frames_sent_again(router):
    upstream, frames = router.peer("/a", **RELIABILITY), []
    router.app().send(interest("/a/x"))
    upstream.send(lp(data("/unasked"), sequence=sequence(1), tx_sequence=sequence(1)))
    while frame := upstream.read_frame(2.5):
        frames.append(frame)
    assert statuses(router)[upstream.id]["out_bytes"] == sum(map(len, frames))


def numbered(frames, first):
    """Frames as a reliable link sends them, with TxSequence numbers from `first` on."""
    parts = map(ndn.decode, frames)
    return [lp(part.wire, tx_sequence=sequence(first + i), **part.headers) for i, part in enumerate(parts)]


def test_a_reliable_link_delivers_every_packet_whose_fragments_it_acknowledged(router):
    """A burst loses the last fragment of 40 packets, and each is then sent again."""
    sender, producer = router.peer(**RELIABILITY), router.app("/a")
    cut = [fragments(interest(f"/a/{i}"), 2, first=1000 + 2 * i) for i in range(40)]
    for frame in numbered([head for head, _ in cut] + [tail for _, tail in cut], 1):
        sender.send(frame)
    assert len(drain(producer, 1)) == 40
