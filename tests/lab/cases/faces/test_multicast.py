"""UDP and Ethernet multicast faces."""

import socket

import pytest

from ndnlab import ndn
from ndnlab.exchanges import exchange, forward, reaches, silent
from ndnlab.hosts import PERMANENT
from ndnlab.management import find_face
from ndnlab.ndn import NO_ROUTE, data, interest
from ndnlab.patching import edit_nfd_conf
from ndnlab.peers import ETHER_GROUP, GROUP_URI, UDP_GROUP, GroupFace, ether, open_socket, wired

MULTI_ACCESS = 1


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_full_a_multicast_face_talks_to_the_whole_group_and_never_nacks(lab, link):
    router, near, far = wired(lab, mcast="yes")
    group, app = GroupFace(far) if link == "udp" else ether(far, ETHER_GROUP), router.app("/app")
    face = find_face(router, GROUP_URI if link == "udp" else f"ether://[{ETHER_GROUP}]")
    assert (face["link_type"], face["persistency"], face["local"]) == (MULTI_ACCESS, PERMANENT, 0)
    router.route("/group", face["face_id"])
    exchange(group, app, "/app/x")
    exchange(app, group, "/group/x")
    group.send(interest("/nowhere"))
    group.refuse(forward(app, group, "/group/y"), NO_ROUTE)
    silent(group, app)


def test_the_unicast_mtu_does_not_fragment_udp_multicast(lab):
    """NFD drops every NDNLP fragment that comes on a UDP multicast face."""
    router, _, far = wired(lab, mcast="yes", udp="unicast_mtu 1400")
    group, producer = GroupFace(far), router.app("/a")
    find_face(router, "udp4://224.0.23.170:56363")
    producer.answer(forward(group, producer, "/a/x"), wire := data("/a/x", bytes(4000)))
    assert group.expect("data").wire == wire


def test_the_udp_group_may_have_the_unicast_port(lab):
    router, near, far = wired(lab, mcast="yes", udp="mcast_port 6363")
    member = ndn.Face(open_socket(far.host, socket.SOCK_DGRAM))
    member.sock.bind((UDP_GROUP[0], 6363))
    member.sock.setsockopt(
        socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(UDP_GROUP[0]) + socket.inet_aton(far.ip)
    )
    router.route("/group", find_face(router, f"udp4://{UDP_GROUP[0]}:6363")["face_id"])
    reaches(router.app(), member, "/group", 3)


def test_the_ethernet_group_may_be_the_broadcast_address(lab, monkeypatch):
    everyone = "ff:ff:ff:ff:ff:ff"
    edit_nfd_conf(monkeypatch, "ether\n  {{", f"ether\n  {{{{\n mcast_group {everyone}")
    router, _, far = wired(lab, mcast="yes")
    find_face(router, f"ether://[{everyone}]")
    reaches(ether(far, everyone), router.app("/a"), "/a", 3)
