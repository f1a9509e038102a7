"""The multicast, access and random strategies."""

from ndnlab.exchanges import NONCE, drain, exchange, first_asked, forward, refusal, silent
from ndnlab.management import choose
from ndnlab.ndn import NO_ROUTE, data, interest


def test_core_multicast_asks_every_other_next_hop_and_returns_one_data(router):
    choose(router, "/a", "multicast")
    consumer, *upstreams = [router.peer("/a", cost=cost) for cost in (0, 10, 20)] + [router.app("/a")]
    consumer.send(interest("/a/x", nonce=NONCE))
    for upstream, request in [(upstream, upstream.expect("interest", "/a/x")) for upstream in upstreams]:
        assert request.nonce == NONCE
        upstream.answer(request, data("/a/x"))
    consumer.expect("data", "/a/x")
    silent(consumer, *upstreams)


def test_core_multicast_neither_reports_a_missing_route_nor_passes_nacks_down(router):
    choose(router, "/a", "multicast")
    consumer, upstream = router.app(), router.peer("/a/routed")
    consumer.send(interest("/a/unrouted"))
    upstream.refuse(forward(consumer, upstream, "/a/routed/x"), NO_ROUTE)
    silent(consumer)


def test_core_multicast_sends_pending_interests_to_a_new_next_hop(router):
    choose(router, "/a", "multicast")
    consumer, first, second = router.app(), router.peer(), router.peer()
    consumer.send(interest("/a/b/x", lifetime=20_000))
    consumer.send(interest("/a/b/expired", lifetime=10))
    for upstream in first, second:
        silent(first, second)
        router.route("/a", upstream.id)
        request = upstream.expect("interest", "/a/b/x")
    second.answer(request, data("/a/b/x"))
    consumer.expect("data", "/a/b/x")
    silent(first, second)


def test_full_access_asks_everyone_then_the_last_to_answer_then_everyone_else(router):
    choose(router, "/a", "access")
    consumer, cheap, holder = router.app(), router.peer("/a"), router.peer("/a", cost=50)
    exchange(consumer, holder, "/a/b/0")
    cheap.expect("interest", "/a/b/0")
    for i in range(1, 11):
        exchange(consumer, holder, f"/a/b/{i}")
    assert len(drain(cheap)) <= 2
    exchange(consumer, cheap, "/a/b/moved", lifetime=20_000)
    holder.expect("interest", "/a/b/moved")


def test_full_random_sends_each_interest_to_one_next_hop_regardless_of_cost(router):
    choose(router, "/a", "random")
    consumer, upstreams, asked = router.app(), [router.peer("/a/b", cost=cost) for cost in (0, 10, 1000)], []
    for i in range(150):
        consumer.send(interest(f"/a/b/{i}"))
        asked.append(first_asked(*upstreams)[0])
    silent(*upstreams)
    assert min(map(asked.count, upstreams)) >= 15
    assert refusal(consumer, "/a/unrouted") == NO_ROUTE
