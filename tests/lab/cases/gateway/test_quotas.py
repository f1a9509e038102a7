"""No host or stranger takes the room that other hosts need at a gateway."""

import itertools
import socket
import time

import pytest

from ndnlab.command_line import cli, listing
from ndnlab.config import BRISK, OPEN_GATEWAY
from ndnlab.gateways import complaint
from ndnlab.marks import beyond_reference
from ndnlab.ndn import Face, interest, name, tlv
from ndnlab.network import Network
from ndnlab.peers import dial, open_socket
from ndnlab.signing import ANCHORED_GATEWAY, ANNOUNCEMENTS, Identity, anchor, announce, announcing, registration
from ndnlab.topology import PAIR, router_name
from ndnlab.waiting import wait_until

pytestmark = beyond_reference
UDP, TCP = socket.SOCK_DGRAM, socket.SOCK_STREAM


def gateway_with(lab, quotas="", rib=ANCHORED_GATEWAY):
    """A running gateway, and its trust anchor."""
    gateway = lab.host("gateway")
    root = anchor(gateway)
    return gateway.start(rib=f"{rib}\ngateway {{ {quotas} }}"), root


def routed_gateway(lab, rib=ANCHORED_GATEWAY, more=""):
    """A network whose router a is a running gateway with these `more` sections, and its trust anchor."""
    net = Network(lab, PAIR, timers=BRISK | dict(build=5), nfd=dict(rib=rib))
    root = anchor(net["a"], net["b"])
    with open(net["a"].home / "nlsr.conf", "a") as conf:
        conf.write(more)
    return net.start("a"), root


def from_address(gateway, address):
    """A UDP client at one of the gateway's own loopback addresses."""
    sock = open_socket(gateway, UDP, socket.AF_INET6 if ":" in address else socket.AF_INET)
    sock.bind((address, 0))
    sock.connect(("::1" if ":" in address else "127.0.0.1", 6363))
    return Face(sock)


def refusals(gateway):
    return {row["reason"]: row["count"] for row in listing(gateway, "status")["refused_commands"]}


def padded(prefix, size):
    return name(prefix) + tlv(8, bytes(size))


def await_advertised(net, prefix):
    def is_known():
        return router_name("a") in cli(net["b"], "route", "explain", prefix, check=False).stdout

    net.start("b")
    wait_until(is_known, 60, f"the gateway said 200, and does not advertise {prefix}", every=0.5)


@pytest.mark.parametrize("verb", ["register", "announce"])
@pytest.mark.parametrize("kind, address", [(UDP, "127.0.0.2"), (UDP, "127.0.0.1"), (TCP, "127.0.0.1")])
def test_a_sender_without_a_certificate_cannot_keep_hosts_from_registering(lab, kind, address, verb):
    gateway, root = gateway_with(lab, rib=ANCHORED_GATEWAY + ANNOUNCEMENTS)
    alice, to = Identity("/ndn/alice", root), registration("/x")
    ports = [dial(gateway, kind) if kind == TCP else from_address(gateway, address) for _ in range(10)]
    at_alice = dial(gateway, kind)
    # No signature is looked at before the certificate comes, so one will do for all.
    tail = Identity("/ndn/nobody").tail(to)
    for n, wire in enumerate([interest(to, parameters=b"%d" % n, tail=tail) for n in range(5120)]):
        ports[n % 10].send(wire)
        if n % 50 == 0:
            time.sleep(0.005)
    time.sleep(0.3)

    def ask():
        return alice.register(at_alice, "/ndn/alice") if verb == "register" else announce(alice, at_alice, signed)

    signed = announcing(alice, "/ndn/alice")
    # On a busy machine the burst may overflow a socket, and a command that is lost is no refusal.
    assert (ask() or ask()) == 200


