"""Ethernet ports: bridges, VLANs, jumbo frames, packet rings and AF_XDP."""

import pytest

from ndnlab.command_line import listing
from ndnlab.exchanges import reaches, silent
from ndnlab.management import statuses
from ndnlab.marks import beyond_reference
from ndnlab.ndn import NO_ROUTE, data, interest
from ndnlab.peers import ether, upstream_on
from ndnlab.waiting import wait_until


def test_an_ethernet_face_on_a_member_of_a_bridge_hears_its_peer(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    near.host.ip("link add br0 up type bridge")
    near.host.ip(f"link set {near.device} master br0")
    router = near.host.start()
    peer, app = upstream_on(near, far, "/a", "ether"), router.app()
    app.send(interest("/a/x"))
    peer.refuse(peer.expect("interest"), NO_ROUTE)
    app.expect("nack", timeout=3)


@beyond_reference
def test_a_burst_of_jumbo_frames_that_fits_the_ring_is_not_lost(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"), mtu=9000)
    router = near.host.start(extra="dataplane { ring_frames 4096 }")
    peer = upstream_on(near, far, "/unused", "ether")
    with router.paused():
        for i in range(1500):
            peer.send(data(f"/a/{i}", bytes(8000)))
    wait_until(
        lambda: statuses(router)[peer.id]["in_data"] == 1500,
        3,
        lambda: f"{statuses(router)[peer.id]['in_data']} of 1500 were received",
    )


def on_xdp(near):
    router = near.host.start(extra=f"dataplane {{ xdp {near.device} }}")
    if "xdp" not in router.run("ip", "link", "show", near.device).stdout:
        pytest.skip("AF_XDP cannot start here")
    return router


@beyond_reference
@pytest.mark.parametrize("mode", ["rings", "xdp"])
def test_a_frame_of_another_vlan_is_not_taken_for_the_ports_own(lab, mode):
    switch = lab.host("switch")
    (near, inner), (far, outer) = lab.link(lab.host("r"), switch), lab.link(lab.host("far"), switch)
    switch.ip("link add br0 up type bridge")  # it hands the tag on beside the frame, as most NICs do
    for port in inner, outer:
        switch.ip(f"link set {port.device} master br0")
    producer = (on_xdp(near) if mode == "xdp" else near.host.start()).app("/a")
    peer = ether(far, near.mac)
    reaches(peer, producer, "/a")
    tagged = bytes.fromhex("0064 8624") + interest("/a/tagged").ljust(46, b"\0")
    peer.sock.sendto(tagged, (far.device, 0x8100, *peer.to[2:]))
    silent(producer)


@beyond_reference
def test_a_port_on_xdp_receives_large_frames_after_its_mtu_is_raised(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    producer, peer = on_xdp(near).app("/a"), ether(far, near.mac)
    for port in near, far:
        port.host.ip(f"link set {port.device} mtu 3000")
    reaches(peer, producer, "/a")
    peer.send(interest("/a/large", parameters=bytes(2500)))
    producer.expect("interest", timeout=3)


@beyond_reference
@pytest.mark.parametrize("link", ["udp", "ether", "xdp"])
def test_what_the_kernel_drops_for_lack_of_room_is_counted(lab, link):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    router = on_xdp(near) if link == "xdp" else near.host.start()
    peer, count = upstream_on(near, far, "/unused", link), 20_000
    wire = data("/a", bytes(1200))
    with router.paused():
        for _ in range(count):
            peer.send(wire)

    def accounted():
        return sum(listing(router, "status")["drops"].values())  # the Data that does arrive is unsolicited

    wait_until(lambda: accounted() >= 0.99 * count, 4, lambda: f"{accounted()} of {count} are accounted for")
