"""Routers that are drained, stopped and started under traffic, beside NLSR too, and a disk that hangs."""

import os
import time

import pytest

from ndnlab.command_line import cli
from ndnlab.config import STOCK
from ndnlab.exchanges import serve
from ndnlab.marks import beyond_reference, needs_reference
from ndnlab.network import Network, edit
from ndnlab.settings import PROGRAM, REFERENCE
from ndnlab.streams import NLSR_DELAY, Stream, beside_nlsr, running, streaming
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference
DETOUR = "s-m:10 m-z:10 s-z:50"


@needs_reference
def test_drain_waits_for_an_nlsr_neighbour_so_that_the_router_may_be_killed(lab):
    net = beside_nlsr(lab, DETOUR, nlsr="s")
    stream = streaming(net, "s", "z")
    cli(net["m"], "drain", "--wait")
    net["m"].stop()
    time.sleep(1)
    assert not stream.failures()


def test_drain_with_wait_fails_while_traffic_has_no_other_path(lab):
    net = running(lab, "s-m:10 m-z:10")
    stream = streaming(net, "s", "z")
    done = cli(net["m"], "drain", "--wait", check=False)
    assert done.returncode == 1 and "no other path" in done.stderr
    assert not stream.failures()


@needs_reference
def test_a_restart_between_nlsr_routers_loses_nothing(lab):
    net = beside_nlsr(lab, DETOUR, nlsr="sz")
    stream = streaming(net, "s", "z")
    net["m"].daemons[0].terminate()
    net["m"].daemons.pop().wait(25)
    net.start("m").converge(seconds=40)
    time.sleep(1)
    assert not stream.failures()


@needs_reference
def test_a_second_signal_stops_a_router_that_is_waiting_for_its_traffic_to_move(lab):
    net = beside_nlsr(lab, DETOUR, nlsr="s")
    streaming(net, "s", "z")
    router = net["m"].daemons.pop()
    router.terminate()
    time.sleep(NLSR_DELAY / 3)
    assert router.poll() is None
    router.terminate()
    assert router.wait(NLSR_DELAY / 3) == 0


@needs_reference
def test_an_nlsr_router_that_starts_is_passed_over_until_it_has_routes(lab):
    net = Network(lab, Topology.of(DETOUR), timers=dict(hello=60, build=5, calculate=15))
    net.programs["m"] = REFERENCE
    edit(net["s"], "max-faces-per-prefix 0", "max-faces-per-prefix 1")
    stream = streaming(net.start("s", "z"), "s", "z")
    net.start("m").await_route("m", site("z"), {"z": 10, "s": 60})
    net.await_route("s", site("z"), {"m": 20})
    assert not stream.failures()


def test_a_router_that_starts_drained_draws_no_transit_traffic_until_it_is_told_to(lab):
    net = Network(lab, Topology.of(DETOUR), timers=STOCK).start("s", "z")
    m = net["m"]
    m.daemons = [m.spawn(PROGRAM, "run", "--drained", "-c", m.write_conf(), "-c", m.home / "nlsr.conf")]
    m.program = PROGRAM
    m.await_start()
    net.await_route("m", site("z"), {"z": 10, "s": 60}, 10)
    time.sleep(1)
    net.await_route("s", site("z"), {"z": 50, "m": 2_000_020}, 10)
    cli(m, "drain", "--undo")
    net.converge(seconds=10)


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_stopping_only_nlsr_and_starting_it_again_loses_no_transit_traffic(lab, ending):
    net = Network(lab, Topology.of(DETOUR), timers=STOCK)
    m = net["m"]
    net.programs["m"] = REFERENCE
    (folder := lab.folder / "bin").mkdir()
    for name in "nfd", "nlsr":
        (folder / name).symlink_to(PROGRAM)
    m.env["PATH"] = f"{folder}:{m.env['PATH']}"
    net.start().converge(seconds=30)
    stream = streaming(net, "s", "z")
    for pause in 0.3, 3:  # while routing is still leaving the network, and after
        getattr(m.daemons[1], ending)()
        m.daemons.pop().wait(10)
        time.sleep(pause)
        m.daemons.append(m.spawn("nlsr", "-f", m.home / "nlsr.conf"))
        time.sleep(4)
        net.converge(seconds=15)
    assert not stream.failures()


def test_a_reload_that_removes_routing_loses_no_transit_traffic(lab):
    net = running(lab, DETOUR)
    stream = streaming(net, "s", "z")
    (net["m"].home / "nlsr.conf").write_text("")
    cli(net["m"], "reload")
    wait_until(lambda: site("z") not in net["m"].fib(), 10, "routing goes on")
    time.sleep(1)
    assert not stream.failures()


def test_a_disk_that_hangs_holds_up_neither_routing_nor_commands_nor_a_stop(lab):
    net = running(lab, "a-b:10")
    a = net["a"]
    time.sleep(0.5)
    os.mkfifo(a.home / "state/nlsrSeqNo.new")  # opening it blocks
    cli(a, "advertise", "/later")
    net.await_route("b", "/later", {"a": 10}, 5)
    assert "not saved" in cli(a, "advertise", "/saved", "--save", check=False).stderr
    cli(a, "reload")
    net.await_route("b", "/saved", {"a": 10}, 5)
    a.stop_cleanly()


@needs_reference
def test_a_stop_loses_nothing_of_a_slow_flow_that_nlsr_routers_send_back(lab):
    net = beside_nlsr(lab, "a-m:10 m-z:10 a-b:10 a-c:10 b-c:10 c-z:90", nlsr="bc")
    serve(net["z"], site("z"))
    stream = Stream(net["a"], site("z"), gap=0.5)
    net["m"].daemons[0].terminate()
    net["m"].daemons.pop().wait(25)
    time.sleep(2)
    assert not stream.failures()
