"""Unicast UDP and Ethernet faces."""

import socket

from ndnlab.exchanges import exchange, silent
from ndnlab.hosts import ON_DEMAND
from ndnlab.management import find_face, statuses
from ndnlab.ndn import interest
from ndnlab.peers import dial, ether, wired


def test_core_each_udp_sender_gets_an_on_demand_face_of_its_own(lab):
    router, near, far = wired(lab)
    producer, senders = router.app("/a"), [dial(far.host, socket.SOCK_DGRAM, near.ip) for _ in range(2)]
    for i, sender in enumerate(senders * 2):
        exchange(sender, producer, f"/a/{i}")
    silent(*senders)
    faces = [find_face(router, sender.uri) for sender in senders]
    assert [(face["persistency"], face["local"], face["in_interests"]) for face in faces] == [(ON_DEMAND, 0, 2)] * 2
    router.route("/back", faces[1]["face_id"])
    exchange(producer, senders[1], "/back/x")


def test_core_an_ethernet_face_carries_short_packets_despite_their_padding(lab):
    router, near, far = wired(lab)
    neighbor, app = ether(far, near.mac), router.app("/app")
    router.route("/far", router.connect(f"ether://[{far.mac}]", f"dev://{near.device}"))
    exchange(app, neighbor, "/far/x")
    exchange(neighbor, app, "/app/x")
    neighbor.send(interest("/app/y").ljust(60, b"\xa5"))
    app.expect("interest", "/app/y")
    silent(app)


def test_core_an_ethernet_sender_gets_an_on_demand_face_if_it_addresses_the_router(lab):
    router, near, far = wired(lab)
    producer = router.app("/a")
    ether(far, "02:00:00:00:00:99").send(interest("/a/elsewhere"))
    silent(producer)
    exchange(ether(far, near.mac), producer, "/a/x")
    face = find_face(router, f"ether://[{far.mac}]")
    assert (face["local_uri"], face["persistency"], face["mtu"]) == (f"dev://{near.device}", ON_DEMAND, 1500)


def test_a_udp_face_gives_the_local_address_that_it_sends_from(lab):
    router, near, far = wired(lab)
    face_id = router.connect(f"udp4://{far.ip}:6363")
    assert statuses(router)[face_id]["local_uri"] == f"udp4://{near.ip}:6363"
