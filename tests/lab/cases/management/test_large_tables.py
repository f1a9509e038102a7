"""A command costs what it changes, however much is pending or cached under other prefixes."""

import time

from ndnlab import ndn
from ndnlab.management import choose
from ndnlab.ndn import PATIENCE, data, interest
from ndnlab.processes import cpu_seconds_of

BATCH = 250


def pull(consumer, producer, prefix, count, answer=True):
    stem = ndn.name(prefix)
    for first in range(0, count, BATCH):
        names = [stem + ndn.tlv(8, str(n)) for n in range(first, min(count, first + BATCH))]
        consumer.send(b"".join(interest(name, lifetime=600_000) for name in names))
        assert all(producer.read_frame(PATIENCE) for _ in names)
        if answer:
            producer.send(b"".join(map(data, names)))
            assert all(consumer.read_frame(PATIENCE) for _ in names)


def test_a_new_route_costs_nothing_for_multicast_interests_pending_under_other_prefixes(router):
    def register_some():
        for _ in range(300):
            router.admin.must("rib/register", name=f"/other/{time.time_ns()}")

    choose(router, "/group", "multicast")
    alone = cpu_seconds_of(router, register_some)
    pull(router.app(), router.app("/group"), "/group", 100_000, answer=False)
    assert cpu_seconds_of(router, register_some) < 3 * alone + 0.2


def test_erasing_a_prefix_costs_nothing_for_packets_cached_under_other_prefixes(lab):
    def erase_some():
        for n in range(600):
            router.admin.must("cs/erase", name=f"/other/{n}")

    router = lab.host("r").start(cs=150_000)
    alone = cpu_seconds_of(router, erase_some)
    pull(router.app(), router.app("/file"), "/file", 150_000)
    assert cpu_seconds_of(router, erase_some) < 3 * alone + 0.2
