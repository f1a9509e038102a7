"""Commands that change a running router say truly what they did."""

import subprocess

import pytest

from ndnlab.command_line import cli, listing, mentions
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, edit, running
from ndnlab.settings import PROGRAM
from ndnlab.topology import PAIR, router_name, site

pytestmark = beyond_reference


@pytest.mark.parametrize(
    "command",
    [
        "face destroy 9999",
        "route remove /none 9999",
        "route remove /none {face}",
        "strategy unset /none",
        "withdraw /none",
    ],
)
def test_removing_what_is_not_there_says_so(lab, command):
    a = Network(lab, PAIR).start("a")["a"]
    done = cli(a, *command.format(face=a.peer().id).split(), check=False)
    assert mentions(done.stdout + done.stderr, r"\b(no|not|nothing)\b"), done.stdout


def test_route_remove_does_not_report_success_while_the_route_stays(lab):
    net = running(Network(lab, PAIR))
    [face] = net["a"].fib()[site("b")]
    done = cli(net["a"], "route", "remove", site("b"), face, check=False)
    assert done.returncode != 0 or site("b") not in net["a"].fib(), done.stdout


def neighbor_face(host):
    [neighbor] = listing(host, "neighbor")
    return next(face for face in listing(host, "face") if face["id"] == neighbor["face"])


@pytest.mark.parametrize("setting, value", [("mtu", 1200), ("reliability", True)])
def test_neighbor_set_keeps_what_it_does_not_name(lab, setting, value):
    net = Network(lab, PAIR)
    edit(net["a"], "link-cost 10", "link-cost 10  mtu 1200  reliability yes")
    assert neighbor_face(running(net)["a"])[setting] == value
    cli(net["a"], "neighbor", "set", router_name("b"), "--uri", net.face_uri("a", "b").replace("6363", "6364"))
    assert neighbor_face(net["a"])[setting] == value


@pytest.mark.parametrize("flags", ["--mtu 1", "--mtu 100000", "--cost 18446744073709551615"])
def test_neighbor_set_refuses_what_the_file_would_refuse(lab, flags):
    a = Network(lab, PAIR).start("a")["a"]
    assert cli(a, "neighbor", "set", router_name("b"), *flags.split(), check=False).returncode != 0


def test_refused_reload_exits_1_when_nobody_reads_the_error(router):
    (router.home / "nfd.conf").write_text("nonsense\n")
    with open("/dev/full", "w") as full:
        assert subprocess.run([PROGRAM, "reload"], env=router.env, stderr=full, timeout=30).returncode == 1
