"""Traffic to and from a host whose link goes silent, or that moves."""

import socket
import time

import pytest

from ndnlab import ndn
from ndnlab.exchanges import drain, exchange, fetch, serve
from ndnlab.gateways import ADVERTISING_GATEWAY, dual_homed
from ndnlab.hosts import PERSISTENT
from ndnlab.link_faults import lose, mend
from ndnlab.management import CLIENT, LOCALHOP, choose
from ndnlab.marks import beyond_reference, needs_ndnsec, require_both_routers
from ndnlab.network import Network
from ndnlab.peers import dial
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.streams import TOLERATED, Stream, running
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until
from ndnlab.websocket import visit

pytestmark = beyond_reference
HOSTED = "/ndn/bob/app"
TRIANGLE = "c-g:10 c-k:20 g-k:20"  # a consumer c, and the gateways g and k
APART = "c-g:10 c-k:20"  # the way from g to k leads back through c
LAST_RESORT = 1_000_000_000


def gateways(lab, links=TRIANGLE, workers=1):
    return running(lab, links, nfd=dict(rib=ADVERTISING_GATEWAY, extra=f"dataplane {{ workers {workers} }}"))


def wired_host(lab, net, program=UNDER_TEST):
    """A host that serves HOSTED, and its link to each gateway. It has no faces yet."""
    if program == REFERENCE:
        require_both_routers()
    host = lab.host("host")
    host.run("ndnsec", "key-gen", "/ndn/bob")
    links = {label: lab.link(host, net[label]) for label in "gk"}
    serve(host.start(program, rib="auto_prefix_propagate\n{\n}\n"), HOSTED)
    return host, links


def attach(link, cost=0, scheme="udp4"):
    """Give the host a face to a gateway, and wait until it has registered there; the face's id."""
    own, gateway = link
    uris = (
        [f"ether://[{gateway.mac}]", f"dev://{own.device}"] if scheme == "ether" else [f"{scheme}://{gateway.ip}:6363"]
    )
    face = own.host.connect(*uris)
    for prefix in LOCALHOP, "/":
        own.host.route(prefix, face, cost=cost)

    def has_registered():
        costs = gateway.host.fib().get("/ndn/bob", {}).values()
        return any(cost <= 15 for cost in costs)  # a way through the other gateway costs more

    wait_until(has_registered, 15, "the host has not registered")
    return face


def is_last_resort(router, prefix):
    return any(cost >= LAST_RESORT for cost in router.fib()[prefix].values())


def must_fail_over(*streams):
    for stream in streams:
        wait_until(stream.is_flowing, 15, f"traffic for {stream.prefix} has not come back")
    for stream in streams:
        stream.must_have_lost_less_than(TOLERATED)


@needs_ndnsec
@pytest.mark.parametrize(
    ("scheme", "links", "workers"),
    [("udp4", TRIANGLE, 1), ("udp4", APART, 4), ("tcp4", APART, 2), ("ether", TRIANGLE, 2)],
)
def test_traffic_to_and_from_a_host_takes_its_second_gateway_while_the_first_link_is_silent(
    lab, scheme, links, workers
):
    net = gateways(lab, links, workers)
    host, wires = wired_host(lab, net)
    attach(wires["g"], scheme=scheme)
    attach(wires["k"], cost=5, scheme=scheme)
    serve(net["c"], site("c"))
    streams = Stream(net["c"], HOSTED), Stream(net["g"], HOSTED), Stream(host, site("c"))
    lose(*wires["g"])
    time.sleep(3)
    must_fail_over(*streams)
    assert is_last_resort(net["g"], "/ndn/bob") and is_last_resort(host, "/")

    mend(*wires["g"])
    wait_until(lambda: net.routes("c")["/ndn/bob"].get("g") == 25, 30, "the first gateway has not taken the host back")
    wait_until(lambda: not is_last_resort(host, "/"), 30, "the host has not taken the first gateway back")


@needs_ndnsec
def test_an_nlsr_router_between_the_gateways_leaves_the_one_at_which_the_host_is_silent(lab):
    require_both_routers()
    net = Network(lab, Topology.of(APART), nfd=dict(rib=ADVERTISING_GATEWAY))
    net.programs["c"] = REFERENCE
    net.start().converge()
    _, wires = wired_host(lab, net)
    attach(wires["g"])
    attach(wires["k"], cost=5)
    net.await_route("c", "/ndn/bob", {"g": 25, "k": 35})
    stream = Stream(net["c"], HOSTED)
    lose(*wires["g"])
    wait_until(lambda: net.routes("c")["/ndn/bob"].keys() == {"k"}, 15, "NLSR still has the first gateway")
    wait_until(stream.is_flowing, 15, "traffic has not come back")
    stream.stop()