@pytest.mark.parametrize(
    "crowd", [[f"fd00::{n}" for n in range(1, 7)], [f"127.0.2.{n}" for n in range(1, 4)] * 2], ids=["ipv6", "ipv4"]
)
def test_senders_that_have_taken_every_face_make_way_for_a_host_and_take_none_of_a_host(lab, crowd):
    gateway = lab.host("gateway")
    root = anchor(gateway)
    gateway.start(rib=ANCHORED_GATEWAY, extra="face_system { general { max_on_demand_faces 8 } }")
    early = [from_address(gateway, "127.0.1.1") for _ in range(2)]
    for n, face in enumerate(early):
        assert Identity(f"/ndn/early/{n}", root).register(face, f"/ndn/early/{n}") == 200
    for address in filter(lambda address: ":" in address, crowd):
        gateway.ip(f"addr add {address}/64 dev lo nodad")
    ports = [from_address(gateway, address) for address in crowd]
    for port in ports:
        assert port.ask(interest("/x")).kind == "nack"
    assert sum(uri.startswith("udp") and ":56363" not in uri for uri in gateway.faces().values()) == 8

    for label, kind in ("alice", UDP), ("bob", TCP):
        assert Identity(f"/ndn/{label}", root).register(dial(gateway, kind), f"/ndn/{label}") == 200
    assert len(listing(gateway, "host")) == 4


def test_one_host_cannot_fill_the_name_lsa_of_its_gateway(lab):
    net, root = routed_gateway(lab)
    greedy, alice, serial = Identity("/ndn/greedy", root), Identity("/ndn/alice", root), itertools.count()
    codes = set()
    for size in [3900] * 4 + [400, 20, 0]:
        port = dial(net["a"], UDP)
        codes |= {greedy.register(port, padded(f"/ndn/greedy/{next(serial)}", size)) for _ in range(20)}
    assert codes == {200, 403}
    assert sum(host["bytes"] for host in listing(net["a"], "host")) <= 64 * 1024
    assert alice.register(net["a"].peer(), "/ndn/alice/at/home") == 200
    await_advertised(net, "/ndn/alice/at/home")


def test_the_keys_that_a_host_certifies_share_a_quota_at_all_addresses(lab):
    gateway, root = gateway_with(lab, "max_percent_per_issuer 5")
    site = Identity("/ndn/site", root)
    greedy = Identity("/ndn/site/greedy", site)
    codes = [
        Identity(f"/ndn/site/greedy/{n}", greedy).register(
            from_address(gateway, f"127.0.1.{n}"), padded(f"/ndn/site/greedy/{n}", 3900)
        )
        for n in range(1, 7)
    ]
    assert codes == [200] * 4 + [403] * 2  # 5% of 5% of 8 MiB, less an eighth
    assert refusals(gateway) == {"issuer_quota": 2} and greedy.key_name in complaint(gateway)
    assert Identity("/ndn/site/alice", site).register(gateway.peer(), padded("/ndn/site/alice", 3900)) == 200


@pytest.mark.parametrize("rib", [ANCHORED_GATEWAY, OPEN_GATEWAY], ids=["anchored", "any"])
@pytest.mark.parametrize(
    "addresses, other",
    [(["127.0.0.2"] * 3, "127.0.0.3"), (["fd00::1", "fd00::2", "fd00::3"], "fd00:0:0:1::1")],
    ids=["ipv4", "ipv6"],
)
def test_the_hosts_of_an_address_or_an_ipv6_subnet_share_a_quota(lab, rib, addresses, other):
    gateway, root = gateway_with(lab, "max_routes_per_address 2", rib)
    for address in filter(lambda address: ":" in address, [*addresses, other]):
        gateway.ip(f"addr add {address}/64 dev lo nodad")
    hosts = [Identity(f"/ndn/{n}", root) for n in range(4)]
    faces = [from_address(gateway, address) for address in [*addresses, other]]
    assert [hosts[n].register(faces[n], f"/ndn/{n}") for n in range(4)] == [200, 200, 403, 200]
    assert hosts[0].register(faces[2], "/ndn/0") == 200, "a host that moves within its address is refused"
    assert len(listing(gateway, "host")) == 3


