"""How much traffic a failure costs, wherever it is and whatever else is going on, with NLSR's sample timers."""

import time

from ndnlab import ndn
from ndnlab.exchanges import drain, fetch, serve
from ndnlab.marks import beyond_reference
from ndnlab.settings import PROGRAM
from ndnlab.streams import TOLERATED, Stream, repeating, running, streaming, unplug
from ndnlab.topology import router_name, site

pytestmark = beyond_reference

TRIANGLE = "a-b:10 a-c:10 b-c:10"
WATCHED = 4  # seconds after a failure. Unanswered Hellos end the adjacency within them.


def must_survive_silence(net, stream, *link):
    net.silence(*link)
    time.sleep(WATCHED)
    stream.must_have_lost_less_than(TOLERATED)


def test_a_silent_link_is_avoided_by_a_consumer_two_hops_away(lab):
    net = running(lab, "a-b:10 b-c:10 a-d:20 d-c:20")
    must_survive_silence(net, streaming(net, "a", "c"), "b", "c")


def test_traffic_that_leaves_a_silent_link_does_not_loop_back_to_it(lab):
    net = running(lab, "a-z:10 a-b:10 a-c:10 b-c:10 c-d:50 d-z:50")
    must_survive_silence(net, streaming(net, "a", "z"), "a", "z")


def test_names_under_a_neighbours_router_name_leave_a_silent_link_too(lab):
    net, prefix = running(lab, TRIANGLE), f"{router_name('b')}/app"
    serve(net["b"], prefix)
    must_survive_silence(net, Stream(net["a"], prefix), "a", "b")


def test_the_first_interest_after_an_idle_link_has_died_is_answered(lab):
    net = running(lab, TRIANGLE)
    serve(net["b"], site("b"))
    net.silence("a", "b")
    time.sleep(2.5)
    assert fetch(net["a"], site("b"), 4) == "b", "it went to the dead link, and nowhere else"


def test_interests_pending_on_a_link_that_loses_carrier_are_satisfied_over_another(lab):
    net = running(lab, TRIANGLE)
    consumer, producer = net["a"].app(), net["b"].app(site("b"))
    names = [ndn.name(f"{site('b')}/{n}") for n in range(10)]
    for called in names:
        consumer.send(ndn.interest(called, lifetime=20_000))
    requests = [producer.expect("interest") for _ in names]
    unplug(net.ports["a", "b"])
    for request in [*requests, *drain(producer, 1)]:
        producer.answer(request, ndn.data(request.name))
    assert {consumer.expect("data").name for _ in names} == set(names)


def test_steady_changes_elsewhere_do_not_delay_the_way_round_a_failure(lab):
    net = running(lab, "a-b:10 b-c:10 b-e:10 a-d:20 d-c:20 d-e:20 a-x:10 a-y:10 a-z:10")

    def drain_or_restore(n):
        net["xyz"[n % 3]].spawn(PROGRAM, "drain", *["--undo"] * (n // 3 % 2))

    with repeating(drain_or_restore, 0.22):
        time.sleep(20)
        streams = [streaming(net, "a", far) for far in "ce"]
        # If calculations are seconds apart, at least one of two failures comes long before the next.
        for far in "ce":
            unplug(net.ports[far, "b"])
            time.sleep(1.3)
        time.sleep(1.3)
    for stream in streams:
        stream.must_have_lost_less_than(TOLERATED / 2)
