"""Scripts that start `nfd` and then `nlsr`, and stop them apart, as Mini-NDN and many containers do."""

import pytest

from ndnlab.exchanges import fetch, serve
from ndnlab.network import Network
from ndnlab.settings import ON_REFERENCE, PROGRAM, REFERENCE
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until


@pytest.fixture
def net(lab):
    """Two routers that were started by those two names, which are links to the program under test."""
    net = Network(lab, Topology.of("a-b:10"), program=REFERENCE)
    if not ON_REFERENCE:
        (folder := lab.folder / "bin").mkdir()
        for name in "nfd", "nlsr":
            (folder / name).symlink_to(PROGRAM)
        for host in net.hosts.values():
            host.env["PATH"] = f"{folder}:{host.env['PATH']}"
    net.start().converge()
    return net


def test_a_network_that_is_started_as_nfd_and_nlsr_carries_data(net):
    serve(net["b"], site("b"))
    wait_until(lambda: fetch(net["a"], site("b")) == "b", 10, "no Data crosses")


def test_stopping_nlsr_ends_routing_and_leaves_the_forwarder_running(net):
    a = net["a"]
    serve(a, "/local")
    a.daemons[1].terminate()
    a.daemons.pop().wait(10)
    assert fetch(a, "/local") == "a"
    wait_until(
        lambda: (
            not a.admin.command("rib/register", top="/localhost/nlsr", name="/x", timeout=0.5)
            or site("b") not in a.fib()
        ),
        10,
        "routing goes on",
    )
