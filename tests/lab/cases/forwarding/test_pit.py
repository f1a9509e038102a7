"""Pending Interests: aggregation, loops, lifetimes, the Data that matches, and PIT tokens."""

import time

from ndnlab import ndn
from ndnlab.exchanges import LONG_NAME, NONCE, arrivals, cache, exchange, forward, refusal, silent
from ndnlab.ndn import DUPLICATE, data, interest, lp


def test_core_simultaneous_interests_are_aggregated_and_each_is_answered_once(cacheless):
    upstream, consumers = cacheless.peer("/a"), [make() for make in (cacheless.app, cacheless.peer) * 5]
    for consumer in consumers:
        consumer.send(interest("/a/x"))
    requests = arrivals(upstream)
    assert len(requests) <= 4
    for _ in range(2):
        upstream.answer(requests[-1], data("/a/x", "one"))
    assert [consumer.expect("data", "/a/x").content for consumer in consumers] == [b"one"] * 10
    silent(*consumers)


def test_core_rapid_retransmissions_are_suppressed_with_backoff(router):
    consumer, upstream, began = router.app(), router.peer("/a"), time.monotonic()
    for _ in range(150):
        consumer.send(interest("/a/x"))
        time.sleep(0.01)
    # The gaps double from 10 ms and level off at 250 ms.
    most = 7 + (time.monotonic() - began) / 0.25
    assert 4 <= len(arrivals(upstream)) <= most


def test_core_retransmissions_try_unused_upstreams_by_cost_and_then_the_longest_unused(router):
    consumer, upstreams = router.app(), [router.peer("/a", cost=cost) for cost in (10, 20, 30)]
    for upstream in upstreams + upstreams[:2]:
        forward(consumer, upstream, "/a/x", lifetime=20_000)
        silent(*upstreams)


def test_core_a_nonce_seen_on_another_face_is_a_duplicate(router):
    consumer, other, upstream = router.app(), router.peer(), router.peer("/a")
    request = forward(consumer, upstream, "/a/x", nonce=NONCE)
    assert refusal(other, "/a/x", nonce=NONCE) == refusal(upstream, "/a/x", nonce=NONCE) == DUPLICATE
    upstream.answer(request, data("/a/x"))
    consumer.expect("data", "/a/x")
    silent(other, upstream)


def test_core_a_nonce_repeated_on_its_own_face_or_under_another_name_is_no_loop(router):
    consumer, upstream = router.peer(), router.peer("/a")
    forward(consumer, upstream, "/a/x", nonce=NONCE)
    silent(consumer)
    forward(consumer, upstream, "/a/x", nonce=NONCE)
    forward(router.peer(), upstream, "/a/y", nonce=NONCE)
    silent(consumer)


def test_core_a_nonce_is_remembered_after_its_interest_expires_or_is_answered_with_stale_data(router):
    consumer, other, upstream = router.app(), router.peer(), router.peer("/a")
    forward(consumer, upstream, "/a/expired", nonce=NONCE, lifetime=200)
    exchange(consumer, upstream, "/a/answered", nonce=NONCE, must_be_fresh=True)
    time.sleep(0.7)
    for to in "/a/expired", "/a/answered":
        assert refusal(other, to, nonce=NONCE, must_be_fresh=True) == DUPLICATE
        forward(other, upstream, to, must_be_fresh=True)


def test_core_an_interest_without_a_nonce_is_given_one(router):
    consumer, upstream = router.app(), router.peer("/a")
    nonces = [exchange(consumer, upstream, f"/a/{i}", nonce=b"").nonce for i in range(3)]
    assert [len(nonce) for nonce in set(nonces)] == [4] * 3


def test_core_each_downstream_waits_for_its_own_lifetime_and_expires_silently(cacheless):
    hasty, patient, upstream = cacheless.app(), cacheless.app(), cacheless.peer("/a")
    forward(patient, upstream, "/a/x", lifetime=20_000)
    silent(upstream)
    request = forward(hasty, upstream, "/a/x", lifetime=200)
    time.sleep(0.8)
    upstream.answer(request, data("/a/x"))
    patient.expect("data", "/a/x")
    silent(hasty)


