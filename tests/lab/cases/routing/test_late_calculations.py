"""Planned work beside NLSR, which calculates its routes seconds after ndn-router does."""

import time

from ndnlab.command_line import cli
from ndnlab.marks import beyond_reference, needs_reference
from ndnlab.streams import NLSR_DELAY, beside_nlsr, streaming

pytestmark = [needs_reference, beyond_reference]


def test_draining_a_router_makes_no_loop_through_nlsr_routers(lab):
    net = beside_nlsr(lab, "a-m:10 m-z:10 a-b:10 a-c:10 b-c:10 c-z:90", nlsr="bc")
    stream = streaming(net, "a", "z")
    cli(net["m"], "drain")
    time.sleep(NLSR_DELAY + 2)
    assert not stream.failures()


def test_a_router_that_is_told_to_stop_forwards_until_its_nlsr_neighbour_has_another_route(lab):
    net = beside_nlsr(lab, "s-m:10 m-z:10 s-z:50", nlsr="s")
    stream = streaming(net, "s", "z")
    net["m"].stop_cleanly()
    time.sleep(1)
    assert not stream.failures()
