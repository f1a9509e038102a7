"""What the Content Store admits, serves and evicts."""

import time

from ndnlab import ndn
from ndnlab.exchanges import LONG_NAME, cache, cached, exchange, silent
from ndnlab.marks import beyond_reference
from ndnlab.ndn import data, interest


def test_core_cached_data_is_served_without_asking_upstream(router):
    other, upstream = router.peer(), router.peer("/a")
    exchange(router.app(), upstream, "/a/x", "kept")
    other.send(interest("/a/x"))
    assert other.expect("data").wire == data("/a/x", "kept")
    silent(upstream)


def test_core_the_cache_matches_by_prefix_only_when_asked_to(router):
    cache(router, data(LONG_NAME))
    for prefix in "/a", "/a/b", "/a/b/c/d/e":
        assert cached(router, prefix) is None
        assert cached(router, prefix, can_be_prefix=True) == data(LONG_NAME)
    assert cached(router, "/a/c", can_be_prefix=True) is cached(router, LONG_NAME + "/more", can_be_prefix=True) is None


def test_core_the_cache_tells_packets_of_one_name_apart_by_digest(router):
    one, two, absent = (data("/a/x", content) for content in ("one", "two", "absent"))
    cache(router, one, two)
    assert [cached(router, ndn.full_name(wire)) for wire in (one, two, absent)] == [one, two, None]


def test_core_must_be_fresh_passes_over_cached_data_that_has_gone_stale(router):
    brief, lasting = data("/a/brief", freshness=200), data("/a/lasting", freshness=60_000)
    cache(router, brief, lasting)
    time.sleep(0.4)
    assert cached(router, "/a/brief", must_be_fresh=True) is None
    assert cached(router, "/a/brief") == brief
    assert cached(router, "/a/lasting", must_be_fresh=True) == lasting


def test_core_data_without_freshness_satisfies_a_pending_must_be_fresh_but_not_a_later_one(router):
    consumer, upstream = router.app(), router.peer("/a")
    for content, freshness in ("first", None), ("second", 0), ("third", None):
        exchange(consumer, upstream, "/a/x", content, freshness, must_be_fresh=True)
        silent(consumer)


def test_core_a_full_cache_evicts_the_oldest_packets(lab):
    router, wires = lab.host("r").start(cs=64), [data(f"/{i}/x") for i in range(600)]
    cache(router, *wires)
    kept = [i for i, wire in enumerate(wires) if cached(router, f"/{i}/x") == wire]
    assert 32 <= len(kept) <= 64 and kept[0] >= 300 and kept[-1] == 599


def test_core_unsolicited_data_is_neither_forwarded_nor_cached(router):
    senders, listener = [router.app(), router.peer()], router.peer("/a")
    for sender in senders:
        sender.send(data("/a/x", "unasked"))
    silent(listener, *senders)
    exchange(router.app(), listener, "/a/x", "asked")


def test_an_unsolicited_copy_does_not_make_cached_data_the_first_to_be_evicted(lab):
    router = lab.host("r").start(cs=20, tables="cs_policy priority_fifo\ncs_unsolicited_policy admit-network")
    consumer, upstream = router.app(), router.peer("/a")
    exchange(consumer, upstream, "/a/kept", freshness=60_000)
    upstream.send(data("/a/kept", freshness=60_000))
    for i in range(200):
        upstream.send(data(f"/unasked/{i}", freshness=60_000))
        time.sleep(0.001)
    silent(consumer)
    reply = consumer.ask(interest("/a/kept"), 2)
    assert reply and reply.kind == "data"


def test_the_cache_finds_fresh_data_however_many_stale_versions_lie_around_it(router):
    fresh = data("/feed/v=500/seg=0", freshness=60_000)
    stale = [data(f"/feed/v={n}/seg=0", freshness=1) for n in range(1000) if n != 500]
    cache(router, *stale[:500], fresh, *stale[500:])
    assert cached(router, "/feed", can_be_prefix=True, must_be_fresh=True) == fresh


@beyond_reference
def test_a_cache_of_a_few_packets_holds_the_one_that_has_just_passed(lab):
    router = lab.host("r").start(cs=3, extra="dataplane { workers 7 }")
    consumer, source = router.app(), router.peer("/song")
    for number in range(30):
        exchange(consumer, source, f"/song/{number}")
        consumer.send(interest(f"/song/{number}"))
        consumer.expect("data", f"/song/{number}")
