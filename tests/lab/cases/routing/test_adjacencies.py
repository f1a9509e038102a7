"""When a neighbour counts as up, and what ends that."""

import json
import time

from ndnlab.config import FAST_HELLOS, NEIGHBOR, STOCK
from ndnlab.exchanges import serve
from ndnlab.marks import beyond_reference
from ndnlab.ndn import data, interest, name
from ndnlab.network import Network, edit, running
from ndnlab.settings import PROGRAM
from ndnlab.topology import MESH, PAIR, TRIANGLE, Topology, router_name, site
from ndnlab.tunnels import TunnelledNetwork
from ndnlab.waiting import wait_until


def test_core_dead_router_is_routed_around_and_rejoins(network):
    net = running(network(MESH))
    net["c"].stop()
    net.converge(MESH.without("c"), 120)
    net.start("c").converge(seconds=120)


def test_a_neighbour_listed_for_each_of_two_parallel_links_is_reached(lab):
    net = Network(lab, Topology.of("a-b:10"))
    for near, far in zip(ports := lab.link(net["a"], net["b"]), reversed(ports), strict=True):
        again = NEIGHBOR.format(router_name(far.host.label), f"udp4://{far.ip}:6363", 10, "")
        edit(near.host, "}\nhyperbolic", again + "}\nhyperbolic")
    net.start()
    wait_until(lambda: site("b") in net["a"].fib(), 60, "a has no route to b")


@beyond_reference
def test_a_udp_neighbour_that_is_tied_to_a_port_exchanges_routes(lab):
    network = Network(lab, Topology.of("a-b:10"), timers=FAST_HELLOS)
    conf, device = network["a"].home / "nlsr.conf", network.ports["a", "b"].device
    conf.write_text(conf.read_text().replace("link-cost", f"local-uri dev://{device}\n link-cost"))
    network.start().converge(seconds=10)


def test_unanswered_interests_do_not_end_the_adjacency_of_a_link_that_is_only_lossy(lab):
    net = running(TunnelledNetwork(lab, PAIR, timers=STOCK))
    consumer, producer = net["a"].app(), net["b"].app(site("b"))
    net.tunnels["ab"].loss = 0.5
    answered, unroutable = 0, 0
    for n in range(600):
        consumer.send(interest(f"{site('b')}/{n}", lifetime=500))
        while request := producer.receive(0.02):
            producer.answer(request, data(request.name))
        while reply := consumer.receive(0.02):
            answered, unroutable = answered + (reply.kind == "data"), unroutable + (reply.kind == "nack")
    assert answered and not unroutable, f"{unroutable} Interests had no route, while {answered} were answered"


@beyond_reference
def test_a_dead_link_is_found_although_consumers_retransmit(lab):
    net = running(TunnelledNetwork(lab, TRIANGLE, timers=STOCK))
    serve(net["b"], site("b"))
    consumer = net["a"].app()
    net.tunnels["ab"].loss = 1

    def first_try_is_answered():
        called = f"{site('b')}/{time.time_ns()}"
        if consumer.ask(interest(called), 0.5):
            return True
        assert consumer.ask(interest(called), 3), "the retransmission was lost too"

    wait_until(first_try_is_answered, 20, "every Interest still goes to the dead link first")


@beyond_reference
def test_one_lost_hello_does_not_keep_a_returning_router_out_for_long(lab):
    net = TunnelledNetwork(lab, PAIR, timers=STOCK).start("b")
    time.sleep(14)
    net.tunnels["ab"].doomed = name(router_name("a") + "/nlsr/INFO")
    net.start("a").converge(seconds=10)


@beyond_reference
def test_the_round_trip_shown_for_a_neighbour_is_not_less_than_the_links(lab):
    net = TunnelledNetwork(lab, PAIR)
    net.start("b").tunnels["ab"].delay = 0.16
    net.start("a").converge()
    [neighbor] = json.loads(net["a"].run(PROGRAM, "neighbor", "--json").stdout)
    assert neighbor["round_trip_ms"] >= 320
