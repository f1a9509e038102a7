"""What another router's LSA may give a route for: scopes, our own names, and prefix filters."""

import pytest

from ndnlab.command_line import cli, listing
from ndnlab.config import BRISK, OPEN_GATEWAY
from ndnlab.management import LOCAL_NLSR
from ndnlab.marks import beyond_reference, needs
from ndnlab.network import Network, edit, running
from ndnlab.settings import REFERENCE
from ndnlab.topology import LINE, PAIR, router_name, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference
CLIENT = 65
RESERVED = ["/localhop/nfd/rib/register", "/localhost/ndn-router/status", f"{router_name('a')}/ping/1"]


def problems(host, kind):
    return [problem for problem in listing(host, "status")["problems"] if problem["kind"] == kind]


@needs("nfd", "nlsr")
def test_an_nlsr_router_cannot_take_our_commands(lab):
    advertised = dict.fromkeys([*RESERVED, "/last"], 0)
    net = Network(lab, PAIR, mixed=True, nfd=dict(rib=OPEN_GATEWAY), advertise={"b": advertised})
    assert net.programs["b"] == REFERENCE
    net.start().await_route("a", "/last", {"b": 10})
    a = net["a"]
    assert not a.fib().keys() & set(RESERVED)
    a.peer().must("rib/register", top="/localhop/nfd", name="/phone", origin=CLIENT)
    assert listing(a, "status")["routing"]["prefixes_refused"] == len(RESERVED)
    assert "refused: names under /localhost and /localhop" in cli(a, "lsdb").stdout


def test_a_scoped_prefix_is_not_advertised_and_the_operator_is_told(lab):
    net = running(Network(lab, PAIR, timers=BRISK, advertise={"b": {"/localhop/configured": 0}}))
    b = net["b"]
    assert "/localhop/configured is not advertised" in cli(b, "check", "nlsr.conf").stderr
    assert "not routed" in cli(b, "advertise", "/localhost/commanded", check=False).stderr
    assert b.admin.command("rib/register", top=LOCAL_NLSR, name=RESERVED[0], origin=CLIENT).code == 400
    cli(b, "advertise", "/last")
    net.await_route("a", "/last", {"b": 10})
    assert "/localho" not in cli(net["a"], "lsdb").stdout


def test_a_local_application_cannot_take_the_status_by_a_longer_route(router):
    app = router.app()
    app.must("rib/register", name="/localhost/ndn-router/status")
    assert listing(router, "status")["workers"] > 0


def test_a_reload_narrows_and_widens_the_filters_and_the_lsa_is_passed_on_whole(lab):
    net = running(Network(lab, LINE, timers=BRISK, advertise={"c": {"/video": 0}}))
    b, section = net["b"], "prefix-filters { filter { permit own-site } }\nadvertising"
    hops = net.routes("b")["/video"]
    edit(b, "advertising", section)
    cli(b, "reload")
    net.await_route("b", "/video", {})
    assert site("c") in net.routes("b")
    assert "/video" in problems(b, "prefix_refused")[0]["evidence"]
    assert "does not permit" in cli(b, "lsdb").stdout

    cli(net["c"], "advertise", "/news")
    wait_until(lambda: "/news" in net.routes("a"), 30, "b has not passed the LSA on")
    assert "/news" not in net.routes("b")

    edit(b, section, "advertising")
    cli(b, "reload")
    net.await_route("b", "/video", hops)
    net.await_route("b", "/news", hops)
    assert not problems(b, "prefix_refused")


@pytest.mark.parametrize(
    ("section", "remark", "is_error"),
    [
        ("filter { permit own-sight }", "own-site or own-router", True),
        ("filter { permit /x  deny /x }", "contradicts", True),
        ("filter { deny own-site }", "own-site", True),
        ("filter { max-prefixes -1 }", "max-prefixes", True),
        ("filter { permit /x }  filter { permit /y }", "join the two", True),
        ("filter { from /b-site  permit /x }", "all are under /ndn", False),
        ("filter { permit /x }", f"would refuse {site('a')}", False),
        ("filter { max-prefixes 0 }", "allows this router 0 prefixes", False),
    ],
)
def test_check_names_a_mistake_in_the_filters(lab, section, remark, is_error):
    a = Network(lab, PAIR)["a"]
    edit(a, "advertising", f"prefix-filters {{ {section} }}\nadvertising")
    done = cli(a, "check", "nlsr.conf", check=False)
    assert (remark in done.stderr, done.returncode) == (True, int(is_error)), done.stderr
