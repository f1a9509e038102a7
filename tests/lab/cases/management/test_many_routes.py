"""A command on a large table of routes costs what it changes."""

import time

import pytest

from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest
from ndnlab.processes import cpu_seconds_of
from ndnlab.waiting import wait_until

pytestmark = beyond_reference


def with_routes(lab, count):
    routes = "".join(f"/many/{n} 5\n" for n in range(count))
    router = lab.host("r").start(
        extra=f"faces {{ face {{\n face-uri udp://127.0.0.1:7000\n routes {{\n{routes}}}\n}} }}"
    )
    wait_until(lambda: cpu_seconds_of(router, lambda: time.sleep(1)) < 0.02, 60, "the router does not come to rest")
    return router


@pytest.mark.parametrize("flags", [[1] * 20, [0, 2] * 10], ids=["unchanged", "not-inherited"])
def test_refreshing_a_default_route_costs_nothing_for_the_routes_under_it(lab, flags):
    router = with_routes(lab, 50_000)
    uplink = router.peer()

    def refresh(prefix):
        router.route(prefix, uplink.id, flags=flags[0])
        return cpu_seconds_of(router, lambda: [router.route(prefix, uplink.id, flags=each) for each in flags])

    assert refresh("/") < 3 * refresh("/other") + 0.2


def test_every_longer_prefix_has_a_default_route_once_its_command_is_answered(lab):
    router = with_routes(lab, 20_000)
    consumer, uplink = router.app(), router.peer("/")
    consumer.send(interest("/many/19999/last"))
    uplink.expect("interest", "/many/19999/last")
    inheriting = [prefix for prefix, hops in router.fib().items() if prefix.startswith("/many/") and uplink.id in hops]
    assert len(inheriting) == 20_000
