"""A slow, absent or greedy peer costs the others nothing, and nor does an operator."""

import socket
import time

import pytest

from ndnlab.command_line import adjacencies_lost
from ndnlab.config import FAST_HELLOS, ONE_WORKER
from ndnlab.exchanges import drain, fetch, serve
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest
from ndnlab.network import Network
from ndnlab.peers import open_socket, upstream_on, wired
from ndnlab.settings import PROGRAM
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until


def bulky(prefix):
    return interest(f"{prefix}/{time.time_ns()}", parameters=bytes(8000), lifetime=500)


def delivered_beside(router, busy_prefixes, healthy, rounds=100):
    """Of `rounds` Interests for `healthy`, how many arrive while 32 MB go to `busy_prefixes`."""
    app, arrived = router.app(), []
    for i in range(rounds):
        app.send(b"".join(bulky(busy_prefixes[(40 * i + n) % len(busy_prefixes)]) for n in range(40)))
        app.send(interest(f"/healthy/{i}"))
        arrived += drain(healthy, 0.01)
    return len(arrived + drain(healthy, 2))


def slow_down(port):
    """Its queue is deep enough to outlast a send buffer of 4 MB. With 208 kB, a default queue does."""
    port.host.run(*f"tc qdisc add dev {port.device} root tbf rate 256kbit burst 16k limit 32m".split())


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_slow_port_costs_a_peer_on_another_port_nothing(lab, link):
    router = lab.host("r")
    slow, fast = lab.link(router, lab.host("slow")), lab.link(router, lab.host("fast"))
    router.start(**ONE_WORKER)
    upstream_on(*slow, "/slow", link)
    healthy = upstream_on(*fast, "/healthy", link)
    slow_down(slow[0])
    assert delivered_beside(router, ["/slow"], healthy) == 100


def test_peers_that_do_not_answer_arp_cost_a_healthy_peer_nothing(lab):
    router, near, far = wired(lab, **ONE_WORKER)
    healthy = upstream_on(near, far, "/healthy")
    absent = [f"/absent/{n}" for n in range(60)]
    for n, prefix in enumerate(absent):
        router.route(prefix, router.connect(f"udp4://{near.ip[:-1]}{100 + n}:6363"))
    assert delivered_beside(router, absent, healthy) == 100


@beyond_reference
@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_slow_port_ends_no_adjacency_on_another_port(lab, link):
    network = Network(lab, Topology.of("a-b:10"), link=link, timers=FAST_HELLOS, nfd=ONE_WORKER)
    slow = lab.link(network["a"], lab.host("slow"))
    network.start().converge()
    upstream_on(*slow, "/slow", link)
    slow_down(slow[0])
    app, end = network["a"].app(), time.monotonic() + 10
    while time.monotonic() < end:
        app.send(b"".join(bulky("/slow") for _ in range(4)))
        time.sleep(0.002)
    assert [adjacencies_lost(network[label]) for label in "ab"] == [0, 0]


def test_a_queue_on_one_port_draws_no_congestion_marks_on_another(lab):
    router = lab.host("r")
    slow, fast = lab.link(router, lab.host("slow")), lab.link(router, lab.host("fast"))
    app = router.start(**ONE_WORKER).app()
    upstream_on(*slow, "/slow")
    healthy = upstream_on(*fast, "/healthy")
    slow_down(slow[0])
    app.send(b"".join(bulky("/slow") for _ in range(20)))
    marks = 0
    for i in range(100):
        app.send(interest(f"/healthy/{i}"))
        marks += "congestion_mark" in healthy.expect("interest").headers
        time.sleep(0.02)
    assert marks == 0


@beyond_reference
def test_a_face_that_sends_large_interests_cannot_take_all_the_pits_bytes(router):
    greedy, _hole = router.peer(), router.peer("/void")
    serve(router, "/fine")
    greedy.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    for n in range(150_000):
        greedy.send(interest(f"/void/{n}", parameters=bytes(7000), lifetime=600_000))
    for n in range(300_000):  # small ones fill what room is left
        greedy.send(interest(f"/void/small/{n}", lifetime=600_000))
    wait_until(lambda: fetch(router, "/fine") == "r", 5, "another consumer gets nothing")


def load_status_page(router):
    browser = open_socket(router, socket.SOCK_STREAM)
    browser.connect(("127.0.0.1", 9363))
    browser.sendall(b"GET /state.json HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert browser.recv(100).startswith(b"HTTP/1.1")


@beyond_reference
@pytest.mark.parametrize("action", ["page", "route", "reload"])
def test_looking_after_a_router_with_many_routes_ends_no_adjacency(lab, action):
    network = Network(lab, Topology.of("a-b:10"), timers=dict(FAST_HELLOS, hello=0.2))
    a, b, routes = network["a"], network["b"], "".join(f"/many/{i} 0\n" for i in range(200_000))
    with open(a.home / "nlsr.conf", "a") as conf:
        conf.write(f"http {{ }}\nfaces {{ face {{\n face-uri udp://127.0.0.1:7000\n routes {{\n{routes}}}\n}} }}\n")
    network.start().await_route("b", site("a"), {"a": 10})
    time.sleep(1)
    before = adjacencies_lost(b)
    if action == "page":
        load_status_page(a)
    else:
        a.run(PROGRAM, action)
    time.sleep(1)
    assert adjacencies_lost(b) == before
