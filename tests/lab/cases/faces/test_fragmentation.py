"""NDNLPv2 fragmentation and reassembly."""

import os
import time

from ndnlab.exchanges import silent
from ndnlab.fragmentation import fragments, reassemble
from ndnlab.ndn import data, interest, lp
from ndnlab.peers import ether, wired


def test_core_large_packets_cross_ethernet_in_fragments_both_ways(lab):
    router, near, far = wired(lab)
    neighbor, app, parameters = ether(far, near.mac), router.app(), os.urandom(4000)
    router.route("/far", router.connect(f"ether://[{far.mac}]", f"dev://{near.device}"))
    app.send(interest("/far/x", parameters=parameters))
    request = reassemble(neighbor, 1500)
    assert request.fields[36] == parameters
    wire = data(request.name, os.urandom(8000))
    for frame in fragments(wire, 6, pit_token=request.headers.get("pit_token")):
        neighbor.send(frame)
    assert app.expect("data").wire == wire


def test_core_fragments_respect_the_face_mtu_and_the_first_bears_the_headers(router):
    consumer, producer = router.peer(mtu=400), router.app("/a")
    for size in 10, *range(270, 350, 5), 5000:
        consumer.send(lp(interest(f"/a/{size}"), pit_token=b"mine"))
        wire = data(f"/a/{size}", os.urandom(size))
        producer.answer(producer.expect("interest"), wire)
        reply = reassemble(consumer, 400)
        assert (reply.wire, reply.headers["pit_token"]) == (wire, b"mine")


def test_core_fragments_are_reassembled_out_of_order_interleaved_and_repeated(router):
    consumer, producer = router.peer(), router.app("/a")
    wires = [interest("/a/x", lifetime=9000, parameters=os.urandom(3000)) for _ in range(2)]
    one, two = fragments(wires[0], 3, first=10), fragments(wires[1], 3, first=13)
    for frame in one[2], two[1], one[0], one[0], two[2], two[0], one[1]:
        consumer.send(frame)
    assert {producer.expect("interest").wire for _ in wires} == set(wires)
    silent(producer)


def test_core_a_packet_with_a_fragment_missing_is_dropped_and_does_not_hold_up_the_next(router):
    consumer, producer = router.peer(), router.app("/a")
    lost, whole = fragments(interest("/a/lost"), 3, first=10), fragments(interest("/a/whole"), 3, first=13)
    for frame in lost[0], lost[2], *whole:
        consumer.send(frame)
    producer.expect("interest", "/a/whole")
    time.sleep(2)  # reassembly gives up after 500 ms
    consumer.send(lost[1])
    silent(producer)


def test_a_packet_is_reassembled_for_as_long_as_its_fragments_keep_coming(router):
    """As on a slow link, or on a reliable one that has to send fragments again."""
    sender, producer = router.peer(), router.app("/a")
    for frame in fragments(interest("/a/slow/link"), 12):
        sender.send(frame)
        time.sleep(0.08)
    producer.expect("interest", "/a/slow/link", timeout=2)
