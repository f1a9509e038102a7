"""NDNLPv2 header fields, and frames that are odd or wrong."""

from ndnlab import ndn
from ndnlab.exchanges import drain, exchange, forward, silent
from ndnlab.fragmentation import sequence
from ndnlab.management import LOCAL_FIELDS
from ndnlab.ndn import NO_ROUTE, data, interest, lp, name, number, tlv

NO_CACHE = tlv(821, 1)


def test_full_incoming_face_id_is_told_only_to_applications_that_ask(router):
    remote, app = router.peer("/remote"), router.app("/app")
    assert "incoming_face_id" not in forward(remote, app, "/app/1").headers
    app.must("faces/update", **LOCAL_FIELDS)
    remote.send(lp(interest("/app/2"), incoming_face_id=remote.id + 1))
    assert number(app.expect("interest", "/app/2").headers["incoming_face_id"]) == remote.id
    request = forward(app, remote, "/remote/x")
    remote.answer(request, data("/remote/x"))
    assert "incoming_face_id" not in request.headers
    assert number(app.expect("data").headers["incoming_face_id"]) == remote.id


def test_full_next_hop_face_id_overrides_the_fib_only_for_applications_with_local_fields(router):
    app, routed, chosen = router.app(), router.peer("/a"), router.peer()
    for sender in app, router.peer():
        sender.send(lp(interest("/a/denied"), next_hop_face_id=chosen.id))
    silent(chosen), drain(routed)
    app.must("faces/update", **LOCAL_FIELDS)
    app.send(lp(interest("/a/gone"), next_hop_face_id=chosen.id + 1000))
    app.send(lp(interest("/a/x"), next_hop_face_id=chosen.id))
    request = chosen.expect("interest", "/a/x")
    assert "next_hop_face_id" not in request.headers
    silent(routed), drain(app)
    chosen.answer(request, data("/a/x"))
    app.expect("data", "/a/x")


def test_full_data_marked_no_cache_is_delivered_but_not_kept_even_without_local_fields(router):
    consumer, producer = router.peer(), router.app("/a")
    for content in b"first", b"second":
        token = forward(consumer, producer, "/a/x").headers.get("pit_token")
        producer.send(lp(data("/a/x", content), pit_token=token, cache_policy=NO_CACHE))
        assert consumer.expect("data").content == content


def test_full_congestion_marks_pass_through_in_both_directions(router):
    consumer, upstream = router.app(), router.peer("/a")
    for mark in 1, None:
        consumer.send(lp(interest(f"/a/{mark}"), congestion_mark=mark))
        request = upstream.expect("interest")
        upstream.send(lp(data(request.name), pit_token=request.headers.get("pit_token"), congestion_mark=mark))
        for packet in request, consumer.expect("data"):
            assert number(packet.headers.get("congestion_mark", b"")) == (mark or 0)


def test_core_an_unknown_link_field_is_skipped_only_if_its_type_says_so(router):
    consumer, producer = router.peer(), router.app("/a")
    for kind in 99, 953, 954, 955, 960, 956:  # 800 to 959 with the two low bits clear may be skipped
        consumer.send(tlv(ndn.LP_PACKET, tlv(kind, "new") + tlv(80, interest(f"/a/{kind}"))))
    producer.expect("interest", "/a/956")
    silent(producer)


def test_core_well_framed_nonsense_is_dropped_and_the_face_lives_on(router):
    producer, named = router.app("/a"), tlv(ndn.NAME, name("/a/bad"))
    nonsense = [
        tlv(200, "?"),
        lp(),
        lp(b""),
        lp(tlv(200, "?")),
        lp(interest("/a/bad")[:-1]),
        tlv(ndn.LP_PACKET, b"\x50\x7f"),
        tlv(ndn.INTEREST),
        tlv(ndn.DATA),
        tlv(ndn.DATA, named),
        tlv(ndn.INTEREST, named + tlv(10, b"abc")),
        tlv(ndn.INTEREST, named + b"\x0c\x09\0"),
        lp(lp(interest("/a/bad"))),
        ndn.nack(data("/a/bad"), NO_ROUTE),
    ]
    for i, consumer in enumerate([router.app(), router.peer()]):
        for frame in nonsense:
            consumer.send(frame)
        silent(producer, consumer)
        exchange(consumer, producer, f"/a/{i}")


def test_core_garbage_datagrams_and_impossible_fragments_are_dropped(router):
    consumer, producer, wire = router.peer(), router.app("/a"), interest("/a/bad")
    for frame in [
        b"\5",
        b"\xff" * 9,
        b"\5\xff" + b"\xff" * 8,
        bytes(100),
        wire[:-1],
        bytes(range(256)) * 5,
        lp(wire, sequence=sequence(1), frag_index=1, frag_count=1),
        lp(wire, sequence=sequence(2), frag_index=0, frag_count=0),
        lp(wire, sequence=sequence(3), frag_index=0, frag_count=2**60),
        lp(wire, frag_index=0, frag_count=2),
    ]:
        consumer.send(frame)
    silent(producer, consumer)
    exchange(consumer, producer, "/a/x")
