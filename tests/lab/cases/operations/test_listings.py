"""Listings that a person can read."""

import re

from ndnlab.command_line import cli, signed
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, running
from ndnlab.topology import PAIR, Topology, site

pytestmark = beyond_reference


def test_lsdb_fits_a_terminal(lab):
    net = running(Network(lab, PAIR, advertise={"b": {f"/catalogue/{n}": 0 for n in range(20)}}))
    assert max(map(len, cli(net["a"], "lsdb").stdout.splitlines())) <= 120


def test_route_names_the_neighbor_that_it_leads_to(lab):
    net = running(Network(lab, Topology.of("a-middle:1 middle-c:1")))
    text = cli(net["a"], "route").stdout
    assert "middle" in "".join(text[text.index(site("c")) :].splitlines()[:2]), text


def test_status_gives_the_end_of_a_certificate_in_words_or_as_a_date(lab):
    text = cli(signed(lab).start("a")["a"], "status").stdout
    assert not re.findall(r"\b[12]\d{9}\b", text), "seconds since 1970 are shown"


def test_status_of_a_healthy_router_fits_a_screen(lab):
    assert len(cli(running(signed(lab))["a"], "status").stdout.splitlines()) <= 40


def test_status_names_the_neighbor_that_is_down(lab):
    net = Network(lab, Topology.of("a-b:1 a-absent:1")).start("a", "b")
    net.await_route("a", site("b"), {"b": 1})
    assert "absent" in cli(net["a"], "status").stdout


def test_neighbor_that_never_answered_has_no_round_trip(lab):
    assert "0.0" not in cli(Network(lab, PAIR).start("a")["a"], "neighbor").stdout.split()
