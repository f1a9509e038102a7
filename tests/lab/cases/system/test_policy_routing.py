"""A face is judged by the route that its own packets take, and by the state of the port on that route."""

import pwd
import socket
from dataclasses import dataclass

import pytest

from ndnlab import ndn
from ndnlab.command_line import is_up
from ndnlab.exchanges import exchange, reaches
from ndnlab.hosts import Host, Port
from ndnlab.management import find_face
from ndnlab.marks import beyond_reference
from ndnlab.ndn import PATIENCE, interest
from ndnlab.peers import open_socket, upstream_on
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

NOBODY = pwd.getpwnam("nobody").pw_uid


@dataclass
class Path:
    """The way from a router to a peer's address, which only the router's table 100 has."""

    near: Port
    far: Host
    version: int
    own: str
    second: str  # another address of the router
    next_hop: str
    peer: str

    def ip(self, words):
        self.near.host.ip(f"-{self.version} " + words.format(**vars(self)))

    def uri(self, protocol):
        return f"{protocol}{self.version}://{self.peer if self.version == 4 else f'[{self.peer}]'}:6363"

    def socket(self, protocol):
        kind = socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM
        sock = open_socket(self.far, kind, socket.AF_INET if self.version == 4 else socket.AF_INET6)
        sock.bind((self.peer, 6363))
        return sock

    def client(self, protocol, called):
        sock = self.socket(protocol)
        sock.connect((called, 6363))
        return (ndn.StreamFace if protocol == "tcp" else ndn.Face)(sock)