def test_core_the_default_lifetime_is_four_seconds_and_a_retransmission_renews_it(cacheless):
    consumer, upstream = cacheless.app(), cacheless.peer("/a")
    for to in "/a/early", "/a/late", "/a/renewed":
        forward(consumer, upstream, to, lifetime=None)
    time.sleep(2.5)
    upstream.send(data("/a/early"))
    consumer.expect("data", "/a/early")
    forward(consumer, upstream, "/a/renewed", lifetime=None)
    time.sleep(2.2)
    upstream.send(data("/a/late"))
    upstream.send(data("/a/renewed"))
    consumer.expect("data", "/a/renewed")
    silent(consumer)


def test_core_without_can_be_prefix_only_the_exact_name_matches(router):
    consumer, upstream = router.app(), router.peer("/a")
    request = forward(consumer, upstream, "/a/b")
    for other in "/a/b/c", "/a":
        upstream.answer(request, data(other))
    silent(consumer)
    upstream.answer(request, data("/a/b"))
    consumer.expect("data", "/a/b")


def test_core_a_short_prefix_is_answered_by_much_longer_data_that_has_no_token(cacheless):
    consumer, upstream = cacheless.app(), cacheless.peer("/")
    for i in range(8):
        for depth in 1, 2, 3:
            parts = [f"{part}{i}" for part in "abcdefghij"]
            forward(consumer, upstream, "/".join(parts[:depth]), can_be_prefix=True)
            upstream.send(data("/".join(parts)))
            consumer.expect("data", "/".join(parts))


def test_core_an_interest_with_no_name_components_is_invalid(router):
    cache(router, data(LONG_NAME))
    consumer, upstream = router.app(), router.peer("/")
    consumer.send(interest("/", can_be_prefix=True))
    silent(consumer, upstream)
    exchange(consumer, upstream, "/z")


def test_core_one_data_without_a_token_satisfies_every_interest_that_it_matches(cacheless):
    upstream, wire, asked = cacheless.peer("/a"), data(LONG_NAME, freshness=5000), []
    for to, can_be_prefix, must_be_fresh in [
        ("/a", 1, 0),
        ("/a/b", 1, 0),
        ("/a/b", 1, 1),
        ("/a/b/c/d", 1, 0),
        (LONG_NAME, 0, 0),
        (LONG_NAME, 1, 0),
        (ndn.full_name(wire), 0, 0),
        ("/a/b", 0, 0),
        ("/a/c", 1, 0),
    ]:
        asked.append(cacheless.app())
        forward(asked[-1], upstream, to, can_be_prefix=can_be_prefix, must_be_fresh=must_be_fresh)
    upstream.send(wire)
    assert [consumer.expect("data").wire for consumer in asked[:7]] == [wire] * 7
    silent(*asked)


def test_core_an_implicit_digest_is_satisfied_only_by_that_packet(router):
    consumer, upstream, wanted = router.app(), router.peer("/a"), data("/a/x", "wanted")
    request = forward(consumer, upstream, ndn.full_name(wanted))
    upstream.answer(request, data("/a/x", "other"))
    silent(consumer)
    upstream.answer(request, wanted)
    assert consumer.expect("data").wire == wanted


def test_core_each_downstream_gets_its_own_pit_token_back_whether_or_not_the_data_was_cached(router):
    upstream, tokens = router.peer("/a"), {router.app(): b"\1", router.peer(): bytes(range(32)), router.peer(): None}
    for consumer, token in tokens.items():
        consumer.send(lp(interest("/a/x"), pit_token=token))
    upstream.answer(arrivals(upstream)[-1], data("/a/x"))
    assert {consumer: consumer.expect("data").headers.get("pit_token") for consumer in tokens} == tokens
    for consumer, token in zip(tokens, (b"again", None, b"new"), strict=True):
        consumer.send(lp(interest("/a/x"), pit_token=token))
        assert consumer.expect("data").headers.get("pit_token") == token


def test_core_data_with_a_wrong_pit_token_is_matched_by_its_name(cacheless):
    consumer, other, upstream = cacheless.app(), cacheless.app(), cacheless.peer("/")
    borrowed = forward(other, upstream, "/other/x", lifetime=20_000).headers.get("pit_token", b"token")
    for i, token in enumerate([b"\0", b"\xff" * 4, b"\xff" * 8, bytes(32), borrowed]):
        forward(consumer, upstream, f"/{i}/x")
        upstream.send(lp(data(f"/{i}/x"), pit_token=token))
        assert "pit_token" not in consumer.expect("data", f"/{i}/x").headers
    silent(other)
