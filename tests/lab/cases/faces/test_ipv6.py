"""Faces over IPv6, and the interface that a link-local address belongs to."""

import socket

import pytest

from ndnlab import ndn
from ndnlab.exchanges import exchange
from ndnlab.management import find_face
from ndnlab.ndn import interest
from ndnlab.peers import dial, open_socket
from ndnlab.waiting import eventually, wait_until


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM], ids=["udp6", "tcp6"])
def test_full_faces_work_over_ipv6(router, kind):
    client, app = dial(router, kind, "::1"), router.app("/app")
    exchange(client, app, "/app/x")
    router.route("/client", find_face(router, client.uri)["face_id"])
    exchange(app, client, "/client/x")


def give_link_local_address(port):
    """Give a port an IPv6 link-local address that is usable at once."""
    address = f"fe80::{port.ip.rsplit('.')[-1]}"
    port.host.ip(f"addr flush dev {port.device} scope link")
    port.host.ip(f"addr add {address}/64 dev {port.device} nodad")
    return address


def test_a_link_local_face_uri_names_its_interface(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    give_link_local_address(near)
    uri = f"udp6://[{give_link_local_address(far)}%{near.device}]:6363"
    near.host.start(), far.host.start()
    near.host.route("/a", near.host.connect(uri))
    exchange(near.host.app(), far.host.app("/a"), "/a/x")
    assert uri in near.host.faces().values()
    eventually(lambda: f"udp6://[fe80::1%{far.device}]:6363" in far.host.faces().values(), True)


def link_local_face(port, own):
    """A UDP peer on port 6363 of `own`, which talks to the router."""
    sock = open_socket(port.host, socket.SOCK_DGRAM, socket.AF_INET6)
    with port.host.inside():
        scope = socket.if_nametoindex(port.device)
    sock.bind((own, 6363, 0, scope))
    sock.connect(("fe80::1", 6363, 0, scope))
    return ndn.Face(sock)


def wired_link_local(lab, **settings):
    """A router at fe80::1 and a bare host at fe80::2: the router, its port, and the other port."""
    near, far = lab.link(lab.host("r"), lab.host("far"))
    for n, port in enumerate((near, far), 1):
        port.host.ip(f"addr add fe80::{n}/64 dev {port.device} nodad")
    return near.host.start(**settings), near, far


def test_a_face_to_a_link_local_address_takes_its_interface_by_name(lab):
    router, near, far = wired_link_local(lab)
    upstream = link_local_face(far, "fe80::2")
    router.route("/far", router.admin.must("faces/create", uri=f"udp6://[fe80::2%{near.device}]:6363")["face_id"])
    exchange(router.app(), upstream, "/far/1")


def test_a_link_local_peer_is_listed_with_the_name_of_its_interface(lab):
    router, near, far = wired_link_local(lab)
    link_local_face(far, "fe80::2").send(interest("/hello"))
    uris = wait_until(lambda: [uri for uri in router.faces().values() if "fe80::2" in uri], 8, "it got no face")
    assert uris == [f"udp6://[fe80::2%{near.device}]:6363"]


def test_an_ipv6_multicast_face_is_found_by_its_group_and_interface(lab):
    router, near, _ = wired_link_local(lab, mcast="yes")
    uris = wait_until(lambda: [uri for uri in router.faces().values() if "ff02::1234" in uri], 8, "there is none")
    assert uris == [f"udp6://[ff02::1234%{near.device}]:56363"]
