"""What one peer does with the PIT, or with the router's time, costs another nothing."""

import time

import pytest

from ndnlab.exchanges import drain, reaches
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest

pytestmark = beyond_reference


def test_an_application_that_keeps_crashing_does_not_fill_the_pit_for_the_others(lab):
    router = lab.host("r").start(tables="pit_max_interests 2000")
    router.app("/void")
    producer = router.app("/fine")
    for _ in range(3):
        app, run = router.app(), time.time_ns()
        app.send(b"".join(interest(f"/void/{run}/{n}", lifetime=600_000) for n in range(800)))
        drain(app)
        app.sock.close()
    reaches(router.app(), producer, "/fine")


@pytest.mark.parametrize("count", [1, 8, 300])
def test_a_quiet_peer_loses_nothing_to_any_number_that_flood(router, count):
    floods, quiet = [router.peer() for _ in range(count)], router.peer()
    producer = router.app("/quiet")
    router.peer("/void")
    with router.paused():
        for n in range(8000):
            floods[n % count].send(interest(f"/void/{n}"))
            if n % 80 == 0:
                quiet.send(interest(f"/quiet/{n}"))
    assert len([producer.expect("interest"), *drain(producer, 2)]) == 100
