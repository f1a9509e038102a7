"""A network that cannot work says why."""

import re
import shutil
import time

import pytest

from ndnlab.command_line import DAY, authority, cli, enrol, listing, mentions, reasons, signed, warnings
from ndnlab.config import BRISK
from ndnlab.marks import beyond_reference, needs
from ndnlab.network import Network, edit, running
from ndnlab.processes import shift_clock
from ndnlab.topology import PAIR, Topology, router_name, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference


def await_routes_or_warning(net, prefix, words, seconds=20):
    def said():
        return any(mentions(warnings(host) + reasons(host), words) for host in net.hosts.values())

    wait_until(
        lambda: prefix in net.routes("a") or said(),
        seconds,
        f"a has no route to {prefix}, and no warning or reason says {words}",
        0.5,
    )


@pytest.mark.parametrize("other", ["chronosync", "svs"])
def test_neighbors_with_different_sync_protocols_are_reported(lab, other):
    net = Network(lab, PAIR, timers=BRISK)
    edit(net["b"], "psync", other)
    await_routes_or_warning(net.start(), site("b"), "sync|svs")


def test_hyperbolic_routing_on_one_side_only_is_reported(lab):
    net = Network(lab, PAIR, timers=BRISK)
    edit(net["b"], "state off", "state on")
    await_routes_or_warning(net.start(), site("b"), "hyperbolic|coordinate")


@needs("nft")
def test_path_that_drops_ip_fragments_works_or_is_reported(lab):
    net = Network(lab, PAIR, timers=BRISK, advertise={"b": {f"/catalogue/{n}": 0 for n in range(100)}})
    net["a"].run(
        "nft",
        "-f",
        "-",
        input="table ip wall { chain fragments { type filter hook prerouting priority -450;"
        " ip frag-off & 0x3fff != 0 drop; }; }",
    )
    await_routes_or_warning(net.start(), site("b"), "mtu|fragment|large|LSA")


def await_reason(host, words, seconds=10):
    wait_until(lambda: mentions(reasons(host), words), seconds, lambda: f"the reason is: {reasons(host)}", 0.5)


def test_reason_for_a_misspelt_neighbor_points_at_the_name(lab):
    net = Network(lab, PAIR, timers=BRISK)
    edit(net["a"], router_name("b"), router_name("b") + "ee")
    await_reason(net.start()["a"], r"name|calls itself|Router/b\b")


def test_hello_from_a_router_that_is_not_listed_is_reported(lab):
    net = Network(lab, PAIR, timers=BRISK)
    conf = net["b"].home / "nlsr.conf"
    conf.write_text(re.sub(r"  neighbor\n  \{.*?\}", "", conf.read_text(), flags=re.S))
    b = net.start()["b"]
    wait_until(
        lambda: router_name("a") in b.log() + cli(b, "neighbor").stdout + cli(b, "status").stdout,
        10,
        "b says nothing of the Hellos that it ignores",
        0.5,
    )


def test_reason_for_a_neighbor_under_another_root_points_at_the_anchor(lab):
    net = signed(lab)
    shutil.rmtree(net["b"].home / ".ndn")
    enrol(net["b"], authority(lab, "other"))
    await_reason(net.start()["a"], "anchor|root", 15)


@pytest.mark.parametrize("shift", [2 * 3600, -40 * DAY], ids=["ahead", "behind"])
def test_reason_for_a_neighbor_with_a_wrong_clock_points_at_the_clock(lab, shift):
    net = signed(lab)
    shift_clock(net["b"], shift)
    net.start()
    wait_until(
        lambda: site("b") in net.routes("a") or mentions(reasons(net["a"]), "clock|skew"),
        12,
        lambda: f"the reason is: {reasons(net['a'])}",
        0.5,
    )


def test_reason_follows_a_neighbor_that_has_since_stopped(lab):
    net = signed(lab)
    shutil.rmtree(net["b"].home / ".ndn")
    net.start("b", "a")
    await_reason(net["a"], "trust|sign|key")
    net["b"].stop()
    await_reason(net["a"], "not answer|unanswered|no answer|no reply|respon|silent|timed? ?out|not heard|closed")


def test_healthy_network_drops_nothing_as_unsolicited(lab):
    net = running(signed(lab, Topology.of("a-b:1 b-c:1 a-c:1 c-d:1")))
    time.sleep(2)
    counts = {label: listing(host, "status")["drops"]["unsolicited_data"] for label, host in net.hosts.items()}
    assert not any(counts.values()), counts


def test_log_warns_of_an_anchor_that_the_routers_chain_does_not_reach(lab):
    net = signed(lab)
    shutil.copy(authority(lab, "other").home / "root.cert", net["a"].home)
    a = net.start("a")["a"]
    wait_until(lambda: mentions(warnings(a), "anchor|chain|trust"), 5, a.log)


def test_two_routers_with_one_name_raise_the_alarm_even_if_their_numbers_are_equal(lab):
    net = Network(lab, Topology.of("a-b:1 b-c:1 c-d:1"))
    edit(net["d"], "site /d-site\n  router /%C1.Router/d", "site /a-site\n  router /%C1.Router/a")
    edit(net["c"], router_name("d"), router_name("a"))
    middle = net.ports["c", "b"].device
    net["c"].ip(f"link set {middle} down")
    net.start().await_route("b", site("a"), {"a": 1})
    net.await_route("c", site("d"), {"d": 1})
    net["c"].ip(f"link set {middle} up")
    alarm = re.compile(r"(WARN|ERROR).*(\bname\b|duplicate|conflict)", re.I)
    wait_until(lambda: any(alarm.search(host.log()) for host in net.hosts.values()), 20, "no router says so")