def test_a_host_that_fills_its_address_leaves_room_for_the_first_route_of_others_there(lab):
    gateway, root = gateway_with(lab, "max_bytes_per_address 2000")
    greedy, port = Identity("/ndn/greedy", root), dial(gateway, UDP)
    assert {greedy.register(port, f"/ndn/greedy/{n}") for n in range(60)} == {200, 403}
    assert Identity("/ndn/alice", root).register(dial(gateway, UDP), "/ndn/alice") == 200


@pytest.mark.parametrize("quota", ["max_routes_per_host 2", "max_bytes_per_host 80"])
def test_a_host_at_its_quota_can_move_and_gains_nothing_by_it(lab, quota):
    gateway, root = gateway_with(lab, quota)
    alice = Identity("/ndn/alice", root)
    for face in dial(gateway, UDP), from_address(gateway, "127.0.0.2"), dial(gateway, TCP):
        assert [alice.register(face, f"/ndn/alice/{n}") for n in (1, 2, 3, 1)] == [200, 200, 403, 200]
        (host,) = listing(gateway, "host")
        assert host["remote"].endswith(f":{face.sock.getsockname()[1]}")
        assert list(gateway.fib()["/ndn/alice/2"]) == [host["face"]]


def test_a_gateway_refuses_what_its_own_prefix_filter_would_have_ignored(lab):
    net, root = routed_gateway(lab, more="prefix-filters { filter { deny /ndn/alice/secret  max-prefixes 3 } }")
    alice, face = Identity("/ndn/alice", root), net["a"].peer()
    assert [alice.register(face, f"/ndn/alice/{n}") for n in ("secret", 1, 2, 3, 2)] == [403, 200, 200, 403, 200]
    assert refusals(net["a"]) == {"filtered": 1, "lsa_full": 1}
    await_advertised(net, "/ndn/alice/2")


def test_a_gateway_counts_the_room_that_its_own_prefixes_take(lab):
    own = "".join(f"/own/{n}/{'x' * 960} 0\n" for n in range(8000))
    net, root = routed_gateway(lab, more=f"advertising {{\n{own}}}")
    alice, face = Identity("/ndn/alice", root), net["a"].peer()
    assert [alice.register(face, f"/ndn/alice/{n}") for n in (1, 2, 1)] == [200, 403, 200]
    assert "Name LSA" in complaint(net["a"])


def test_a_prefix_too_long_for_an_answer_is_refused(lab):
    gateway, root = gateway_with(lab)
    assert Identity("/ndn/alice", root).register(dial(gateway, TCP), padded("/ndn/alice", 6000)) == 414
    assert listing(gateway, "host") == []


def test_a_gateway_that_does_not_readvertise_takes_a_host_and_doctor_says_so(lab):
    net, root = routed_gateway(lab, rib=ANCHORED_GATEWAY.replace("yes", "no"))
    assert Identity("/ndn/alice", root).register(net["a"].peer(), "/ndn/alice") == 200
    assert "not advertised" in cli(net["a"], "host").stdout and "readvertise_nlsr" in complaint(net["a"])
    cli(net["a"], "advertise", "/ndn")
    assert "readvertise_nlsr" not in complaint(net["a"])


def test_a_host_cannot_use_the_announcement_of_another_or_an_old_one(lab):
    gateway, root = gateway_with(lab, "max_routes_per_host 1", ANCHORED_GATEWAY + ANNOUNCEMENTS)
    alice, bob, face = Identity("/ndn/alice", root), Identity("/ndn/bob", root), gateway.peer()
    assert announce(alice, face, announcing(alice, "/ndn/alice", age=3600)) == 403
    signed = announcing(alice, "/ndn/alice")
    assert announce(alice, face, signed) == 200
    assert announce(bob, gateway.peer(), signed) == 403
    assert list(gateway.fib()["/ndn/alice"]) == [face.id]
    assert announce(alice, face, announcing(alice, "/ndn/alice/more")) == 403
    assert refusals(gateway) == {"not_covered": 1, "quota": 1}