@pytest.fixture(params=[4, 6], ids=["ipv4", "ipv6"])
def path(request, lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    lab.folder.chmod(0o755)
    if request.param == 4:
        path = Path(near, far.host, 4, near.ip, "10.77.1.3", far.ip, "192.0.2.9")
        path.ip(f"addr add {path.second}/24 dev {near.device}")
    else:
        path = Path(near, far.host, 6, "fd00::1", "fd00::3", "fd00::2", "2001:db8::9")
        path.ip(f"addr add {path.own}/64 dev {near.device} nodad")
        path.ip(f"addr add {path.second}/64 dev {near.device} nodad preferred_lft 0")
        far.host.ip(f"addr add {path.next_hop}/64 dev {far.device} nodad")
    far.host.ip(f"addr add {path.peer} dev lo")
    path.ip("route add default via {next_hop} table 100")
    return path


def await_state(router, face_id, up):
    wait_until(lambda: is_up(router, face_id) == up, PATIENCE, f"the face is not {'up' if up else 'down'}")


@pytest.mark.parametrize("rule", ["ipproto udp dport 6363", "sport 6363", f"uidrange {NOBODY}-{NOBODY}"])
def test_a_udp_face_follows_a_routing_rule_as_it_comes_and_goes(path, rule):
    path.ip("rule add ipproto tcp lookup 100")
    router, peer = path.near.host.start(extra="general { user nobody }"), path.client("udp", path.own)
    face_id = router.connect(path.uri("udp"))
    router.route("/far", face_id)
    assert not is_up(router, face_id)
    path.ip(f"rule add {rule} lookup 100")
    await_state(router, face_id, up=True)
    exchange(router.app(), peer, "/far/1")
    path.ip(f"rule del {rule} lookup 100")
    await_state(router, face_id, up=False)


def test_a_tcp_face_follows_a_routing_rule_that_selects_its_port(path):
    path.ip("rule add ipproto tcp dport 6363 lookup 100")
    router, server = path.near.host.start(), path.socket("tcp")
    server.listen()
    router.route("/far", face_id := router.connect(path.uri("tcp")))
    with server.accept()[0] as sock:
        await_state(router, face_id, up=True)
        exchange(router.app(), ndn.StreamFace(sock), "/far/1")


def test_a_tcp_face_connects_again_when_only_another_source_has_a_route(path):
    path.ip("route add {peer} via {next_hop} src {own}")
    router, server = path.near.host.start(), path.socket("tcp")
    server.listen()
    router.route("/far", face_id := router.connect(path.uri("tcp")))
    with server.accept()[0]:
        await_state(router, face_id, up=True)
        path.ip("route replace {peer} via {next_hop} src {second}")
        path.ip("rule add from {own} to {peer} unreachable")
        sock, (source, *_) = server.accept()
    with sock:
        assert source == path.second
        await_state(router, face_id, up=True)
        exchange(router.app(), ndn.StreamFace(sock), "/far/1")


@pytest.mark.parametrize("protocol", ["tcp", "udp"])
@pytest.mark.parametrize("called", ["own", "second"])
def test_a_caller_is_used_when_its_way_back_is_in_a_table_of_its_own(path, protocol, called):
    address = getattr(path, called)
    path.ip(f"rule add from {address} lookup 100")
    router = path.near.host.start()
    peer = path.client(protocol, address)
    assert peer.ask(interest("/nowhere")).kind == "nack"
    router.route("/far", face_id := find_face(router, path.uri(protocol))["face_id"])
    exchange(router.app(), peer, "/far/1")
    path.ip(f"rule del from {address} lookup 100")
    await_state(router, face_id, up=False)


def test_a_configured_face_comes_up_when_its_peer_calls_the_address_that_has_a_way_back(path):
    path.ip("rule add from {second} lookup 100")
    router, peer = path.near.host.start(), path.client("udp", path.second)
    router.route("/far", face_id := router.connect(path.uri("udp")))
    assert not is_up(router, face_id)
    peer.send(interest("/nowhere"))
    reaches(router.app(), peer, "/far")


def test_a_rule_for_the_source_that_the_kernel_chooses_decides_the_route(lab, path):
    unplugged, other_end = lab.link(path.near.host, path.far)
    path.far.ip(f"link set {other_end.device} down")
    path.ip(f"route add default dev {unplugged.device} table 200")
    path.ip("route add default via {next_hop}")
    router = path.near.host.start()
    face_id = router.connect(path.uri("udp"))
    assert is_up(router, face_id)
    path.ip("rule add from {own} to {peer} lookup 200")
    await_state(router, face_id, up=False)


def test_a_face_goes_down_with_the_next_hop_object_of_its_route(path):
    path.ip(f"nexthop add id 7 via {path.next_hop} dev {path.near.device}")
    path.ip("route add {peer} nhid 7")
    router = path.near.host.start()
    face_id = router.connect(path.uri("udp"))
    assert is_up(router, face_id)
    router.ip("nexthop del id 7")
    await_state(router, face_id, up=False)


@pytest.mark.parametrize("path", [4], indirect=True)
def test_a_caller_goes_down_with_the_route_that_a_brief_outage_of_its_port_removed(path):
    path.ip("route add {peer} via {next_hop}")
    router = path.near.host.start()
    assert path.client("udp", path.own).ask(interest("/nowhere"))
    face_id = find_face(router, path.uri("udp"))["face_id"]
    with router.paused():
        router.ip(f"link set {path.near.device} down")
        router.ip(f"link set {path.near.device} up")
    await_state(router, face_id, up=False)


@pytest.mark.parametrize("link", ["ether", "udp"])
def test_a_dormant_port_is_passed_over_until_it_is_let_in(lab, link):
    router = lab.host("r")
    first, second = lab.link(router, lab.host("first")), lab.link(router, lab.host("second"))
    app = router.start().app()
    best, backup = upstream_on(*first, "/a", link, cost=1), upstream_on(*second, "/a", link, cost=2)
    reaches(app, best, "/a")
    router.ip(f"link set {first[0].device} mode dormant state dormant")  # 802.1X or WPA has not let it in
    await_state(router, best.id, up=False)
    reaches(app, backup, "/a")
    router.ip(f"link set {first[0].device} state up")
    reaches(app, best, "/a")
