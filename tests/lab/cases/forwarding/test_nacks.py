"""Which Nacks go downstream, and what they hold."""

from ndnlab import ndn
from ndnlab.exchanges import arrivals, forward, silent
from ndnlab.management import choose
from ndnlab.ndn import CONGESTION, DUPLICATE, NO_ROUTE, data, interest


def test_core_a_nack_reaches_every_downstream_with_its_own_nonce(router):
    upstream, consumers = router.peer("/a"), {b"1111": router.app(), b"2222": router.peer()}
    for nonce, consumer in consumers.items():
        consumer.send(interest("/a/x", nonce=nonce))
    upstream.refuse(arrivals(upstream)[-1], CONGESTION)
    for nonce, consumer in consumers.items():
        nack = consumer.expect("nack", "/a/x")
        assert (nack.reason, nack.nonce) == (CONGESTION, nonce)


def test_core_a_nack_with_another_nonce_or_from_another_face_is_ignored(router):
    consumer, upstream, bystander = router.app(), router.peer("/a"), router.peer("/a", cost=9)
    request = forward(consumer, upstream, "/a/x")
    upstream.send(ndn.nack(interest("/a/x"), NO_ROUTE, pit_token=request.headers.get("pit_token")))
    bystander.refuse(request, NO_ROUTE)
    silent(consumer)
    upstream.answer(request, data("/a/x"))
    consumer.expect("data", "/a/x")


def test_core_best_route_passes_a_nack_down_and_does_not_try_another_upstream(router):
    consumer, cheap, dear = router.app(), router.peer("/a"), router.peer("/a", cost=9)
    cheap.refuse(forward(consumer, cheap, "/a/x"), NO_ROUTE)
    assert consumer.expect("nack", "/a/x").reason == NO_ROUTE
    silent(dear)
    forward(consumer, cheap, "/a/x")


def test_core_a_nack_goes_down_once_every_upstream_has_refused_and_gives_the_mildest_reason(router):
    consumer, upstreams, requests = router.app(), [router.peer("/a", cost=cost) for cost in (1, 2, 3)], []
    for upstream in upstreams:
        requests.append(forward(consumer, upstream, "/a/x", lifetime=20_000))
        silent(consumer)
    for upstream, request, reason in zip(upstreams, requests, (NO_ROUTE, CONGESTION, DUPLICATE), strict=True):
        silent(consumer)
        upstream.refuse(request, reason)
    assert consumer.expect("nack", "/a/x").reason == CONGESTION


def test_a_nack_of_unknown_reason_goes_down_with_a_reason_element(router):
    """python-ndn takes a Nack that has none for an Interest."""
    consumer, upstream = router.app(), router.peer("/a")
    upstream.refuse(forward(consumer, upstream, "/a/x"), 0)
    assert 801 in ndn.fields(consumer.expect("nack").headers["nack"])


def test_a_nack_holds_the_interest_that_its_own_downstream_sent(router):
    choose(router, "/a", "best-route/v=5/retx-suppression-initial~9000/retx-suppression-max~9000")
    first, second, upstream = router.app(), router.app(), router.peer("/a", "/hint")
    request = forward(first, upstream, "/a/x", lifetime=9000, hint=["/hint"])
    second.send(wire := interest("/a/x", lifetime=20_000))
    silent(upstream)
    upstream.refuse(request, NO_ROUTE)
    assert second.expect("nack").wire == wire
