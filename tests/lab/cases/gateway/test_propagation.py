"""Automatic prefix propagation: from a host to its gateway, and on into the routed network."""

import pytest

from ndnlab.config import OPEN_GATEWAY
from ndnlab.exchanges import fetch, serve
from ndnlab.management import LOCALHOP
from ndnlab.marks import beyond_reference, needs_ndnsec, require_both_routers
from ndnlab.network import Network
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.topology import Topology
from ndnlab.trust import certify, decoded, new_authority
from ndnlab.waiting import wait_until

PROPAGATE = "auto_prefix_propagate\n{\n refresh_interval 5\n}\n"
HIERARCHY = """\
localhop_security
{{
  rule
  {{
    id "command"
    for interest
    checker
    {{
      type customized
      sig-type ecdsa-sha256
      key-locator
      {{
        type name
        regex ^<>*<KEY><>{{1,3}}$
      }}
    }}
  }}
  rule
  {{
    id "certificate"
    for data
    checker
    {{
      type hierarchical
      sig-type ecdsa-sha256
    }}
  }}
  trust-anchor
  {{
    type file
    file-name "{anchor}"
  }}
}}
"""


def attach(lab, host, gateway):
    """Link a running host to its gateway; the host's face towards it."""
    _, far = lab.link(host, gateway)
    uplink = host.connect(f"udp4://{far.ip}:6363")
    host.route(LOCALHOP, uplink)
    return uplink


@pytest.fixture(params=["ours", "reference"])
def host_program(request):
    if request.param == "reference":
        require_both_routers()
    return UNDER_TEST if request.param == "ours" else REFERENCE


@needs_ndnsec
def test_host_propagates_its_shortest_covering_identity(lab, host_program):
    net = Network(lab, Topology.of("a-b:10"), nfd=dict(rib=OPEN_GATEWAY + "readvertise_nlsr yes")).start()
    laptop = lab.host("laptop")
    for identity in "/ndn/bob", "/ndn/bob/test", "/ndn/alice/nrd":
        laptop.run("ndnsec", "key-gen", identity)
    attach(lab, laptop.start(host_program, rib=PROPAGATE), net["a"])
    serve(laptop, "/ndn/bob/test/app")
    alice = laptop.app("/ndn/alice/one", "/ndn/alice/two", "/ndn/carol/app")
    wait_until(lambda: {"/ndn/bob", "/ndn/alice"} <= net.routes("b").keys(), 60, "not propagated")
    assert not [prefix for prefix in net["a"].fib() if prefix.startswith(("/ndn/bob/", "/ndn/carol"))]
    assert fetch(net["b"], "/ndn/bob/test/app") == "laptop"
    alice.must("rib/unregister", name="/ndn/alice/one")
    with pytest.raises(AssertionError, match="after"):
        wait_until(lambda: "/ndn/alice" not in net["a"].fib(), 2, "still held for /ndn/alice/two")
    if host_program != REFERENCE:  # NFD's current source aborts when it withdraws a propagated prefix
        alice.must("rib/unregister", name="/ndn/alice/two")
        wait_until(lambda: "/ndn/alice" not in net.routes("b"), 30, "not withdrawn")


@needs_ndnsec
@pytest.mark.parametrize("kept_by", ["host", pytest.param("repository", marks=beyond_reference)])
def test_gateway_fetches_and_checks_the_hosts_certificate(lab, host_program, kept_by):
    authority, forger = new_authority(lab, "authority"), new_authority(lab, "forger")
    gateway = lab.host("gateway").start(rib=HIERARCHY.format(anchor=authority.home / "root.cert"))
    repository, holders = gateway.app("/ndn"), {}
    for label, issuer in ("mallory", forger), ("alice", authority):
        host = lab.host(label)
        certify(host, f"/ndn/{label}", issuer, "/ndn", "own.cert")
        certificate = decoded((host.home / "own.cert").read_text())
        app = host.start(host_program, rib=PROPAGATE).app(f"/ndn/{label}/{'KEY' if kept_by == 'host' else 'app'}")
        holders.setdefault(app if kept_by == "host" else repository, []).append(certificate)
        attach(lab, host, gateway)

    def registered():
        for holder, certificates in holders.items():
            while request := holder.receive(0.1):
                for certificate in certificates:
                    if certificate.name.startswith(request.name):
                        holder.answer(request, certificate.wire)
        return "/ndn/alice" in gateway.fib()

    wait_until(registered, 30, "alice was not registered")
    assert "/ndn/mallory" not in gateway.fib()


def host_and_gateway(lab):
    """A host that may propagate /ndn/bob, its face to a gateway, and that gateway."""
    gateway, host = lab.host("gateway").start(rib=OPEN_GATEWAY), lab.host("host")
    host.run("ndnsec", "key-gen", "/ndn/bob")
    _, far = lab.link(host.start(rib="auto_prefix_propagate\n{\n}\n"), gateway)
    return host, host.connect(f"udp4://{far.ip}:6363"), gateway


@needs_ndnsec
def test_a_host_with_only_a_default_route_propagates_along_it(lab):
    host, uplink, gateway = host_and_gateway(lab)
    host.route("/", uplink)
    host.app("/ndn/bob/app")
    wait_until(lambda: "/ndn/bob" in gateway.fib(), 8, "/ndn/bob is not registered at the gateway")


@needs_ndnsec
def test_a_route_to_a_device_behind_the_host_is_propagated(lab):
    host, uplink, gateway = host_and_gateway(lab)
    host.route("/localhop/nfd", uplink)
    host.peer("/ndn/bob/sensor")
    wait_until(lambda: "/ndn/bob" in gateway.fib(), 8, "/ndn/bob is not registered at the gateway")
