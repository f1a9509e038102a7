"""Which upstream gets an Interest, and what happens when a face is lost."""

from ndnlab import ndn
from ndnlab.exchanges import NONCE, arrivals, drain, exchange, forward, refusal, silent
from ndnlab.ndn import NO_ROUTE, data, interest
from ndnlab.waiting import eventually


def test_core_the_longest_matching_prefix_wins_whatever_its_cost(router):
    consumer, (default, short, long) = router.app(), [router.peer() for _ in range(3)]
    for prefix, upstream, cost in ("/", default, 0), ("/a", short, 10), ("/a/b/c", long, 500):
        router.route(prefix, upstream.id, cost=cost, flags=0)
    for to, upstream in ("/z", default), ("/a", short), ("/a/b", short), ("/a/b/c", long), ("/a/b/c/d/e", long):
        forward(consumer, upstream, to)
    silent(default, short, long)


def test_core_a_prefix_matches_whole_components_of_the_same_type(router):
    consumer, upstream = router.app(), router.peer("/a/b")
    assert [refusal(consumer, to) for to in ("/a", "/a/bb", "/a/32=b", "/a/B")] == [NO_ROUTE] * 4
    forward(consumer, upstream, "/a/b")


def test_core_best_route_uses_only_the_cheapest_next_hop(router):
    consumer, (middle, cheap, dear) = router.app(), [router.peer("/a", cost=cost) for cost in (20, 10, 300)]
    forward(consumer, cheap, "/a/1")
    router.route("/a", cheap.id, cost=25)
    forward(consumer, middle, "/a/2")
    silent(cheap, middle, dear)


def test_core_an_interest_without_a_route_comes_back_in_a_nack(router):
    for consumer in router.app(), router.peer():
        consumer.send(interest("/nowhere", can_be_prefix=True, nonce=NONCE))
        nack = consumer.expect("nack", "/nowhere")
        assert (nack.reason, nack.nonce, 33 in nack.fields) == (NO_ROUTE, NONCE, True)


def test_core_an_interest_never_leaves_by_the_face_it_came_from(router):
    cheap = router.peer("/a")
    assert refusal(cheap, "/a/1") == NO_ROUTE
    exchange(cheap, router.peer("/a", cost=50), "/a/2")


def test_core_an_interest_keeps_its_fields_on_the_way(router):
    wire = interest("/a/%00%FF/300=x", can_be_prefix=True, must_be_fresh=True, lifetime=7000)
    upstream = router.peer("/a")
    router.app().send(wire)
    assert upstream.expect("interest").fields == ndn.decode(wire).fields


def test_core_a_retransmission_takes_the_remaining_route_when_the_upstream_is_gone(router):
    consumer, producer, backup = router.app(), router.app("/a"), router.peer("/a", cost=50)
    forward(consumer, producer, "/a/x", lifetime=20_000)
    producer.sock.close()
    eventually(lambda: router.fib()["/a"], {backup.id: 50})
    drain(consumer), drain(backup)
    exchange(consumer, backup, "/a/x")
    exchange(consumer, backup, "/a/y")


def test_core_data_still_reaches_the_other_downstreams_when_one_is_gone(cacheless):
    leaver, stayer, upstream = cacheless.app("/leaver"), cacheless.app(), cacheless.peer("/a")
    for consumer in leaver, stayer:
        consumer.send(interest("/a/x", lifetime=20_000))
    request = arrivals(upstream)[-1]
    leaver.sock.close()
    eventually(lambda: leaver.id in cacheless.faces(), False)
    newcomer = cacheless.app("/newcomer")
    upstream.answer(request, data("/a/x"))
    stayer.expect("data", "/a/x")
    silent(newcomer)
