"""The workers of two ndn-routers find out when the link between them fails, and leave other neighbours alone."""

import os
import time

import pytest

from ndnlab import network
from ndnlab.command_line import adjacencies_lost, cli, listing
from ndnlab.config import STOCK
from ndnlab.exchanges import fetch, serve
from ndnlab.link_faults import HALF, EchoWatcher, alarms, lose, lose_larger, mend, problems
from ndnlab.marks import beyond_reference, require_both_routers
from ndnlab.ndn import data, interest
from ndnlab.network import Network, edit, restart
from ndnlab.settings import PROJECT, REFERENCE
from ndnlab.streams import TOLERATED, bytes_through, running, streaming
from ndnlab.topology import Topology, site
from ndnlab.trunks import add_rule
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

TRIANGLE = "a-b:10 a-c:10 b-c:10"
OFFERS = 6


def ends(net):
    return net.ports["a", "b"], net.ports["b", "a"]


def first_hop(net, near="a", far="b"):
    hops = net.routes(near).get(site(far), {})
    return min(hops, key=hops.get, default=None)


def await_first_hop(net, hop, seconds):
    wait_until(lambda: first_hop(net) == hop, seconds, lambda: f"a has {net.routes('a')}, and not {hop} first")


def set_general(host, setting):
    edit(host, "face_system\n{\n", f"face_system\n{{\n general {{ {setting} }}\n", file="nfd.conf")
    cli(host, "reload")


def other_program(kind):
    if kind == "NFD":
        require_both_routers()
        return REFERENCE
    program = PROJECT / f"target/release-{kind}/ndn-router"
    if not program.exists():
        pytest.skip(f"needs the release {kind}, which `.ci/compare-with-release program` builds")
    return str(program)


@pytest.mark.parametrize("link, workers", [("udp", 1), ("udp", 16), ("ether", 4), ("tcp", 4)])
@pytest.mark.parametrize("deaf", ["a", "b"])
def test_traffic_leaves_a_link_that_fails_in_either_direction_and_returns(lab, link, workers, deaf):
    net = running(lab, TRIANGLE, link=link, nfd=dict(extra=f"dataplane {{ workers {workers} }}"))
    stream = streaming(net, "a", "b")
    port = ends(net)["ab".index(deaf)]
    lose(port)
    await_first_hop(net, "c", 2)
    mend(port)
    await_first_hop(net, "b", 15)
    stream.must_have_lost_less_than(TOLERATED)


@pytest.mark.parametrize("link", ["udp", "ether", "tcp"])
def test_an_idle_link_carries_under_a_kilobyte_a_second_and_its_death_is_found(lab, link):
    net = running(lab, TRIANGLE, link=link)
    time.sleep(2)
    before = bytes_through(net.ports["a", "b"])
    time.sleep(10)
    assert 1000 < bytes_through(net.ports["a", "b"]) - before < 10_000
    lose(*ends(net))
    # Hellos alone would take up to a minute.
    await_first_hop(net, "c", 4)


def test_with_no_idle_interval_an_idle_link_has_no_checks_but_one_with_traffic_has(lab):
    net = running(lab, "a-b:10")
    set_general(net["a"], "liveness_idle_interval 0")
    time.sleep(1)
    watcher = EchoWatcher(net.ports["a", "b"])
    time.sleep(3)
    assert watcher.take_requests() == 0
    streaming(net, "a", "b")
    wait_until(watcher.take_requests, 2, "traffic draws no checks")


def test_switching_checks_off_at_one_end_stops_them_at_both_with_no_alarm(lab):
    net = running(lab, "a-b:10")
    set_general(net["a"], "liveness no")
    stream = streaming(net, "b", "a")
    time.sleep(2)
    watchers = [EchoWatcher(port) for port in ends(net)]
    time.sleep(3)
    assert [watcher.take_requests() for watcher in watchers] == [0, 0]
    assert not stream.failures()
    edit(net["a"], "liveness no", "packing no", file="nfd.conf")
    cli(net["a"], "reload")
    time.sleep(3)
    assert all(watcher.take_requests() > 1 for watcher in watchers)


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_link_that_loses_half_its_frames_is_left_until_it_is_clean(lab, link):
    net = running(lab, TRIANGLE, link=link)
    streaming(net, "a", "b")
    lose(*ends(net), matching=HALF)
    wait_until(lambda: "lossy" in problems(net["a"]), 15, lambda: problems(net["a"]))
    await_first_hop(net, "c", 2)
    for _ in range(20):
        assert first_hop(net) != "b"
        time.sleep(0.5)
    mend(*ends(net))
    await_first_hop(net, "b", 70)