@needs_ndnsec
@pytest.mark.parametrize("links", [TRIANGLE, APART])
def test_a_host_that_is_nfd_moves_between_two_gateways_under_traffic(lab, links):
    net = gateways(lab, links)
    host, wires = wired_host(lab, net, REFERENCE)
    lose(*wires["k"])
    face = attach(wires["g"])
    serve(net["c"], site("c"))
    for old, new in "gk", "kg":
        streams = Stream(net["c"], HOSTED), Stream(net[old], HOSTED), Stream(host, site("c"))
        mend(*wires[new])
        lose(*wires[old])
        # The old gateway is told nothing. NFD registers again when /localhop/nfd loses its last route and gains one.
        host.admin.must("faces/destroy", face_id=face)
        wait_until(lambda: LOCALHOP not in host.fib(), 15, "the host still has its old gateway")
        face = attach(wires[new])
        time.sleep(3)
        must_fail_over(*streams)
        assert is_last_resort(net[old], "/ndn/bob")


@needs_ndnsec
def test_an_nfd_host_that_is_set_up_for_two_gateways_fails_over_in_both_directions(lab):
    net = gateways(lab)
    require_both_routers()
    host = lab.host("host")
    host.run("ndnsec", "key-gen", "/ndn/bob")
    host.start(REFERENCE, rib="auto_prefix_propagate\n{\n}\n")
    choose(host, LOCALHOP, "multicast")
    choose(host, "/", "asf")
    wires = {label: lab.link(host, net[label]) for label in "gk"}
    for cost, (_, gateway) in enumerate(wires.values()):
        face = host.connect(f"udp4://{gateway.ip}:6363")
        host.route(LOCALHOP, face)
        host.route("/ndn", face, cost=cost + 1)
    choose(host, HOSTED, "best-route")
    serve(host, HOSTED)
    net.await_route("c", "/ndn/bob", {"g": 10, "k": 20})
    serve(net["c"], site("c"))
    incoming, outgoing = Stream(net["c"], HOSTED), Stream(host, site("c"))
    lose(*wires["g"])
    time.sleep(3)
    must_fail_over(incoming)
    wait_until(outgoing.is_flowing, 15, "ASF has not left the silent gateway")
    outgoing.stop()


@needs_ndnsec
def test_an_nfd_host_with_a_persistent_face_leaves_a_gateway_that_stops(lab):
    net = gateways(lab)
    host, wires = wired_host(lab, net, REFERENCE)
    host.admin.must("faces/update", face_id=attach(wires["g"]), persistency=PERSISTENT)
    host.route("/", host.connect(f"udp4://{wires['k'][1].ip}:6363"), cost=5)
    serve(net["c"], site("c"))
    stream = Stream(host, site("c"))
    net["g"].stop_cleanly()
    time.sleep(2)
    must_fail_over(stream)


def test_an_idle_host_fetches_through_its_second_gateway_when_the_first_has_died(lab):
    host, first, _ = dual_homed(lab, timers="refresh_interval 300")
    first.stop()
    assert fetch(host, "/news", 4) == "second"


@pytest.mark.parametrize("scheme", ["udp", "tcp", "ws"])
def test_a_client_that_never_answered_loses_to_its_registration_at_another_gateway(lab, scheme):
    net = running(lab, "g-k:10", nfd=dict(rib=ADVERTISING_GATEWAY, extra="face_system { websocket { listen yes } }"))
    client = lab.host("client")

    def connect(gateway):
        address = lab.link(client, gateway)[1].ip
        if scheme == "ws":
            return visit(client, address=address)
        return dial(client, socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM, address)

    before, after = connect(net["g"]), connect(net["k"])
    for face in before, after:
        face.must("rib/register", top=LOCALHOP, name="/laptop", origin=CLIENT, cost=15)
    net.await_route("g", "/laptop", {"k": 25})
    exchange(net["g"].app(), after, "/laptop/1")

    before.send(ndn.interest("/any"))
    wait_until(lambda: not is_last_resort(net["g"], "/laptop"), 15, "a frame has not restored the route")


def test_a_client_that_has_a_new_address_is_asked_there_first_whatever_its_origin(lab):
    gateway = lab.host("gateway").start(rib=ADVERTISING_GATEWAY)
    before, after = gateway.peer(), gateway.peer()
    for face in before, after:
        face.must("rib/register", top=LOCALHOP, name="/laptop")
    exchange(gateway.app(), after, "/laptop/1")
    before.expect_nothing(0)


def test_a_client_that_ignores_probes_is_not_polled_while_idle_and_keeps_its_only_route(lab):
    net = gateways(lab, "c-g:10")
    net["g"].peer("/", cost=100)
    client, consumer = net["g"].peer(), net["c"].app()
    client.must("rib/register", top=LOCALHOP, name="/laptop", origin=CLIENT, cost=15)
    net.await_route("c", "/laptop", {"g": 25})
    client.expect_nothing(2)

    consumer.send(ndn.interest("/laptop/none", lifetime=500))
    _, *probes = drain(client, quiet=1.5)
    assert probes and all(ndn.uri(probe.name).startswith("/localhop/liveness/") for probe in probes)
    assert net.routes("c")["/laptop"] == {"g": 25}
    consumer.send(ndn.interest("/laptop/1"))
    wait_until(lambda: ndn.name("/laptop/1") in [packet.name for packet in drain(client)], 5, "it was cut off")
