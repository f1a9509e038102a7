"""Faces follow the host's interfaces, addresses and IP routes."""

import itertools
import os
import resource
import socket
import time

import pytest

from ndnlab import ndn
from ndnlab.command_line import is_up
from ndnlab.exchanges import exchange, reaches
from ndnlab.management import find_face
from ndnlab.marks import beyond_reference
from ndnlab.ndn import PATIENCE, interest
from ndnlab.peers import GROUP_URI, GroupFace, dial, ether, open_socket, upstream_on, wired
from ndnlab.waiting import wait_until


@pytest.mark.parametrize("spare_is", ["up", "down"])
def test_an_unused_port_that_covers_a_peers_address_does_not_stop_its_face(lab, spare_is):
    router, near, far = wired(lab)
    far.host.ip("addr add 172.17.5.5/32 dev lo")
    router.ip(f"route add 172.17.5.0/24 via {far.ip}")
    router.ip("link add spare type veth peer name unplugged")
    router.ip("addr add 172.17.0.1/16 dev spare")
    router.ip(f"link set spare {spare_is}")
    peer = ndn.Face(open_socket(far.host, socket.SOCK_DGRAM))
    peer.sock.bind(("172.17.5.5", 6363))
    router.route("/a", router.connect("udp4://172.17.5.5:6363"))
    reaches(router.app(), peer, "/a", 3)


@beyond_reference
def test_traffic_takes_the_backup_when_a_port_loses_its_address_with_its_carrier(lab):
    router = lab.host("r")
    (near, far), other = lab.link(router, lab.host("first")), lab.link(router, lab.host("second"))
    app = router.start().app()
    upstream_on(near, far, "/a", cost=1)
    backup = upstream_on(*other, "/a", cost=2)
    far.host.ip(f"link set {far.device} down")
    reaches(app, backup, "/a")
    router.ip(f"addr flush dev {near.device}")  # as systemd-networkd and NetworkManager do
    time.sleep(1)
    reaches(app, backup, "/a", 3)


@beyond_reference
@pytest.mark.parametrize("way", ["gateway", "point-to-point"])
def test_a_udp_face_goes_down_with_the_only_port_that_leads_to_its_peer(lab, way):
    router, near, far = wired(lab)
    router.ip(
        f"route add 10.9.0.2 via {far.ip}" if way == "gateway" else f"addr add 10.9.0.1 peer 10.9.0.2 dev {near.device}"
    )
    face = router.connect("udp4://10.9.0.2:6363")
    wait_until(lambda: is_up(router, face), PATIENCE, "the face is not up")
    far.host.ip(f"link set {far.device} down")
    wait_until(lambda: not is_up(router, face), 4, "the face is still up")


def test_a_udp_multicast_face_keeps_its_routes_while_its_address_is_renewed(lab):
    router, near, far = wired(lab, mcast="yes")
    group = GroupFace(far)
    router.route("/group", find_face(router, GROUP_URI)["face_id"])
    router.ip(f"addr del {near.ip}/24 dev {near.device}")
    time.sleep(0.5)
    router.ip(f"addr add {near.ip}/24 dev {near.device}")
    reaches(router.app(), group, "/group", 3)


def static_face(uri, port):
    return f"faces {{ face {{\n face-uri {uri}\n local-uri dev://{port.device}\n routes {{ /a 0 }}\n}} }}"


@beyond_reference
def test_a_configured_multicast_face_hears_its_group_after_its_port_was_lent_to_a_container(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    router, container, group = near.host.start(extra=static_face(GROUP_URI, near)), lab.host("c"), GroupFace(far)
    producer = router.app("/app")
    reaches(group, producer, "/app")
    router.ip(f"link set {near.device} netns {container.netns}")
    time.sleep(0.5)
    container.ip(f"link set {near.device} netns {router.netns}")
    router.ip(f"addr add {near.ip}/24 dev {near.device}")
    router.ip(f"link set {near.device} up")
    reaches(group, producer, "/app", 4)


@beyond_reference
def test_a_udp_face_through_one_port_loses_nothing_on_a_narrow_path(lab):
    middle = lab.host("middle")
    (near, inner), (outer, far) = lab.link(lab.host("r"), middle), lab.link(middle, lab.host("far"), mtu=1300)
    middle.run("sysctl", "net.ipv4.ip_forward=1")
    near.host.ip(f"route add default via {inner.ip}")
    far.host.ip(f"route add default via {outer.ip}")
    peer = ndn.Face(open_socket(far.host, socket.SOCK_DGRAM))
    peer.sock.bind((far.ip, 6363))
    app = near.host.start(extra=static_face(f"udp4://{far.ip}:6363", near)).app()
    reaches(app, peer, "/a")
    app.send(interest("/a/large", parameters=bytes(1350)))
    peer.expect("interest", timeout=3)


@beyond_reference
@pytest.mark.parametrize(
    "client, first, second", [("10.9.0.9", "10.9.0.1", "10.9.0.2"), ("fd00::9", "fd00::8", "fd00::1")], ids=["v4", "v6"]
)
def test_a_udp_reply_comes_from_the_address_that_the_peer_called(lab, client, first, second):
    router, near, far = wired(lab)
    for port, address in (far, client), (near, first), (near, second):
        port.host.ip(f"addr add {address}/{'64 nodad' if ':' in address else 24} dev {port.device}")
    producer = router.app("/a")
    for i, address in enumerate((first, second)):
        exchange(dial(far.host, socket.SOCK_DGRAM, address), producer, f"/a/{i}")


@beyond_reference
@pytest.mark.parametrize("spare", [0, 1])
def test_a_carrier_that_returns_while_descriptors_are_short_is_noticed_afterwards(lab, spare):
    router, near, far = wired(lab)
    router.run("sysctl", f"net.ipv6.conf.{near.device}.disable_ipv6=1")  # no later address prompts another look
    app, peer, pid = router.app(), upstream_on(near, far, "/a", "ether"), router.daemons[0].pid
    far.host.ip(f"link set {far.device} down")
    wait_until(lambda: not is_up(router, peer.id), PATIENCE, "the face is still up")
    time.sleep(0.5)
    free = next(n for n in itertools.count() if not os.path.lexists(f"/proc/{pid}/fd/{n}"))
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (free + spare, limits[1]))
    far.host.ip(f"link set {far.device} up")
    time.sleep(2)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    reaches(app, ether(far, near.mac), "/a")
