"""The `cs` module."""

import signal

from ndnlab import ndn
from ndnlab.exchanges import cache, cached
from ndnlab.ndn import data, number
from ndnlab.waiting import eventually

ADMIT, SERVE = 1, 2


def test_full_cs_config_switches_admitting_and_serving_separately(router):
    cache(router, data("/before"))
    assert router.admin.must("cs/config", flags=0, mask=ADMIT) == dict(capacity=65536, flags=SERVE)
    cache(router, data("/unadmitted"))
    assert (cached(router, "/before"), cached(router, "/unadmitted")) == (data("/before"), None)
    assert router.admin.must("cs/config", flags=ADMIT, mask=ADMIT | SERVE)["flags"] == ADMIT
    cache(router, data("/unserved"))
    assert cached(router, "/before") is None
    assert router.admin.must("cs/config", flags=SERVE, mask=SERVE)["flags"] == ADMIT | SERVE
    assert (cached(router, "/before"), cached(router, "/unserved")) == (data("/before"), data("/unserved"))


def cs_info(router):
    ((_, info),) = router.admin.dataset("cs/info")
    return dict(
        zip(("capacity", "flags", "entries", "hits", "misses"), (number(v) for _, v in ndn.elements(info)), strict=True)
    )


def test_full_cs_info_counts_entries_hits_and_misses_and_follows_the_capacity(router):
    cache(router, *(data(f"/{i}") for i in range(100)))
    assert sum(cached(router, f"/{i}") is not None for i in range(60, 300)) == 40
    info = cs_info(router)  # management traffic may be counted too
    assert (info["capacity"], info["flags"]) == (65536, ADMIT | SERVE)
    assert 100 <= info["entries"] < 140 and 40 <= info["hits"] < 60 and 300 <= info["misses"] < 360
    assert router.admin.must("cs/config", capacity=16)["capacity"] == 16
    eventually(lambda: cs_info(router)["capacity"], 16)
    assert sum(cached(router, f"/{i}") is not None for i in range(100)) <= 16 >= cs_info(router)["entries"]


def test_full_cs_erase_removes_up_to_count_packets_under_a_prefix(router):
    cache(router, data("/ab"), *(data(f"/a/{i}/x") for i in range(10)))
    assert router.admin.must("cs/erase", name="/a", count=4) == dict(name="/a", count=4)
    assert sum(cached(router, f"/a/{i}/x") is not None for i in range(10)) == 6
    assert [router.admin.must("cs/erase", name="/a")["count"] for _ in range(2)] == [6, 0]
    assert (cached(router, "/a", can_be_prefix=True), cached(router, "/ab")) == (None, data("/ab"))


def test_a_reload_leaves_the_cache_switched_off(router):
    router.admin.must("cs/config", flags=0, mask=3)
    conf = router.home / "nfd.conf"
    conf.write_text(conf.read_text().replace("cs_max_packets 65536", "cs_max_packets 1000"))
    router.daemons[0].send_signal(signal.SIGHUP)
    eventually(lambda: router.admin.must("cs/config")["capacity"], 1000)
    assert router.admin.must("cs/config")["flags"] == 0
