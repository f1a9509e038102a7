"""Certificates that are renewed, and keys that are replaced, while the network runs."""

import itertools
import time
from functools import partial

from ndnlab.exchanges import fetch, serve
from ndnlab.management import advertise
from ndnlab.marks import beyond_reference, needs_last_release, needs_ndnsec, needs_reference
from ndnlab.ndn import interest
from ndnlab.network import Network, edit, restart, running
from ndnlab.settings import LAST_RELEASE, ON_REFERENCE, REFERENCE
from ndnlab.streams import TOLERATED, Stream
from ndnlab.topology import LINE, PAIR, Topology, operator_name, router_name, site
from ndnlab.trust import decoded
from ndnlab.waiting import wait_until

YEARS = 100 * 365 * 86400


def recertify(host, identity, issuer, issuer_identity, seconds=YEARS, after=-3600):
    """Install a new certificate, valid between two times from now, for the key that `identity` has; its text."""
    start, end = (time.strftime("%Y%m%d%H%M%S", time.gmtime(time.time() + offset)) for offset in (after, seconds))
    request = host.run("ndnsec", "sign-req", identity).stdout
    certificate = issuer.run(
        "ndnsec", "cert-gen", "-s", issuer_identity, "-S", start, "-E", end, "-", input=request
    ).stdout
    host.run("ndnsec", "cert-install", "-", input=certificate)
    return certificate


def recertify_router(host, **validity):
    certificate = recertify(host, router_name(host.label), host, operator_name(host.label), **validity)
    (host.home / "router.cert").write_text(certificate)


def shorten_router_certificate(host, seconds):
    """Leave the router with one certificate, which ends soon; when that is."""
    lasting = decoded((host.home / "router.cert").read_text())
    recertify_router(host, seconds=seconds)
    end = time.time() + seconds
    host.run("ndnsec", "delete", "-c", lasting.uri)
    return end


def sleep_past(moment):
    assert time.time() < moment, "the machine was too slow for this case"
    time.sleep(moment + 2 - time.time())


@needs_ndnsec
def test_a_renewed_router_certificate_reaches_routers_two_hops_away(lab):
    net = Network(lab, LINE, secure=True)
    end = shorten_router_certificate(net["c"], 45 if ON_REFERENCE else 12)
    running(net)
    recertify_router(net["c"])
    if ON_REFERENCE:
        restart(net, "c")
    sleep_past(end)
    advertise(net["c"], "/after-renewal")
    net.await_route("b", "/after-renewal", {"c": 20}, 15)
    net.await_route("a", "/after-renewal", {"b": 30}, 15)


@needs_ndnsec
@needs_reference
def test_an_nlsr_neighbour_gets_our_renewed_certificate(lab):
    net = Network(lab, PAIR, secure=True, mixed=True)
    end = shorten_router_certificate(net["a"], 30)
    running(net)
    recertify_router(net["a"])
    sleep_past(end)
    restart(net, "a")
    advertise(net["a"], "/after-renewal")
    net.await_route("b", "/after-renewal", {"a": 10}, 40)


@needs_ndnsec
@needs_reference
def test_a_certificate_that_one_nlsr_router_renews_is_passed_on_to_another(lab):
    net = Network(lab, LINE, secure=True)
    net.programs |= dict(a=REFERENCE, c=REFERENCE)
    running(net)
    recertify_router(net["c"])
    edit(net["c"], f"  {site('c')} 0\n", f"  {site('c')} 0\n  /after-renewal 0\n")
    restart(net, "c")
    net.await_route("b", "/after-renewal", {"c": 20}, 40)
    net.await_route("a", "/after-renewal", {"b": 30}, 30)


@needs_ndnsec
def test_a_published_certificate_is_still_served_when_its_key_gets_another(lab):
    net = Network(lab, PAIR, secure=True)
    named_by_the_chain = decoded((net["a"].home / "site.cert").read_text())
    recertify(net["a"], "/ndn/a-site", net.authority, "/ndn")
    asker = net.start("a")["a"].peer()

    def is_served():
        reply = asker.ask(interest(named_by_the_chain.name, can_be_prefix=True), 1)
        return reply and reply.wire == named_by_the_chain.wire

    wait_until(is_served, 8, "a certificate in cert-to-publish is not served")


@needs_ndnsec
@beyond_reference
def test_a_certificate_that_starts_as_the_last_one_ends_is_served_from_then(lab):
    net = Network(lab, PAIR, secure=True)
    end = shorten_router_certificate(net["b"], 12)
    running(net)
    recertify_router(net["b"], after=end - 2 - time.time())
    sleep_past(end)
    advertise(net["b"], "/after-renewal")
    net.await_route("a", "/after-renewal", {"b": 10}, 15)


@needs_ndnsec
def test_a_router_stays_in_the_network_while_its_next_key_waits_for_a_certificate(lab):
    net = running(Network(lab, PAIR, secure=True))
    net["b"].run("ndnsec", "key-gen", router_name("b"))
    time.sleep(2)
    advertise(net["b"], "/meanwhile")
    net.await_route("a", "/meanwhile", {"b": 10}, 15)


@needs_ndnsec
@needs_reference
@needs_last_release
@beyond_reference
def test_a_signed_network_with_the_last_release_and_nlsr_renews_and_heals_under_traffic(lab):
    # A ring, in which the way round by `old` and `ref` is the dearer.
    net = Network(lab, Topology.of("a-b:10 b-c:10 c-ref:10 ref-old:20 old-a:30"), secure=True)
    net.programs |= dict(old=str(LAST_RELEASE), ref=REFERENCE)
    renewing = ["a", "b", "c", "old"]
    end = max(shorten_router_certificate(net[label], 30) for label in renewing)
    running(net)
    for label in net.hosts:
        serve(net[label], site(label))

    streams = [Stream(net[one], site(other)) for one, other in [("a", "ref"), ("ref", "a"), ("old", "b")]]
    for label in renewing:
        recertify_router(net[label])
    sleep_past(end)
    for label in renewing:
        advertise(net[label], f"/renewed/{label}")
        serve(net[label], f"/renewed/{label}")
    for asking, label in itertools.product(net.hosts, renewing):
        wait_until(partial(fetch, net[asking], f"/renewed/{label}"), 15, f"{asking} has no new LSA of {label}")
    assert not any(stream.failures() for stream in streams)

    for near, far in ("b", "c"), ("c", "ref"):
        stream = Stream(net["a"], site(far))
        net.silence(near, far)
        time.sleep(4)
        stream.must_have_lost_less_than(TOLERATED)
        net.silence(near, far, False)
        net.converge()
