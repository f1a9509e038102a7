"""Paths that take smaller frames than their ports do, and say nothing of it."""

import time

import pytest

from ndnlab.command_line import listing
from ndnlab.management import RELIABILITY
from ndnlab.marks import beyond_reference, needs
from ndnlab.settings import PROGRAM
from ndnlab.trunks import Download, add_rule, face_towards, send_singly, start_as

pytestmark = beyond_reference


def packing(port, face):
    return next(row for row in listing(port.host, "face") if row["id"] == face)["packing"]


@pytest.mark.parametrize("peer", [1, "e8e9ed9"])
@pytest.mark.parametrize("switch_mtu", [1500, 9000])
def test_small_packets_cross_a_switch_between_jumbo_ports_whether_or_not_it_has_jumbo_frames(lab, peer, switch_mtu):
    one, switch, other = lab.host("one"), lab.host("switch"), lab.host("other")
    (near, left), (far, right) = lab.link(one, switch, mtu=9000), lab.link(other, switch, mtu=9000)
    switch.ip("link add br0 up type bridge")
    for port in left, right:
        switch.ip(f"link set {port.device} master br0 mtu {switch_mtu}")
    start_as(one, 1), start_as(other, peer)
    faces = face_towards(near, far, "ether"), face_towards(far, near, "ether")
    downloads = Download(one, faces[0], other, size=400), Download(other, faces[1], one, "/back", size=400)
    for _ in range(15):
        assert [download.fetch(1) for download in downloads] == [0, 0]
        time.sleep(0.1)
    if peer == 1 or switch_mtu == 9000:
        downloads[0].fetch_until(lambda: packing(near, faces[0]) == "active", "it does not pack")


def packed_download(lab, workers, size):
    """A reliable link that packs both ways: its ports, its faces, and a download across it."""
    ports = near, far = lab.link(lab.host("near"), lab.host("far"))
    for port in ports:
        start_as(port.host, workers)
    send_singly(*ports)
    faces = face_towards(near, far, **RELIABILITY), face_towards(far, near, **RELIABILITY)
    download = Download(near.host, faces[0], far.host, size=size)
    download.fetch_until(lambda: list(map(packing, ports, faces)) == ["active"] * 2, "it does not pack")
    assert download.fetch(2) == 0
    return ports, faces, download


@needs("nft")
@pytest.mark.parametrize("workers", [1, 4])
def test_a_reliable_link_loses_no_small_packet_when_its_path_narrows(lab, workers):
    """The path moves into a tunnel that passes neither large datagrams nor ICMP."""
    ports, _, download = packed_download(lab, workers, size=400)
    for port in ports:
        add_rule(port.host, "filter", "input", "udp length > 1308 drop")
    assert download.fetch(10) == 0


@needs("nft")
@pytest.mark.parametrize("end", [0, 1], ids=["receiver", "sender"])
def test_a_lossy_reliable_link_loses_nothing_when_packing_is_switched_off(lab, end):
    ports, faces, download = packed_download(lab, 1, size=1000)
    for port in ports:
        add_rule(port.host, "filter", "input", "udp dport 6363 numgen random mod 100 < 5 drop")
    switching = ports[end].host.spawn(PROGRAM, "face", "update", faces[end], "--packing", "off")
    download.fetch_until(lambda: switching.poll() is not None, "the command does not end")
    assert switching.returncode == 0
    download.fetch_until(lambda: packing(ports[1], faces[1]) != "active", "it still packs")
