"""A trunk between routers with several workers: lanes, and what other peers get."""

import time

import pytest

from ndnlab.exchanges import exchange
from ndnlab.hosts import Lab
from ndnlab.management import RELIABILITY
from ndnlab.marks import beyond_reference, needs
from ndnlab.ndn import interest
from ndnlab.trunks import Download, LaneWatcher, add_rule, face_towards, send_singly, start_as, worker_turns

pytestmark = beyond_reference
BLOCK_LANES = "udp dport 6363 udp sport != 6363 drop"


def trunk(lab: Lab, kinds, link="udp", **parameters):
    """Two routers on a link: their ports, and a download from the second to the first."""
    ports = near, far = lab.link(lab.host("near"), lab.host("far"))
    for port, kind in zip(ports, kinds, strict=True):
        start_as(port.host, kind)
    face_towards(far, near, link, **parameters)
    return ports, Download(near.host, face_towards(near, far, link, **parameters), far.host)


def udp_peers(router):
    """Its unicast UDP faces."""
    return [uri for uri in router.faces().values() if uri.startswith("udp4://10.")]


def await_own_flows(download, watchers, counts):
    download.fetch_until(
        lambda: [watcher.own_flows() for watcher in watchers] == counts, "some lane has no flow of its own"
    )


@pytest.mark.parametrize("workers", [(8, 8), (8, 3), (2, 5)], ids=str)
def test_each_worker_sends_a_udp_trunk_from_a_port_of_its_own_and_no_face_is_made_for_it(lab, workers):
    ports, download = trunk(lab, workers, **RELIABILITY)
    await_own_flows(download, [LaneWatcher(port) for port in reversed(ports)], list(workers))
    assert download.fetch(10) == 0
    assert [len(udp_peers(port.host)) for port in ports] == [1, 1]


def test_lanes_have_ports_of_their_own_over_ipv6(lab):
    ports = near, far = lab.link(lab.host("near"), lab.host("far"))
    for number, port in enumerate(ports, 1):
        port.host.ip(f"addr add fd00::{number}/64 dev {port.device} nodad")
        start_as(port.host, 3)
    download = Download(near.host, near.host.connect("udp6://[fd00::2]:6363"), far.host)
    await_own_flows(download, [LaneWatcher(port) for port in ports], [3, 3])


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_trunk_reaches_every_worker_of_the_far_router(lab, link):
    """No application there sends, so only the trunk can wake a worker."""
    (_, far), download = trunk(lab, (8, 8), link)
    watcher = LaneWatcher(far)
    download.fetch_until(lambda: len(watcher.lanes()) == 8, "some worker has no lane")
    before = worker_turns(far.host)
    for burst in range(20):
        for app, consumer in enumerate(download.consumers):
            consumer.send(b"".join(interest(f"/file/no-producer/{app}/{burst}/{n}") for n in range(4)))
        time.sleep(0.01)
    assert min(new - old for old, new in zip(before, worker_turns(far.host), strict=True)) >= 10


def test_lanes_lose_nothing_when_one_worker_receives_them_all(lab):
    """AF_XDP gives all frames of a queue to one worker, which must pass the others' on."""
    near, far = lab.link(lab.host("near"), lab.host("far"))
    start_as(near.host, 3)
    far.host.start(cs=0, extra=f"dataplane {{ workers 4  xdp {far.device} }}")
    if "xdp" not in far.host.run("ip", "link", "show", far.device).stdout:
        pytest.skip("AF_XDP cannot start here")
    download, watcher = Download(near.host, face_towards(near, far, "ether"), far.host), LaneWatcher(near)
    download.fetch_until(lambda: len(watcher.lanes()) == 4, "some worker has no lane")
    assert download.fetch(20) == 0


@needs("nft")
def test_lanes_cross_a_nat_outwards_and_share_the_first_flow_inwards(lab):
    inside, nat, outside = lab.host("inside"), lab.host("nat"), lab.host("outside")
    (private, gateway), (_, public) = lab.link(inside, nat), lab.link(nat, outside)
    nat.run("sysctl", "-w", "net.ipv4.ip_forward=1")
    add_rule(nat, "nat", "postrouting", "masquerade random")
    inside.ip(f"route add default via {gateway.ip}")
    start_as(inside, 4), start_as(outside, 3)
    download = Download(inside, face_towards(private, public), outside)
    # On veth the NAT runs on each sender's CPU, and gives a new flow two ports if two workers begin it at once.
    exchange(download.consumers[0], download.producers[0], "/file/0/first")
    outwards, inwards = LaneWatcher(public), LaneWatcher(private)
    download.fetch_until(lambda: outwards.own_flows() == 4 and len(inwards.lanes()) == 3, "lanes are missing")
    assert inwards.own_flows() == 0
    assert len(udp_peers(outside)) == 1


@needs("nft")
def test_lanes_share_the_first_flow_when_a_firewall_blocks_their_own(lab):
    ports, download = trunk(lab, (8, 3))
    for port in ports:
        add_rule(port.host, "filter", "input", BLOCK_LANES)
    watchers = [LaneWatcher(port) for port in reversed(ports)]
    download.fetch_until(lambda: [len(watcher.lanes()) for watcher in watchers] == [8, 3], "lanes are missing")
    assert download.fetch(20) == 0
    assert [watcher.own_flows() for watcher in watchers] == [0, 0]


@needs("nft")
@pytest.mark.parametrize("hook", ["input", "output"])
def test_a_reliable_trunk_loses_nothing_when_a_firewall_starts_to_block_its_lanes(lab, hook):
    ports, download = trunk(lab, (4, 4), **RELIABILITY)
    await_own_flows(download, [LaneWatcher(port) for port in ports], [4, 4])
    for port in ports:
        add_rule(port.host, "filter", hook, BLOCK_LANES)
    assert download.fetch(20) == 0


@needs("nft")
@pytest.mark.parametrize("peer", [3, "e8e9ed9", "NFD"])
def test_a_file_crosses_intact_each_way_between_eight_workers_and_another_router_under_loss(lab, peer):
    ports, download = trunk(lab, (8, peer), mtu=1400, **RELIABILITY)
    near, far = ports
    upload = Download(far.host, face_towards(far, near), near.host, "/back")
    watcher = LaneWatcher(far)
    send_singly(*ports)
    for port in ports:
        add_rule(port.host, "filter", "input", "udp dport 6363 numgen random mod 100 < 5 drop")
    # Other routers give up a frame sooner, and a consumer must then ask again.
    tries, patience = (1, 8) if peer == 3 else (4, 3)
    assert [each.fetch(12, tries, patience) for each in (download, upload)] == [0, 0]
    assert bool(watcher.lanes()) == (peer == 3)
    assert len(udp_peers(far.host)) == 1
