"""Packets that are unusual, very large or malformed."""

import pytest

from ndnlab import ndn
from ndnlab.exchanges import cached, forward, silent, sized
from ndnlab.fragmentation import reassemble
from ndnlab.ndn import PATIENCE, data, interest, name, tlv

UNREADABLE = {
    "final block": tlv(20, tlv(26)) + tlv(22, tlv(27, 0)),
    "critical element": tlv(22, tlv(27, 0) + tlv(201, b"x")),
}


def test_core_application_parameters_are_carried_and_keep_interests_apart(router):
    consumer, upstream = router.app(), router.peer("/a")
    requests = [forward(consumer, upstream, "/a/x", parameters=value, hop_limit=9) for value in (b"one", b"two", b"")]
    assert [request.fields[36] for request in requests] == [b"one", b"two", b""]
    upstream.answer(requests[1], data(requests[1].name))
    consumer.expect("data", requests[1].name)
    silent(consumer)


def with_element(wire, element):
    """A packet with one more element after its Name."""
    ((kind, value),) = ndn.elements(wire)
    first, *rest = (tlv(*found) for found in ndn.elements(value))
    return tlv(kind, first + element + b"".join(rest))


def test_core_unknown_non_critical_elements_are_tolerated(router):
    consumer, upstream = router.app(), router.peer("/a")
    consumer.send(with_element(interest("/a/x"), tlv(200, "new")))
    wire = with_element(data("/a/x"), tlv(1000, "new"))
    upstream.answer(upstream.expect("interest", "/a/x"), wire)
    assert consumer.expect("data").wire == wire
    assert forward(consumer, upstream, "/a/y", hop_limit=9, parameters=b"", tail=tlv(200, "new")).fields[200] == b"new"


def test_core_unknown_critical_elements_invalidate_the_packet(router):
    consumer, upstream = router.app(), router.peer("/a")
    request = forward(consumer, upstream, "/a/x")
    for critical in 201, 1001, 4:  # odd, or below 32
        consumer.send(with_element(interest(f"/a/{critical}"), tlv(critical)))
        upstream.answer(request, with_element(data("/a/x"), tlv(critical)))
    silent(consumer, upstream)
    upstream.answer(request, data("/a/x"))
    assert consumer.expect("data").wire == data("/a/x")


@pytest.mark.parametrize("kind", ["app", "peer"])
def test_core_packets_of_8800_bytes_pass_in_frames_no_larger_than_that(router, kind):
    consumer, upstream = getattr(router, kind)(), getattr(router, kind)("/a")
    # Applications do not reassemble.
    receive = (lambda face: reassemble(face, 8800)) if kind == "peer" else (lambda face: face.receive(PATIENCE))
    asked = sized(8800, lambda padding: interest("/a", lifetime=9000, parameters=padding))
    wire = sized(8800, lambda padding: data(ndn.decode(asked).name, padding))
    for sender, receiver, packet in (consumer, upstream, asked), (upstream, consumer, wire):
        sender.send(packet)
        got = receive(receiver)
        assert got and got.wire == packet and (kind == "peer" or got.frame == packet)


def test_core_very_deep_names_are_routed_matched_and_cached_in_full(router):
    stem = "/d" * 32
    consumer, shallow, deep = router.app(), router.peer("/d" * 31, cost=9), router.peer(stem)
    one, two = (forward(consumer, deep, stem + "/e" * 1000 + last) for last in ("/1", "/2"))
    deep.answer(two, data(two.name))
    consumer.expect("data", two.name)
    silent(consumer, shallow)
    assert cached(router, stem + "/e" * 500, can_be_prefix=True) == data(two.name)
    deep.answer(one, data(one.name))
    consumer.expect("data", one.name)


@pytest.mark.parametrize("flaw", UNREADABLE)
def test_data_with_malformed_meta_info_or_signature_info_is_neither_delivered_nor_cached(router, flaw):
    """ndn-cxx throws out of an application's event loop when it is handed such a packet."""
    consumer, upstream, good = router.app(), router.peer("/a"), data("/a/x", "good")
    forward(consumer, upstream, "/a/x")
    upstream.send(tlv(ndn.DATA, tlv(ndn.NAME, name("/a/x")) + UNREADABLE[flaw] + tlv(23, bytes(32))))
    upstream.send(good)
    assert consumer.expect("data").wire == good
    assert consumer.ask(interest("/a/x")).wire == good
