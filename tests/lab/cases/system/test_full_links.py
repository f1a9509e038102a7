"""A link that is full draws congestion marks, and still carries routing at once."""

import time

import pytest

from ndnlab.command_line import adjacencies_lost
from ndnlab.config import BRISK
from ndnlab.link_faults import narrow
from ndnlab.management import RELIABILITY
from ndnlab.marks import beyond_reference
from ndnlab.ndn import data, interest
from ndnlab.network import Network, edit
from ndnlab.peers import upstream_on, wired
from ndnlab.topology import Topology, site

pytestmark = beyond_reference


def workers(count):
    return dict(extra=f"dataplane {{ workers {count} }}")


def keep_asking(consumer, producers, window, seconds):
    """Keep `window` Interests pending, as a consumer with a fixed pipeline does; how many were answered."""
    pending, serial, answered, end = {}, 0, 0, time.monotonic() + seconds
    prefixes = list(producers)
    while (now := time.monotonic()) < end:
        pending = {name: expiry for name, expiry in pending.items() if expiry > now}
        while len(pending) < window:
            serial += 1
            pending[name := f"{prefixes[serial % len(prefixes)]}/{serial}"] = now + 4
            consumer.send(interest(name))
        for producer in producers.values():
            while request := producer.receive(0.001):
                producer.answer(request, data(request.name, bytes(1100)))
        while reply := consumer.receive(0):
            answered += reply.kind == "data" and bool(pending.pop(reply.uri, None))
    return answered


@pytest.mark.parametrize(
    "link, count, is_reliable",
    [
        ("udp", 1, False),
        ("udp", 8, True),
        ("ether", 8, False),
        ("ether", 1, True),
        ("tcp", 8, False),
        ("bound", 8, False),
    ],
)
def test_a_download_that_fills_a_link_does_not_end_that_links_adjacency(lab, link, count, is_reliable):
    network = Network(lab, Topology.of("a-b:10"), link=link.replace("bound", "udp"), timers=BRISK, nfd=workers(count))
    for (label, _), port in network.ports.items() if link == "bound" else []:
        edit(network[label], "    link-cost", f"    local-uri dev://{port.device}\n    link-cost")
    network.start().converge()
    for near, far in ["ab", "ba"] * is_reliable:
        (face,) = (face for face, uri in network[near].faces().items() if uri == network.face_uri(near, far))
        network[near].admin.must("faces/update", face_id=face, **RELIABILITY)
    narrow(network.ports["b", "a"], "512kbit")
    producers = {prefix: network["b"].app(prefix) for prefix in (f"{site('b')}/{n}" for n in range(8))}
    assert keep_asking(network["a"].app(), producers, 400, 12) > 100
    assert [adjacencies_lost(network[label]) for label in "ab"] == [0, 0]


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_queue_above_the_threshold_draws_congestion_marks_however_many_workers_fill_it(lab, link):
    """The threshold is 64 kB, and 100 kB wait for three seconds."""
    router, near, far = wired(lab, **workers(8))
    peer, apps, waiting, marks = upstream_on(near, far, "/a", link), [router.app() for _ in range(8)], 100, 0
    narrow(near, "4mbit")
    for n in range(waiting + 1500):
        apps[n % len(apps)].send(interest(f"/a/{n}", parameters=bytes(950)))
        if n >= waiting:
            marks += "congestion_mark" in peer.expect("interest").headers
    assert marks > 0
