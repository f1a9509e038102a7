"""Asking a running router what is wrong, what it does with a packet, and what has happened."""

import json
import subprocess
import time

from ndnlab.command_line import cli, mentions, signed
from ndnlab.config import BRISK
from ndnlab.exchanges import fetch, serve
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest
from ndnlab.network import Network, edit, running
from ndnlab.settings import PROGRAM
from ndnlab.topology import PAIR, router_name, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference


def test_doctor_finds_nothing_in_a_healthy_signed_network(lab):
    assert cli(running(signed(lab))["a"], "doctor", check=False).returncode == 0


def test_doctor_names_the_neighbour_and_the_cause(lab):
    net = Network(lab, PAIR, timers=BRISK)
    edit(net["b"], "psync", "svs")
    a = net.start()["a"]

    def is_diagnosed():
        done = cli(a, "doctor", check=False)
        return done.returncode == 1 and router_name("b") in done.stdout and mentions(done.stdout, "sync")

    wait_until(is_diagnosed, 20, "doctor does not say that the sync protocols differ", 1)


def test_trace_shows_the_packets_under_a_prefix_and_why_one_was_dropped(router):
    serve(router, "/other")
    with open(output := router.home / "trace", "w") as file:
        router.lab.processes.append(
            subprocess.Popen([PROGRAM, "trace", "/watched", "--json"], env=router.env, stdout=file)
        )

    def is_traced():
        assert fetch(router, "/other") == "r"
        router.admin.ask(interest(f"/watched/{time.time_ns()}"), 1)
        return "no_route" in output.read_text()

    wait_until(is_traced, 5, "the drop is not shown")
    lines = output.read_text().split("\n")[:-1]
    assert all(json.loads(line)["name"].startswith("/watched/") for line in lines)


def test_events_recall_an_adjacency_that_came_and_went(lab):
    net = running(Network(lab, PAIR, timers=BRISK))
    net["b"].stop()
    net.await_route("a", site("b"), {})
    about = [
        json.dumps(event)
        for event in json.loads(cli(net["a"], "events", "--json").stdout)
        if router_name("b") in json.dumps(event)
    ]
    assert any(mentions(event, r"\bup\b") for event in about) and any(mentions(event, r"\bdown\b") for event in about)
