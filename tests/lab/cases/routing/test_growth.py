"""Large networks and busy gateways, where a change must cost about its own size and a newcomer must catch up."""

import os
import time

import pytest

from ndnlab.emulation.line import Line, is_routed
from ndnlab.emulation.routers import ADJACENCIES, NAMES
from ndnlab.exchanges import fetch, serve
from ndnlab.management import CLIENT, LOCAL_NLSR, advertise
from ndnlab.marks import beyond_reference
from ndnlab.streams import TOLERATED, bytes_through, repeating, running
from ndnlab.topology import site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference


def must_cross(net, prefix, seconds):
    advertise(net["b"], prefix)
    wait_until(lambda: fetch(net["a"], prefix, 0.5), seconds, f"{prefix} has not crossed one link", 0.25)


def test_a_gateway_whose_hosts_keep_coming_announces_each_without_delay(lab):
    net = running(lab, "a-b:10")
    serve(net["b"], "/late")
    guests = net["b"].app()
    with repeating(lambda n: guests.command("rib/register", top=LOCAL_NLSR, name=f"/guest/{n}", origin=CLIENT), 0.2):
        time.sleep(20)
        for n in range(3):
            must_cross(net, f"/late/{n}", TOLERATED)


def test_one_more_prefix_does_not_send_ten_thousand_others_to_an_ndn_router_again(lab):
    guests = {f"/ndn/b-site/guest/{os.urandom(8).hex()}": 0 for _ in range(10_000)}
    net = running(lab, "a-b:10", advertise={"b": guests})
    serve(net["b"], "/late")
    time.sleep(1)
    before = bytes_through(net.ports["a", "b"])
    must_cross(net, "/late", 15)
    time.sleep(1)
    assert bytes_through(net.ports["a", "b"]) - before < 50_000


def test_a_router_that_joins_three_thousand_signed_routers_has_their_routes_within_a_minute(lab):
    pytest.importorskip("cryptography")
    line = Line(lab, 3000, secure=True)
    line.emulated.publish(line.emulated.labels, NAMES, ADJACENCIES)
    router, missing = line.start(line.a), line.emulated.labels[::10]

    def has_all():
        missing[:] = [label for label in missing if not is_routed(router, site(label))]
        return not missing

    wait_until(has_all, 60, lambda: f"{len(missing)} of 300 routers have no route", 1)
