"""Two links to one neighbour."""

from typing import Any

from ndnlab.command_line import cli, listing
from ndnlab.config import NEIGHBOR, QUICK, STOCK
from ndnlab.hosts import Host, Lab, Port
from ndnlab.marks import beyond_reference, require_both_routers
from ndnlab.network import Network, edit
from ndnlab.streams import TOLERATED, plug_in, streaming, unplug
from ndnlab.topology import PAIR, router_name
from ndnlab.trunks import add_rule
from ndnlab.waiting import wait_until


def tunnel_to(far: Port) -> str:
    return f"udp4://{far.ip}:6363"


def with_spare(lab: Lab, listed_by: str = "ab", **options: Any) -> tuple[Network, Port]:
    """a and b, joined at cost 10 and by a UDP link of cost 20; the network, and b's port on the second link."""
    net = Network(lab, PAIR, **dict(timers=STOCK) | options)
    ports = lab.link(net["a"], net["b"])
    for own, far in ports, ports[::-1]:
        if own.host.label in listed_by:
            spare = NEIGHBOR.format(router_name(far.host.label), tunnel_to(far), 20, "")
            edit(own.host, "}\nhyperbolic", spare + "}\nhyperbolic")
    return net.start(), ports[1]


def await_links(router: Host, *expected: tuple[float, str]) -> None:
    def links() -> tuple[tuple[float, str], ...]:
        return tuple((link["cost"], link["state"]) for link in listing(router, "neighbor"))

    wait_until(lambda: links() == expected, 30, lambda: str(links()))


def await_announced(router: Host, origin: str, *costs: float) -> None:
    def announced() -> tuple[float, ...]:
        lsas = [lsa for lsa in listing(router, "lsdb") if lsa["router"] == router_name(origin)]
        return tuple(link["cost"] for lsa in lsas for link in lsa["adjacencies"])

    wait_until(lambda: announced() == costs, 30, lambda: str(announced()))


@beyond_reference
def test_a_tunnel_stands_in_for_ethernet_until_that_returns(lab):
    net, _ = with_spare(lab, link="ether")
    await_links(net["a"], (10, "up"), (20, "up"))
    await_announced(net["b"], "a", 10)
    stream = streaming(net, "a", "b")
    unplug(net.ports["a", "b"])
    await_announced(net["b"], "a", 20)
    status = listing(net["a"], "status")
    assert (status["routing"]["neighbors"], status["routing"]["neighbors_up"]) == (1, 1)
    assert [(problem["severity"], problem["subject"]) for problem in status["problems"]] == [
        ("warning", f"{router_name('b')} at {net.face_uri('a', 'b')}")
    ]
    plug_in(net.ports["a", "b"])
    await_announced(net["b"], "a", 10)
    stream.must_have_lost_less_than(TOLERATED)


@beyond_reference
def test_the_second_link_takes_over_from_one_that_goes_silent(lab):
    net, _ = with_spare(lab)
    await_links(net["a"], (10, "up"), (20, "up"))
    stream = streaming(net, "a", "b")
    net.silence("a", "b")
    await_links(net["a"], (10, "down"), (20, "up"))
    stream.must_have_lost_less_than(TOLERATED)


def test_traffic_to_nlsr_moves_to_the_link_that_only_this_router_uses(lab):
    require_both_routers()
    net, _ = with_spare(lab, mixed=True, timers=QUICK)
    net.converge()
    await_links(net["a"], (10, "up"), (20, "up"))
    assert not listing(net["a"], "status")["problems"]
    stream = streaming(net, "a", "b")
    add_rule(net["b"], "filter", "input", f"iifname {net.ports['b', 'a'].device} drop")
    await_links(net["a"], (10, "down"), (20, "up"))
    stream.must_have_lost_less_than(TOLERATED)


@beyond_reference
def test_commands_and_a_reload_change_one_link_and_leave_the_other_up(lab):
    net, far = with_spare(lab, listed_by="b")
    a, b, first, second = net["a"], router_name("b"), net.face_uri("a", "b"), tunnel_to(far)
    cli(a, "neighbor", "add-link", b, "--uri", second, "--cost", 20)
    await_links(a, (10, "up"), (20, "up"))
    assert cli(a, "neighbor", "add-link", b, "--uri", second, check=False).returncode == 1
    refused = cli(a, "neighbor", "set", b, "--cost", 5, check=False)
    assert "has several links" in refused.stdout + refused.stderr

    cli(a, "neighbor", "set", b, "--uri", second, "--cost", 5)
    await_announced(net["b"], "a", 5)
    cli(a, "neighbor", "remove", b, "--uri", first)
    await_links(a, (5, "up"))
    edit(a, first, second)
    cli(a, "reload")
    await_links(a, (10, "up"))
    assert listing(a, "status")["routing"]["statistics"]["adjacencies_lost"] == 1
