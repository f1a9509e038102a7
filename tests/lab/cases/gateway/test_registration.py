"""Hosts that register their prefixes at a gateway."""

from ndnlab.command_line import cli
from ndnlab.config import OPEN_GATEWAY
from ndnlab.exchanges import fetch, serve
from ndnlab.management import CLIENT, LOCALHOP
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest
from ndnlab.network import Network, running
from ndnlab.topology import PAIR, Topology
from ndnlab.waiting import wait_until

GATEWAY = "localhop_security { trust-anchor any }\nreadvertise_nlsr yes"


def test_remote_registration_is_off_unless_configured(router):
    response = router.peer().command("rib/register", top=LOCALHOP, name="/phone", timeout=1)
    assert response is None or response.code != 200


def test_remote_registration_points_at_the_incoming_face(lab):
    gateway = lab.host("gateway").start(rib=OPEN_GATEWAY)
    phone = gateway.peer()
    body = phone.must("rib/register", top=LOCALHOP, name="/phone", origin=CLIENT, cost=15)
    assert (body["face_id"], body["origin"], body["cost"]) == (phone.id, CLIENT, 15)
    gateway.app().send(interest("/phone/x"))
    phone.expect("interest", "/phone/x")


def test_remote_registration_is_soft_state(lab):
    gateway = lab.host("gateway").start(rib=OPEN_GATEWAY)
    gateway.peer().must("rib/register", top=LOCALHOP, name="/phone", origin=CLIENT, expiration=1500)
    assert "/phone" in gateway.fib()
    wait_until(lambda: "/phone" not in gateway.fib(), 5, "the route did not expire")


def test_localhop_offers_only_the_rib(lab):
    phone = lab.host("gateway").start(rib=OPEN_GATEWAY).peer()
    response = phone.command("faces/destroy", top=LOCALHOP, face_id=phone.id, timeout=1)
    assert response is None or response.code != 200


def test_client_routes_are_readvertised_until_their_face_goes(lab):
    net = Network(lab, Topology.of("a-b:10"), nfd=dict(rib=OPEN_GATEWAY + "readvertise_nlsr yes")).start()
    net.converge()
    phone = net["a"].peer("/static")
    phone.must("rib/register", top=LOCALHOP, name="/phone", origin=CLIENT, cost=0)
    net.await_route("b", "/phone", {"a": 10})
    assert "/static" not in net.routes("b")
    net["a"].admin.must("faces/destroy", face_id=phone.id)
    net.await_route("b", "/phone", {})


@beyond_reference
def test_hosts_are_reachable_soon_after_their_gateway_restarts(lab):
    net, laptop = running(Network(lab, PAIR, nfd=dict(rib=GATEWAY))), lab.host("laptop")
    cli(laptop, "key", "generate", "/ndn/laptop")
    _, far = lab.link(laptop, net["a"])
    laptop.start(rib="auto_prefix_propagate { }")
    laptop.route("/localhop/nfd", laptop.connect(f"udp4://{far.ip}:6363"))
    serve(laptop, "/ndn/laptop/app")
    wait_until(lambda: fetch(net["b"], "/ndn/laptop/app", 0.5), 10, "the host was never reachable")
    net["a"].stop_cleanly()
    net.start("a").converge()
    wait_until(lambda: fetch(net["b"], "/ndn/laptop/app", 0.5), 8, "the host is still cut off")
