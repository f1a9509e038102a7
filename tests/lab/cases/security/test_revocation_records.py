"""A key is revoked once, with a signed record, for the whole network."""

import signal

import pytest

from ndnlab.command_line import cli, key_of, listing, signed
from ndnlab.config import QUICK
from ndnlab.exchanges import serve
from ndnlab.gateways import SIGNED_GATEWAY, attach, complaint
from ndnlab.marks import beyond_reference, needs_last_release, needs_ndnsec, needs_reference
from ndnlab.network import Network, running
from ndnlab.settings import LAST_RELEASE, PROGRAM, REFERENCE
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

# The router that is revoked, x, is a neighbour of the far end.
LINE_AND_STOLEN = Topology.of("a-b:10 b-c:10 c-x:10")


def give(router, record, check=True):
    return router.run(PROGRAM, "revocation", "add", "-", input=record, check=check)


def await_distrust(net, label, seconds=15):
    wait_until(lambda: site("x") not in net.routes(label), seconds, f"{label} still routes to the revoked router")


def revoke_across(net, record):
    """Revoke at a, and see that it holds at c, also when c has restarted with a gone."""
    running(net)
    assert "is revoked" in give(net["a"], record).stdout
    await_distrust(net, "c")
    assert [item["state"] for item in listing(net["c"], "revocation")] == ["in_force"]
    assert site("a") in net.routes("c")

    net["a"].stop()
    net["c"].daemons[0].send_signal(signal.SIGKILL)
    net["c"].stop()
    net.start("c")
    wait_until(lambda: "revoked" in cli(net["c"], "neighbor").stdout, 30, "c does not refuse x after its restart")
    assert site("x") not in net.routes("c")


@needs_ndnsec
@needs_reference
def test_a_revocation_crosses_an_nlsr_router(lab):
    net = Network(lab, LINE_AND_STOLEN, secure=True, timers=QUICK)
    net.programs["b"] = REFERENCE
    # x's keychain has its site's and its operator's keys, which ndnsec has made.
    revoke_across(net, cli(net["x"], "key", "revoke", "router.cert").stdout)


@needs_last_release
def test_a_revocation_crosses_a_router_of_the_last_release(lab):
    net = signed(lab, LINE_AND_STOLEN)
    net.programs["b"] = str(LAST_RELEASE)
    revoke_across(net, cli(net.authority, "key", "revoke", net["x"].home / "router.cert").stdout)


@pytest.mark.parametrize("issuer", ["/ndn", "/ndn/x-site", "/ndn/x-site/%C1.Operator/operator"])
def test_each_key_above_a_router_revokes_it_by_its_name(lab, issuer):
    net = running(signed(lab, Topology.of("a-c:10 c-x:10")))
    made = cli(net.authority, "key", "revoke", key_of(net["x"])["key"], "--issuer", issuer)
    (net["a"].home / "x.revoked").write_text("\ufeff" + made.stdout.replace("\n", "\r\n"))
    cli(net["a"], "revocation", "add", "x.revoked")
    await_distrust(net, "c")
    assert "revoked" in cli(net["c"], "events").stdout
    assert issuer in cli(net["c"], "revocation").stdout


def test_revoking_a_site_revokes_its_routers(lab):
    net = running(signed(lab, Topology.of("a-c:10 c-x:10")))
    give(net["a"], cli(net.authority, "key", "revoke", net["x"].home / "site.cert").stdout)
    await_distrust(net, "c")


def test_a_host_that_is_revoked_at_another_router_loses_its_route_for_good(lab):
    net = running(signed(lab, Topology.of("a-c:10"), nfd=dict(rib=SIGNED_GATEWAY + "readvertise_nlsr yes\n")))
    host, identity = lab.host("laptop"), "/ndn/c-site/laptop"
    certificate = host.home / "laptop.cert"
    certificate.write_text(cli(host, "key", "generate", identity).stdout)
    certificate.write_text(cli(net.authority, "key", "certify", certificate, "--issuer", "/ndn/c-site").stdout)
    cli(host, "key", "import", certificate)
    attach(host, lab.link(net["c"], host)[0], timers="refresh_interval 300")
    serve(host, f"{identity}/app")
    net.await_route("a", identity, {"c": 25}, 15)

    give(net["a"], cli(net.authority, "key", "revoke", certificate).stdout)
    wait_until(lambda: identity not in net["c"].fib() | net["a"].fib(), 10, "the revoked host still has its route")
    assert [item["scope"] for item in listing(net["c"], "revocation")] == ["hosts"]

    net["c"].stop()
    host.stop()
    net.start("c")
    attach(host, lab.link(net["c"], host)[0])
    serve(host, f"{identity}/app")
    wait_until(lambda: "revoked" in complaint(host), 30, "the host is not told why it is refused", every=1)
    assert identity not in net["c"].fib()


def test_a_mistake_gets_a_clear_error_and_revokes_nothing(lab):
    net = running(signed(lab, Topology.of("a-x:10")))
    stolen, stranger = net["x"].home / "router.cert", lab.host("stranger")
    cli(stranger, "key", "root", "/ndn")

    def error(host, *words):
        done = cli(host, *words, check=False)
        assert done.returncode != 0 and not done.stdout
        return done.stderr

    assert "could not have certified" in error(net.authority, "key", "revoke", stolen, "--issuer", "/ndn/a-site")
    assert "no key that is above" in error(net["a"], "key", "revoke", stolen)
    assert "neither a file nor the name of a key" in error(net.authority, "key", "revoke", "/ndn/x-site")
    assert "not a revocation record" in error(net["a"], "revocation", "add", "router.cert")
    (net["a"].home / "forged").write_text(cli(stranger, "key", "revoke", stolen).stdout)
    assert "not trusted" in error(net["a"], "revocation", "add", "forged")
    assert listing(net["a"], "revocation") == []
    assert site("x") in net.routes("a")
    assert not complaint(net["a"])


def test_a_router_without_routing_says_that_it_cannot_keep_a_record(lab):
    router = lab.host("r")
    cli(router, "key", "root", "/ndn")
    record = cli(router, "key", "revoke", "/ndn/laptop/KEY/1").stdout
    assert "revoked-keys-file" in give(router.start(), record, check=False).stderr