def test_a_lossy_link_that_is_the_only_path_stays(lab):
    net = running(lab, "a-b:10")
    streaming(net, "a", "b")
    lose(net.ports["a", "b"], matching=HALF)
    wait_until(lambda: "lossy" in problems(net["a"]), 15, lambda: problems(net["a"]))
    assert sum(fetch(net["a"], site("b"), 0.1) == "b" for _ in range(60)) > 15


@pytest.mark.parametrize("link, size", [("udp", 1400), ("udp", 6000), ("ether", 6000)])
def test_a_link_that_loses_large_frames_is_left_until_they_pass(lab, link, size):
    net = running(lab, TRIANGLE, link=link)
    for label in "ab":
        set_general(net[label], "packing no")
    consumer, producer = net["a"].app(), net["b"].app(site("b"))

    def fetches():
        consumer.send(interest(f"{site('b')}/{time.time_ns()}"))
        while request := producer.receive(0.02):
            producer.answer(request, data(request.name, os.urandom(size)))
        return any(reply.kind == "data" for reply in list(iter(lambda: consumer.receive(0.02), None)))

    wait_until(fetches, 5, "the clean link carries nothing")
    lose_larger(*ends(net), 1400)
    assert not fetches()
    wait_until(fetches, 10, "large Data is still lost")
    assert all("large frames" in problems(net[label]) for label in "ab")
    time.sleep(6)
    assert first_hop(net) == "c"
    mend(*ends(net))
    await_first_hop(net, "b", 10)


def test_a_neighbour_whose_packets_come_from_another_port_is_checked_too(lab):
    net = Network(lab, Topology.of(TRIANGLE), timers=STOCK)
    own, far = ends(net)
    # Each sends first to an address that the other does not, so NAT changes the source port both ways.
    for port in own, far:
        port.host.ip(f"address add 192.0.2.{1 + (port is far)}/24 dev {port.device}")
        add_rule(port.host, "nat", "postrouting", f"oifname {port.device} meta l4proto udp snat to :7000")
    edit(net["b"], net.face_uri("b", "a"), "udp4://192.0.2.1:6363")
    net.start()
    await_first_hop(net, "b", 15)
    time.sleep(3)
    assert first_hop(net) == "b"
    lose(own, far)
    await_first_hop(net, "c", 4)


@pytest.mark.parametrize("kind", ["NFD", "e8e9ed9"])
def test_a_neighbour_that_does_not_answer_checks_gets_a_few_offers_and_sees_no_error(lab, kind):
    net = Network(lab, Topology.of("a-b:10"))
    net.programs["b"] = other_program(kind)
    watcher = EchoWatcher(net.ports["a", "b"])
    network.running(net)
    stream = streaming(net, "a", "b")
    time.sleep(3)
    assert watcher.take_requests() == OFFERS
    time.sleep(3)
    assert (watcher.take_requests(), stream.failures().total()) == (0, 0)
    if kind == "NFD":
        assert "LinkService" not in (net["b"].home / "log").read_text()
    else:
        assert not listing(net["b"], "status", program=net.programs["b"])["drops"].get("malformed")


def test_a_neighbour_that_is_replaced_by_an_earlier_release_is_not_left_as_silent(lab):
    net = Network(lab, Topology.of(TRIANGLE), timers=STOCK)
    edit(net["a"], "hello-interval", "hello-timeout 5\n hello-interval")
    network.running(net)
    serve(net["a"], site("a"))
    net["b"].daemons.pop().kill()
    wait_until(lambda: alarms(net["a"]), 4, "the dead neighbour is not silent")
    net.programs["b"] = other_program("e8e9ed9")
    restart(net, "b")
    net.converge(seconds=15)
    assert adjacencies_lost(net["a"]) == 0
