"""Neighbours: strangers, translated addresses, remade faces, and routers that differ, fall silent or stop."""

import hashlib
import socket
import time
import zlib
from collections.abc import Callable
from typing import Any

import pytest

from ndnlab import ndn
from ndnlab.command_line import cli, listing, reasons, signed
from ndnlab.config import STOCK
from ndnlab.exchanges import fetch
from ndnlab.hosts import Host, Lab
from ndnlab.management import find_face
from ndnlab.marks import beyond_reference, needs, require_both_routers
from ndnlab.ndn import interest, name, tlv
from ndnlab.network import Network, edit, restart, running
from ndnlab.peers import dial
from ndnlab.streams import TOLERATED, beside_nlsr, streaming
from ndnlab.topology import PAIR, Topology, router_name, site
from ndnlab.trunks import add_rule
from ndnlab.waiting import wait_until


def stranger_between(lab: Lab, net: Network, kind: int) -> tuple[ndn.Face, Callable[[], None]]:
    """A stranger's face to a, and a function that passes on to a what b says to a Hello in a's name."""
    stranger = lab.host("stranger")
    at_a, at_b = (dial(stranger, kind, lab.link(stranger, net[label])[1].ip) for label in "ab")
    hello = name(f"{router_name('b')}/nlsr/INFO") + tlv(8, tlv(ndn.NAME, name(router_name("a"))))
    reply = at_b.ask(interest(hello, can_be_prefix=True, must_be_fresh=True), 5)
    assert reply and reply.kind == "data"
    return at_a, lambda: at_a.send(reply.wire)


def psync_reply(routers: list[str]) -> bytes:
    """Sync Data which says that each of `routers` has a Name LSA."""
    entries = b"".join(tlv(ndn.NAME, name(f"/localhop/ndn/nlsr/LSA/{router}/NAME") + tlv(8, 1)) for router in routers)
    called = name(f"/localhop/ndn/nlsr/sync/v=12/x/y/v={time.time_ns()}/seg=0")
    content = tlv(21, zlib.compress(tlv(128, entries)))
    covered = tlv(ndn.NAME, called) + tlv(20, tlv(26, tlv(50, 0))) + content + tlv(22, tlv(27, 0))
    return tlv(ndn.DATA, covered + tlv(23, hashlib.sha256(covered).digest()))


@beyond_reference
@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM], ids=["udp", "tcp"])
def test_a_stranger_cannot_keep_the_adjacency_with_a_dead_router_up(lab, kind):
    net = running(signed(lab, Topology.of("a-b:10 b-d:10 a-c:20 c-d:20")))
    _, replay = stranger_between(lab, net, kind)

    def is_down() -> bool:
        replay()
        return "b" not in net.routes("a").get(router_name("b"), {})

    with net["b"].paused():
        wait_until(is_down, 30, "a still routes to b, which has answered nothing", every=0.05)


@beyond_reference
def test_a_stranger_cannot_keep_a_new_router_out_of_the_network(lab):
    net = signed(lab, Topology.of("a-b:10 a-c:10"))
    net.start("a", "b").converge(PAIR, seconds=30)
    at_a, replay = stranger_between(lab, net, socket.SOCK_DGRAM)
    # The pause stands for the round trip of a long link, during which a's Hello is unanswered.
    with net["b"].paused():
        for _ in range(40):
            replay()
            time.sleep(0.05)
        for batch in range(30):
            at_a.send(psync_reply([f"x/{batch}/{n}" for n in range(2000)]))
            replay()
    net.start("c").await_route("a", site("c"), {"c": 10}, 30)
    assert len(listing(net["a"], "lsdb")) == 3


@beyond_reference
@pytest.mark.parametrize("link", ["udp", "ether"])
def test_an_adjacency_and_a_static_route_return_after_their_face_is_made_again_under_traffic(lab, link):
    net = Network(lab, PAIR, link=link, timers=dict(hello=5, build=0, calculate=0))
    a, uri = net["a"], net.face_uri("a", "b")
    local = f"dev://{net.ports['a', 'b'].device}"
    port = f"local-uri {local}" if link == "ether" else ""
    edit(a, "hyperbolic", f"faces {{ face {{ face-uri {uri}  {port}  routes {{ /static 7 }} }} }}\nhyperbolic")
    running(net)
    # A new port's IPv6 address arrives after a second or two, and makes a router look at all its faces again.
    time.sleep(4)
    a.admin.must("faces/destroy", face_id=next(face for face, remote in a.faces().items() if remote == uri))
    fetch(net["b"], site("a"), 0.1)
    find_face(a, uri, 20)
    a.connect(uri, local if link == "ether" else None)
    net.await_route("a", site("b"), {"b": 10}, 25)
    net.await_route("a", "/static", {"b": 7}, 5)


