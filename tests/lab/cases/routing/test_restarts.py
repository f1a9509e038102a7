"""Routers that stop, start again, lose their state or are drained."""

import time
from concurrent.futures import ThreadPoolExecutor

from ndnlab.command_line import cli, signed
from ndnlab.config import BRISK, STOCK
from ndnlab.exchanges import serve
from ndnlab.management import LOCAL_NLSR
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest
from ndnlab.network import Network, edit, running
from ndnlab.topology import LINE, Topology, site
from ndnlab.tunnels import TunnelledNetwork, lengthen
from ndnlab.waiting import wait_until

pytestmark = beyond_reference


def test_full_restart_without_the_sequence_file(network):
    net = running(network(LINE))
    for n in range(25):
        net["c"].admin.must("prefix-update/advertise", top=LOCAL_NLSR, name=f"/old/{n}")
    net.await_route("a", "/old/24", {"b": 30})
    net["c"].stop()
    (net["c"].home / "state/nlsrSeqNo.txt").unlink()
    net.start("c")
    net.await_route("a", "/old/24", {}, 120)
    net.converge()


def test_a_router_without_its_sequence_file_outbids_an_equal_number_that_it_hears_late(lab):
    net = running(TunnelledNetwork(lab, LINE, advertise={"a": {"/old": 0}}))
    net.await_route("c", "/old", {"b": 30})
    net.tunnels["bc"].loss = 1
    for label in "ab":
        net[label].stop()
    (net["a"].home / "state/nlsrSeqNo.txt").unlink()
    edit(net["a"], "/old", "/new")
    net.start("a", "b").await_route("b", "/new", {"a": 10})
    net.tunnels["bc"].loss = 0
    net.await_route("a", site("c"), {"b": 30})
    net.await_route("c", "/new", {"b": 30}, 15)
    assert "/old" not in net.routes("c")


def assert_b_restarts_without_loss(net, pause):
    """While a asks d for a new name 100 times a second."""
    serve(running(net)["d"], site("d"))
    consumer, sent, answered = net["a"].app(), [], set()

    def collect(quiet):
        answered.update(packet.uri for packet in iter(lambda: consumer.receive(quiet), None) if packet.kind == "data")

    def restart():
        time.sleep(1)
        net["b"].stop_cleanly()
        time.sleep(pause)
        net.start("b").converge(seconds=30)
        time.sleep(1)

    with ThreadPoolExecutor() as pool:
        restarting = pool.submit(restart)
        while not restarting.done():
            sent.append(f"{site('d')}/{len(sent)}")
            consumer.send(interest(sent[-1]))
            time.sleep(0.01)
            collect(0)
        restarting.result()
    collect(1)
    lost = set(sent) - answered
    assert len(lost) <= 5, f"{len(lost)} of {len(sent)} Interests were lost"


def test_restarted_router_draws_no_traffic_before_it_has_routes(lab):
    net = signed(lab, Topology.of("a-b:1 b-e:1 e-d:1 a-c:5 c-d:5"), STOCK)
    for neighbor in "ae":
        lengthen(lab, net, "b", neighbor, 0.08)
    assert_b_restarts_without_loss(net, 0)


def test_stopping_router_sheds_its_traffic_under_hyperbolic_routing(lab):
    places = dict(a=(5, 0.1), b=(5, 1.0), c=(5, 5.0), d=(5, 1.5))
    square = Topology(Topology.of("a-b:1 b-d:1 a-c:1 c-d:1").links, places)
    assert_b_restarts_without_loss(Network(lab, square, timers=STOCK, hyperbolic="on"), 1)


def test_a_drained_router_carries_no_transit_and_stays_reachable(lab):
    net = running(Network(lab, Topology.of("a-b:1 b-d:1 a-c:5 c-d:5"), timers=BRISK))

    def first_hop(label):
        hops = net.routes("a").get(site(label), {})
        return hops and min(hops, key=hops.get)

    cli(net["b"], "drain")
    wait_until(lambda: first_hop("d") == "c", 5, "transit still goes through b")
    assert first_hop("b")
    cli(net["b"], "drain", "--undo")
    wait_until(lambda: first_hop("d") == "b", 5, "transit does not return")
