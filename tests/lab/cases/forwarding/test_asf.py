"""The ASF strategy: its measurements, probes and Nacks."""

import time

from ndnlab.exchanges import drain, exchange, forward, refusal
from ndnlab.management import choose
from ndnlab.ndn import NO_ROUTE, PATIENCE, data, interest


def test_full_asf_starts_with_the_cheapest_next_hop_and_leaves_it_after_a_nack(router):
    choose(router, "/a", "asf")
    consumer, dear, cheap = router.app(), router.peer("/a/b", cost=50), router.peer("/a/b", cost=10)
    cheap.refuse(forward(consumer, cheap, "/a/b/0"), NO_ROUTE)
    drain(consumer), drain(dear)
    for i in range(1, 6):
        exchange(consumer, dear, f"/a/b/{i}")
    assert len(drain(cheap)) <= 1  # a probe
    assert refusal(consumer, "/a/unrouted") == NO_ROUTE


def test_full_asf_probes_and_moves_to_the_faster_next_hop(router):
    choose(router, "/a", "asf")
    consumer, slow, fast = router.app(), router.peer("/a"), router.peer("/a", cost=50)
    deadline = time.monotonic() + 5 + PATIENCE  # the first probe is due within 5 s
    while True:
        assert time.monotonic() < deadline, "the dearer next hop was never probed"
        request = forward(consumer, slow, f"/a/{time.time_ns()}")
        if probe := fast.receive(0.4):
            break
        slow.answer(request, data(request.name))
        consumer.expect("data", request.name)
    assert probe.name == request.name and probe.nonce != request.nonce
    fast.answer(probe, data(probe.name))
    consumer.expect("data", probe.name)
    for i in range(5):
        exchange(consumer, fast, f"/a/after/{i}")
    assert len(drain(slow)) <= 1


def test_asf_passes_a_nack_down_once_every_upstream_has_refused(router):
    choose(router, "/a", "asf")
    consumer, upstream = router.app(), router.peer("/a")
    upstream.refuse(forward(consumer, upstream, "/a/x"), NO_ROUTE)
    assert consumer.expect("nack", timeout=3).reason == NO_ROUTE


def test_asf_falls_back_on_a_slower_next_hop_that_has_answered_every_probe(router):
    choose(router, "/a", "asf/v=5/probing-interval~1000")
    consumer, fast, slower = router.app(), router.peer("/a"), router.peer("/a", cost=50)
    deadline, probes = time.monotonic() + 25, 0
    while probes < 5:
        assert time.monotonic() < deadline, "too few probes"
        consumer.send(interest(f"/a/{time.time_ns()}"))
        asked = [(fast, fast.receive(0.1)), (slower, slower.receive(0.005))]
        for face, request in asked:
            if request:
                face.answer(request, data(request.name))
                time.sleep(0.01)
        probes += all(request for _, request in asked)
        drain(consumer, 0.1)
    fast.refuse(forward(consumer, fast, "/a/refused"), NO_ROUTE)
    drain(slower, 0.05)
    for i in range(3):
        consumer.send(interest(f"/a/after/{i}"))
    assert len(drain(slower)) == 3


def test_asf_measures_apart_the_namespaces_that_share_a_default_route(router):
    choose(router, "/a", "asf"), choose(router, "/b", "asf")
    consumer, cheap, dear = router.app(), router.peer("/"), router.peer("/", cost=50)
    exchange(consumer, cheap, "/b/0")
    cheap.refuse(forward(consumer, cheap, "/a/0"), NO_ROUTE)
    drain(consumer), drain(dear)
    for i in range(1, 4):
        consumer.send(interest(f"/b/{i}"))
    assert len(drain(cheap)) == 3