class Renamed(Network):
    """Two routers whose files call each other by `uris`: {(router, neighbour): URI}."""

    def __init__(self, lab: Lab, uris: dict[tuple[str, str], str], **options: Any) -> None:
        self.uris = uris
        super().__init__(lab, PAIR, **options)

    def face_uri(self, label: str, neighbor: str) -> str:
        return self.uris[label, neighbor]


def behind_services(lab: Lab, scheme: str, **options: Any) -> Network:
    """As in a cluster: a router is called at its service's address, and sends from its own."""
    uris = {("a", "b"): f"{scheme}://10.77.1.102:6363", ("b", "a"): f"{scheme}://10.77.1.101:6363"}
    net = Renamed(lab, uris, **options)
    add_rule(net["a"], "nat", "output", "ip daddr 10.77.1.102 dnat to 10.77.1.2")
    add_rule(net["b"], "nat", "output", "ip daddr 10.77.1.101 dnat to 10.77.1.1")
    return net


@needs("nft")
@beyond_reference
@pytest.mark.parametrize(
    "scheme, sync", [("udp4", "psync"), ("tcp4", "psync"), ("udp4", "svs"), ("udp4", "chronosync")]
)
def test_routers_that_call_each_other_by_translated_addresses_exchange_routes(lab, scheme, sync):
    net = running(behind_services(lab, scheme, sync=sync, timers=STOCK))
    wait_until(lambda: listing(net["a"], "neighbor")[0]["synchronized"], 15, lambda: reasons(net["a"]))
    restart(net, "a")
    net.converge(seconds=15)


@needs("nft")
@pytest.mark.parametrize("sync", ["psync", "svs"])
def test_an_nlsr_neighbour_that_is_called_by_a_translated_address_exchanges_routes(lab, sync):
    require_both_routers()
    running(behind_services(lab, "udp4", sync=sync, mixed=True))


@beyond_reference
@pytest.mark.parametrize("scheme", ["tcp4", "ether"])
def test_routers_that_call_each_other_over_different_transports_exchange_routes(lab, scheme):
    class Uneven(Network):
        def face_uri(self, label: str, neighbor: str) -> str:
            far = self.ports[neighbor, label]
            if label == "a":
                return f"ether://[{far.mac}]" if scheme == "ether" else f"tcp4://{far.ip}:6363"
            return super().face_uri(label, neighbor)

    running(Uneven(lab, PAIR, timers=STOCK))


@pytest.mark.parametrize("ours", "bz")
def test_a_silent_link_to_nlsr_is_announced_whichever_way_the_interests_cross_it(lab, ours):
    require_both_routers()
    net = beside_nlsr(lab, "a-b:10 b-c:10 c-z:10 a-d:20 d-z:20", "c")
    stream = streaming(net, "a", "z")
    time.sleep(1)
    net.silence(ours, "c")
    time.sleep(5)
    stream.must_have_lost_less_than(TOLERATED)
    assert f"{router_name('c')}: silent" in cli(net[ours], "events").stdout


def problem_kinds(router: Host) -> dict[str, str]:
    return {problem["subject"]: problem["kind"] for problem in listing(router, "status")["problems"]}


def test_doctor_names_the_nlsr_routers_that_cannot_read_our_name_lsa(lab):
    require_both_routers()
    net = Network(lab, Topology.of("a-b:10 b-c:10 c-d:10"), mixed=True)
    edit(net["a"], "general\n{", "general\n{\n  name-lsa-format 24.08")
    net.start()
    expected = dict.fromkeys([router_name("b"), router_name("d")], "name_lsa_format")
    wait_until(lambda: problem_kinds(net["a"]) == expected, 90, lambda: str(problem_kinds(net["a"])), every=1)
    assert "name-lsa-format" in cli(net["a"], "doctor", check=False).stdout


@beyond_reference
def test_a_neighbour_that_has_stopped_is_shown_as_stopped_until_it_returns(lab):
    net = running(Network(lab, PAIR, timers=STOCK))
    net["b"].stop_cleanly()
    assert "it has stopped" in reasons(net["a"])
    wait_until(lambda: listing(net["a"], "neighbor")[0]["state"] == "down", 15, "b is still up")
    assert problem_kinds(net["a"]) == {router_name("b"): "neighbor_stopped"}
    assert "it has stopped" in cli(net["a"], "events").stdout
    net.start("b").converge(seconds=15)
    assert not problem_kinds(net["a"])
