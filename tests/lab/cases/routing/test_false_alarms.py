"""A link that works is not taken for one that has failed.

A far end that a busy machine holds up for longer than ever before cannot be told from a dead one, so each
case lets a router learn from one alarm. A router that misjudges the link raises many.
"""

import dataclasses
import sys
import time

import pytest

from ndnlab import network
from ndnlab.config import STOCK
from ndnlab.link_faults import alarms, lose, narrow
from ndnlab.marks import beyond_reference
from ndnlab.ndn import data, interest
from ndnlab.network import Network
from ndnlab.streams import repeating, running, streaming
from ndnlab.topology import Topology, site
from ndnlab.tunnels import TunnelledNetwork

pytestmark = beyond_reference

SECONDS = 10


def must_be_trusted(net):
    for router in net.hosts.values():
        assert len(found := alarms(router)) <= 1, found
        assert not any("loses" in line or "lossy" in line for line in found), found


def ask_in_vain(net):
    """Send b's producer Interests that it never answers."""
    consumer, producer = net["a"].app(), net["b"].app(site("b"))
    with repeating(lambda n: consumer.send(interest(f"{site('b')}/{n}")), 0.01):
        time.sleep(SECONDS)
    assert producer.expect("interest")


@pytest.mark.parametrize("link, workers, percent", [("udp", 1, 0), ("udp", 16, 5), ("ether", 4, 1), ("tcp", 4, 0)])
def test_an_absent_producer_and_a_little_loss_raise_no_alarm(lab, link, workers, percent):
    net = running(lab, "a-b:10", link=link, nfd=dict(extra=f"dataplane {{ workers {workers} }}"))
    if percent:
        lose(*net.ports.values(), matching=f"numgen random mod 100 < {percent}")
    ask_in_vain(net)
    must_be_trusted(net)


def test_a_long_round_trip_that_varies_raises_no_alarm(lab):
    net = TunnelledNetwork(lab, Topology.of("a-b:10"), timers=STOCK)
    tunnel = net.tunnels["ab"]
    with repeating(lambda _: setattr(tunnel, "delay", tunnel.random.uniform(0.1, 0.15)), 0.03):
        network.running(net)
        ask_in_vain(net)
    must_be_trusted(net)


def test_a_busy_machine_raises_no_alarm(lab):
    net = running(lab, "a-b:10", nfd=dict(extra="dataplane { workers 4 }"))
    streaming(net, "a", "b")
    spin = f"import time\nend = time.monotonic() + {SECONDS}\nwhile time.monotonic() < end: pass"
    for process in [net["a"].spawn(sys.executable, "-c", spin) for _ in range(4)]:
        process.wait()
    must_be_trusted(net)


def through_a_switch(lab):
    """Two routers, and the port of a third machine where what b sends to a can be made to queue."""
    switch, exits = lab.host("switch"), []
    switch.ip("link add name bridge0 up type bridge")

    class SwitchedNetwork(Network):
        def _link(self, one, other):
            ports = []
            for number, host in enumerate([one, other], 1):
                port, exit_port = lab.link(host, switch)
                switch.ip(f"link set {exit_port.device} master bridge0")
                host.ip(f"address add 192.0.2.{number}/24 dev {port.device}")
                ports.append(dataclasses.replace(port, ip=f"192.0.2.{number}"))
                exits.append(exit_port)
            return ports

    return network.running(SwitchedNetwork(lab, Topology.of("a-b:10"), timers=STOCK)), exits[0]


@pytest.mark.parametrize(
    "rate, queue, size", [("2mbit", "1500k", 8000), ("2mbit", "30k", 1100), ("512kbit", "1500k", 1100)]
)
@pytest.mark.parametrize("is_own_port", [True, False])
def test_a_link_that_is_offered_far_more_than_it_carries_raises_no_alarm(lab, rate, queue, size, is_own_port):
    net, exit_port = through_a_switch(lab)
    narrow(net.ports["b", "a"] if is_own_port else exit_port, rate, queue)
    consumer, producer = net["a"].app(), net["b"].app(site("b"))
    # b also asks a, so that its own checks are urgent and wait behind its Data.
    streaming(net, "b", "a")
    gap = size / 600_000 if rate == "2mbit" else size / 120_000
    answered, start = 0, time.monotonic()
    for n in range(int(SECONDS / gap)):
        consumer.send(interest(f"{site('b')}/{n}", lifetime=20_000))
        while request := producer.receive(max(0, start + n * gap - time.monotonic())):
            producer.answer(request, data(request.name, bytes(size)))
        answered += len(list(iter(lambda: consumer.receive(0), None)))
    assert 20 < answered < 0.8 * n
    must_be_trusted(net)
