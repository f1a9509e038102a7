"""The `strategy-choice` module."""

import time

import pytest

from ndnlab.exchanges import forward, refusal, silent
from ndnlab.management import STRATEGY, choose, strategies
from ndnlab.ndn import NO_ROUTE, interest
from ndnlab.waiting import eventually


def test_core_strategy_choice_applies_by_longest_prefix_and_reports_the_version(router):
    consumer, cheap, dear = router.app(), router.peer("/a"), router.peer("/a", cost=9)
    assert choose(router, "/a/b", "multicast") == dict(name="/a/b", strategy=f"{STRATEGY}/multicast/v=5")
    assert choose(router, "/a/b/c", "best-route/v=5")["strategy"] == f"{STRATEGY}/best-route/v=5"
    for to in "/a/x", "/a/b/x", "/a/b/c/x":
        forward(consumer, cheap, to)
    dear.expect("interest", "/a/b/x")
    silent(dear)


def test_full_an_unset_strategy_leaves_the_list_and_its_parent_takes_over(router):
    choose(router, "/a", "multicast")
    assert strategies(router) == {
        "/": f"{STRATEGY}/best-route/v=5",
        "/localhost": f"{STRATEGY}/multicast/v=5",
        "/localhost/nfd": f"{STRATEGY}/best-route/v=5",
        "/a": f"{STRATEGY}/multicast/v=5",
    }
    for _ in range(2):
        assert router.admin.must("strategy-choice/unset", name="/a") == dict(name="/a")
    assert refusal(router.app(), "/a/x") == NO_ROUTE
    eventually(lambda: "/a" in strategies(router), False)


def test_full_strategy_parameters_follow_the_version_and_take_effect(router):
    consumer, upstream = router.app(), router.peer("/a")
    slow = "best-route/v=5/retx-suppression-initial~2000/retx-suppression-max~4000"
    assert choose(router, "/a", slow)["strategy"] == strategies(router)["/a"] == f"{STRATEGY}/{slow}"
    forward(consumer, upstream, "/a/x", lifetime=20_000)
    time.sleep(0.5)
    consumer.send(interest("/a/x", lifetime=20_000))
    upstream.expect_nothing(1.7)
    forward(consumer, upstream, "/a/x")


@pytest.mark.parametrize("strategy", ["multicast/%FD%05", "asf/v=5/max-timeouts~0"])
def test_a_strategy_name_that_nfd_takes_is_taken(router, strategy):
    choose(router, "/a", strategy)
