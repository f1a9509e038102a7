"""The general status, and how any dataset is versioned and segmented."""

import re
import time

from ndnlab import ndn
from ndnlab.exchanges import exchange, forward, refusal
from ndnlab.management import APP, code, rib
from ndnlab.ndn import interest, number, tlv
from ndnlab.waiting import eventually

GENERAL = dict(
    version=128,
    start=129,
    now=130,
    name_tree=131,
    fib=132,
    pit=133,
    measurements=134,
    cs=135,
    in_interests=144,
    in_data=145,
    in_nacks=151,
    out_interests=146,
    out_data=147,
    out_nacks=152,
    satisfied=153,
    unsatisfied=154,
)


def general(router):
    found = dict(router.admin.dataset("status/general"))
    return {key: number(found[kind]) for key, kind in GENERAL.items()}


def test_core_general_status_gives_times_table_sizes_and_counters_in_wire_order(router):
    consumer, upstream, before = router.app(), router.peer("/a"), general(router)
    assert [kind for kind, _ in router.admin.dataset("status/general")] == list(GENERAL.values())
    assert time.time() - 60 < before["start"] / 1000 <= before["now"] / 1000 < time.time() + 1
    for i in range(50):
        exchange(consumer, upstream, f"/a/{i}")
        forward(consumer, upstream, f"/a/pending/{i}", lifetime=20_000)
        refusal(consumer, f"/nowhere/{i}")
    time.sleep(1.2)
    after = general(router)
    assert after["start"] == before["start"] and after["fib"] == len(router.fib())
    # Management traffic may be counted too.
    for key, rise in dict(
        pit=50,
        cs=50,
        in_interests=150,
        out_interests=100,
        in_data=50,
        out_data=50,
        in_nacks=0,
        out_nacks=50,
        satisfied=50,
        unsatisfied=50,
    ).items():
        assert rise - 3 <= after[key] - before[key] <= rise + 15, key


def test_core_a_dataset_is_versioned_segmented_and_fresh_for_a_short_while(router):
    reply = router.admin.ask(interest("/localhost/nfd/fib/list", can_be_prefix=True, must_be_fresh=True))
    assert re.fullmatch(r"/localhost/nfd/fib/list/v=\d+/seg=0", reply.uri)
    meta = ndn.fields(reply.fields[20])
    assert meta[26] == tlv(50, 0) and 0 < number(meta[25]) <= 1000
    assert router.admin.ask(interest(reply.name)).content == reply.content


def test_full_datasets_of_a_thousand_routes_span_several_segments(router):
    peer, routes = router.peer(), {f"/site/{i}/of/many": i for i in range(1000)}
    for prefix, cost in routes.items():
        assert code(router, "rib/register", name=prefix, face_id=peer.id, cost=cost) == 200
    eventually(lambda: len(router.fib().keys() & routes.keys()), 1000)
    fib, listed = router.fib(), rib(router)
    assert {prefix: fib[prefix][peer.id] for prefix in routes} == routes
    assert {prefix: listed[prefix][peer.id, APP][0] for prefix in routes} == routes
    first = router.admin.ask(interest("/localhost/nfd/rib/list", can_be_prefix=True, must_be_fresh=True))
    assert len(first.frame) <= 8800 and ndn.fields(first.fields[20]).get(26) != tlv(50, 0)


def test_a_dataset_is_served_by_its_version_alone(router):
    first = router.admin.ask(interest("/localhost/nfd/fib/list", True, True))
    again = router.admin.ask(interest(first.name.removesuffix(tlv(50, 0)), can_be_prefix=True), 2)
    assert again and again.wire == first.wire


def test_a_dataset_is_served_to_a_signed_interest(router):
    """This is how python-ndn's `pynfdc` asks."""
    for dataset in "status/general", "faces/list", "fib/list", "rib/list", "strategy-choice/list":
        signed = ndn.decode(ndn.digest_signed_interest(f"/localhost/nfd/{dataset}")).fields
        tail = tlv(44, signed[44]) + tlv(46, signed[46])
        reply = router.admin.ask(interest(f"/localhost/nfd/{dataset}", True, True, parameters=b"", tail=tail))
        assert reply and re.search(r"/v=\d+/seg=0$", reply.uri), (dataset, reply and reply.content)
