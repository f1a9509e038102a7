"""Unix and TCP faces: framing, scope and reconnection."""

import os
import socket
import time

from ndnlab import ndn
from ndnlab.exchanges import exchange, refusal, silent, sized
from ndnlab.hosts import ON_DEMAND
from ndnlab.management import find_face
from ndnlab.ndn import NO_ROUTE, data, interest, lp
from ndnlab.peers import dial, open_socket, wired
from ndnlab.waiting import eventually


def test_core_a_stream_packet_may_arrive_one_byte_at_a_time(router):
    consumer, upstream = router.app(), router.peer("/a")
    wire = interest("/a/" + "x" * 260)  # long enough for three-byte lengths
    for byte in wire:
        consumer.send(bytes([byte]))
        time.sleep(0.002)
    assert upstream.expect("interest").name == ndn.decode(wire).name
    silent(upstream)


def test_core_one_write_may_hold_many_packets_and_part_of_the_next(router):
    consumer, producer = router.app(), router.app("/a")
    names = [f"/a/{i}/{'x' * i}" for i in range(1, 301)]
    stream = b"".join(lp(interest(to)) if i % 2 else interest(to) for i, to in enumerate(names))
    consumer.send(stream[:-9])
    assert {producer.expect("interest").uri for _ in names[1:]} == set(names[:-1])
    silent(producer)
    consumer.send(stream[-9:])
    producer.expect("interest", names[-1])


def test_core_an_oversized_or_unfinished_packet_harms_only_its_own_stream(router):
    upstream, oversized, unfinished = router.app("/a"), router.app(), router.app()
    oversized.send(sized(20_000, lambda padding: interest("/a/big", parameters=padding)))
    unfinished.send(interest("/a/cut")[:-3])
    unfinished.sock.close()
    silent(upstream)
    exchange(router.app(), upstream, "/a/x")


def test_full_a_tcp_client_is_local_on_loopback_and_remote_elsewhere(lab):
    router, near, far = wired(lab)
    local, remote = dial(router, socket.SOCK_STREAM), dial(far.host, socket.SOCK_STREAM, near.ip)
    local.must("rib/register", name="/a")
    exchange(remote, local, "/a/x", os.urandom(8000))
    assert remote.command("rib/register", name="/b", timeout=0.5) is None
    faces = [find_face(router, client.uri) for client in (local, remote)]
    assert [(face["local"], face["persistency"]) for face in faces] == [(1, ON_DEMAND), (0, ON_DEMAND)]


def accept(router, server):
    return ndn.StreamFace(router.lab.cleanup.enter_context(server.accept()[0]))


def listen(router):
    """A TCP server beside the router, and its URI."""
    server = open_socket(router, socket.SOCK_STREAM)
    server.bind(("127.0.0.1", 0))
    server.listen()
    return server, f"tcp4://127.0.0.1:{server.getsockname()[1]}"


def test_full_a_persistent_tcp_face_ends_with_its_connection(router):
    server, uri = listen(router)
    face_id = router.admin.must("faces/create", uri=uri)["face_id"]
    router.route("/a", face_id)
    upstream = accept(router, server)
    exchange(router.app(), upstream, "/a/x")
    upstream.sock.close()
    eventually(lambda: (face_id in router.faces(), "/a" in router.fib()), (False, False))


def test_full_a_permanent_tcp_face_reconnects_with_its_routes_and_a_clean_stream(router):
    (server, uri), consumer = listen(router), router.app()
    face_id = router.connect(uri)
    router.route("/a", face_id)
    first = accept(router, server)
    first.send(data("/a/cut")[:20])
    first.sock.close()
    second = accept(router, server)
    assert refusal(second, "/nowhere") == NO_ROUTE
    exchange(consumer, second, "/a/x")
    assert router.fib()["/a"] == {face_id: 0}
