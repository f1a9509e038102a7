"""Configuration as NFD and NLSR accept it. Boost, and so infoedit, writes "" after each key with no value."""

import pytest

from ndnlab.network import Network, edit
from ndnlab.topology import Topology


@pytest.mark.parametrize(
    "settings",
    [
        dict(extra='general ""'),
        dict(tables='network_region ""'),
        dict(udp='blacklist ""'),
        dict(udp='whitelist\n{\n* ""\n}'),
    ],
    ids=["general", "network_region", "blacklist", "whitelist"],
)
def test_an_empty_string_stands_for_an_empty_section_or_a_list_item(lab, settings):
    lab.host("r").start(**settings)


def test_the_obsolete_udp_keep_alive_interval_is_accepted(lab):
    lab.host("r").start(udp="keep_alive_interval 25")


@pytest.mark.parametrize("radius", ["4000.5", "12,5"])
def test_a_radius_that_link_state_routing_never_uses_does_not_stop_the_router(lab, radius):
    net = Network(lab, Topology.of("a-b:10"))
    edit(net["a"], "radius 1\n", f"radius {radius}\n")
    net.start().converge()
