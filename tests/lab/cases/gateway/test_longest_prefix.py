"""Among the routes of hosts and of routing, the longest prefix wins."""

from ndnlab import ndn
from ndnlab.command_line import cli
from ndnlab.config import BRISK
from ndnlab.exchanges import exchange, fetch, serve
from ndnlab.gateways import ADVERTISING_GATEWAY
from ndnlab.management import CLIENT, LOCALHOP, choose
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, running
from ndnlab.topology import Topology

pytestmark = beyond_reference


def campus(lab, links, **advertise):
    net = Network(lab, Topology.of(links), timers=BRISK, nfd=dict(rib=ADVERTISING_GATEWAY), advertise=advertise)
    return running(net)


def test_a_host_is_reached_from_everywhere_though_a_nearer_router_advertises_its_whole_site(lab):
    net = campus(lab, "a-b:10 a-c:10 b-d:10 c-d:10", b={"/campus": 0})
    host = net["a"].peer()
    host.must("rib/register", top=LOCALHOP, name="/campus/laptop", origin=CLIENT, cost=15)
    net.await_route("c", "/campus/laptop", {"a": 25, "d": 45})
    net.await_route("d", "/campus/laptop", {"b": 35, "c": 35})
    for label in "abcd":
        exchange(net[label].app(), host, f"/campus/laptop/{label}")
    (best,) = [line for line in cli(net["a"], "route", "/campus/laptop").stdout.splitlines() if "*" in line]
    assert "client" in best


def test_a_far_routers_longer_prefix_wins_and_multicast_still_reaches_both(lab):
    net = campus(lab, "a-near:10 a-far:50", near={"/campus": 0}, far={"/campus/lab": 0})
    serve(net["far"], "/campus/lab")
    near = net["near"].app("/campus")
    net.await_route("a", "/campus/lab", {"far": 50, "near": 51})
    assert fetch(net["a"], "/campus/lab", ndn.PATIENCE) == "far"
    near.expect_nothing(0)

    choose(net["a"], "/campus", "multicast")
    assert fetch(net["a"], "/campus/lab", ndn.PATIENCE) == "far"
    near.expect("interest")


def test_routes_are_listed_by_any_of_nfds_origins_and_an_unknown_one_is_an_error(router):
    peer = router.peer()
    for prefix, origin in ("/registered", 64), ("/configured", 66), ("/numbered", 7):
        router.route(prefix, peer.id, origin=origin)
    for origin, prefix in (
        ("autoreg", "/registered"),
        (64, "/registered"),
        ("autoconf", "/configured"),
        (7, "/numbered"),
    ):
        _, row = cli(router, "route", "--origin", origin).stdout.splitlines()
        assert row.startswith(prefix)
    refused = cli(router, "route", "--origin", "statc", check=False)
    assert refused.returncode == 2 and "static" in refused.stderr
