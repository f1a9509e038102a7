"""How long a face lasts."""

import socket
import time

import pytest

from ndnlab.exchanges import drain, exchange, refusal, silent
from ndnlab.hosts import PERSISTENT
from ndnlab.management import find_face, statuses
from ndnlab.ndn import NO_ROUTE, PATIENCE, interest
from ndnlab.peers import ETHER_GROUP, dial, ether, open_socket, wired
from ndnlab.waiting import wait_until


def test_full_only_an_idle_on_demand_face_times_out(lab):
    router = lab.host("r").start(udp="idle_timeout 2")
    idle, busy, kept = senders = [dial(router, socket.SOCK_DGRAM) for _ in range(3)]
    assert [refusal(sender, "/nowhere") for sender in senders] == [NO_ROUTE] * 3
    ids = [find_face(router, sender.uri)["face_id"] for sender in senders]
    router.admin.must("faces/update", face_id=ids[2], persistency=PERSISTENT)
    for _ in range(28):  # NFD notices after one to two timeouts
        refusal(busy, "/nowhere")
        time.sleep(0.2)
    assert [face_id in statuses(router) for face_id in ids] == [False, True, True]
    assert refusal(idle, "/nowhere") == NO_ROUTE
    assert find_face(router, idle.uri)["face_id"] not in ids


def test_full_a_permanent_udp_face_outlasts_a_closed_port(router):
    consumer, upstream = router.app(), router.peer("/a")
    address = upstream.sock.getsockname()
    upstream.sock.close()
    for i in range(3):
        consumer.send(interest(f"/a/lost/{i}"))
        drain(consumer)
    upstream.sock = open_socket(router, socket.SOCK_DGRAM)
    upstream.sock.bind(address)
    upstream.sock.connect(("127.0.0.1", 6363))
    exchange(consumer, upstream, "/a/x")


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_full_a_permanent_face_works_again_after_its_interface_goes_down_and_up(lab, link):
    router, near, far = wired(lab)
    consumer, upstream = (
        router.app(),
        dial(far.host, socket.SOCK_DGRAM, near.ip) if link == "udp" else ether(far, near.mac),
    )
    uris = [upstream.uri] if link == "udp" else [f"ether://[{far.mac}]", f"dev://{near.device}"]
    router.route("/a", router.connect(*uris))
    exchange(consumer, upstream, "/a/before")
    router.ip(f"link set {near.device} down")
    consumer.send(interest("/a/during"))
    silent(upstream)
    router.ip(f"link set {near.device} up")
    wait_until(lambda: consumer.send(interest(f"/a/{time.time_ns()}")) or drain(upstream), PATIENCE, "still down")
    drain(consumer)
    exchange(consumer, upstream, "/a/after")


def test_full_an_interface_that_appears_later_can_be_used(lab):
    router = lab.host("r").start(mcast="yes")
    near, far = lab.link(router, lab.host("far"))
    producer = router.app("/a")
    face = find_face(router, f"ether://[{ETHER_GROUP}]", 30)  # NFD waits for 5 s without network changes
    assert face["local_uri"] == f"dev://{near.device}"
    exchange(ether(far, near.mac), producer, "/a/x")


def test_an_on_demand_udp_face_ends_when_its_port_is_closed_and_the_next_route_takes_over(router):
    consumer, gone, backup = router.app(), dial(router, socket.SOCK_DGRAM), router.peer("/a", cost=50)
    gone.send(interest("/hello"))
    router.route("/a", find_face(router, gone.uri)["face_id"])
    gone.sock.close()

    def reaches_the_backup():
        consumer.send(interest(f"/a/{time.time_ns()}"))
        return backup.receive(0.5)

    wait_until(reaches_the_backup, PATIENCE, "Interests still go to the closed port")


def test_an_accepted_tcp_face_can_be_made_persistent(router):
    client = dial(router, socket.SOCK_STREAM)
    face_id = find_face(router, client.uri)["face_id"]
    assert router.admin.must("faces/update", face_id=face_id, persistency=PERSISTENT)["persistency"] == PERSISTENT
