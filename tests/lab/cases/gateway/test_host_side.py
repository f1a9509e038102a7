"""A host whose gateway goes away or refuses it, and what the host tells its operator."""

import shutil
import time

import pytest

from ndnlab.command_line import cli, listing
from ndnlab.config import BRISK, INSECURE, OPEN_GATEWAY
from ndnlab.exchanges import fetch, serve
from ndnlab.gateways import (
    LAPTOP,
    SIGNED_GATEWAY,
    attach,
    await_registration,
    certified_laptop,
    certify_laptop,
    complaint,
    dual_homed,
    laptop,
)
from ndnlab.marks import beyond_reference, needs_ndnsec, require_both_routers
from ndnlab.ndn import NO_ROUTE, PATIENCE, data, tlv
from ndnlab.network import Network, edit
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.topology import PAIR
from ndnlab.waiting import eventually, wait_until

pytestmark = beyond_reference

# With these, only a wait that the host cuts short can pass a case.
LONG_WAITS = "base_retry_wait 3000  max_retry_wait 3600"


def problems(host):
    return {problem["kind"]: problem["severity"] for problem in listing(host, "status")["problems"]}


def changes(host):
    return [event["change"].split()[0] for event in listing(host, "events") if event["kind"] == "propagation"]


def metrics(host):
    script = "import urllib.request as r; print(r.build_opener(r.ProxyHandler({})).open(URL).read().decode())"
    return host.run("python3", "-c", script.replace("URL", "'http://127.0.0.1:9363/metrics'")).stdout


@pytest.mark.parametrize(
    ("scheme", "program", "outage"),
    [("udp", UNDER_TEST, 12), ("udp", REFERENCE, 12), ("tcp", UNDER_TEST, 33)],
    ids=["udp", "reference", "tcp"],
)
def test_an_idle_host_registers_soon_after_its_gateway_returns(lab, scheme, program, outage):
    """After 33 s, a TCP face's own back-off has nearly half a minute left."""
    if program == REFERENCE:
        require_both_routers()
    host, gateway = laptop(lab), lab.host("gateway").start(program, rib=OPEN_GATEWAY)
    port, _ = lab.link(gateway, host)
    host.start(
        rib=f"auto_prefix_propagate {{ refresh_interval 1  {LONG_WAITS} }}",
        extra=f"faces {{ face {{ face-uri {scheme}://{port.ip}  routes {{ /localhop/nfd 0 }} }} }}",
    )
    serve(host, f"{LAPTOP}/app")
    await_registration(gateway)
    gateway.stop()
    time.sleep(outage)
    wait_until(lambda: port.ip in complaint(host), PATIENCE, "doctor does not name the gateway")
    await_registration(gateway.start(program, rib=OPEN_GATEWAY), 12)
    assert fetch(gateway, f"{LAPTOP}/app", PATIENCE) == "laptop"
    eventually(lambda: problems(host), {})


@pytest.mark.parametrize("program", [UNDER_TEST, REFERENCE], ids=["ours", "reference"])
def test_a_host_whose_traffic_shows_a_restart_registers_before_its_refresh(lab, program):
    if program == REFERENCE:
        require_both_routers()
    host, gateway = laptop(lab), lab.host("gateway").start(program, rib=OPEN_GATEWAY)
    attach(host, lab.link(gateway, host)[0], timers="refresh_interval 3000")
    await_registration(gateway)
    gateway.stop()
    wait_until(lambda: not fetch(host, "/news", 0.5) and "gateway_down" in problems(host), 20, "it is not missed")
    await_registration(gateway.start(program, rib=OPEN_GATEWAY))


def test_a_host_with_two_default_routes_registers_along_the_one_that_answers(lab):
    host, first, second = laptop(lab), lab.host("first"), lab.host("second")
    host.start(rib="auto_prefix_propagate { }")
    for cost, gateway in enumerate((first, second)):
        port, _ = lab.link(gateway.start(rib=OPEN_GATEWAY), host)
        host.route("/", host.connect(f"udp4://{port.ip}:6363"), cost=cost)
    serve(host, f"{LAPTOP}/app")
    await_registration(first)
    first.stop()
    wait_until(lambda: not fetch(host, "/news", 0.5) and LAPTOP in second.fib(), 20, "it has not registered")
    assert problems(host) == {"gateway_down": "warning"}


def test_a_host_registers_soon_after_its_router_becomes_a_gateway(lab):
    host, gateway = laptop(lab), lab.host("gateway").start()
    attach(host, lab.link(gateway, host)[0], timers=LONG_WAITS)
    wait_until(lambda: "does not take registrations" in complaint(host), PATIENCE, "doctor finds no problem")
    gateway.write_conf(rib=OPEN_GATEWAY)
    cli(gateway, "reload")
    await_registration(gateway)


def test_a_refusal_is_reported_and_tried_again_when_the_host_gets_a_certificate(lab):
    host, gateway = laptop(lab), lab.host("gateway")
    cli(gateway, "key", "root", "/site")
    attach(host, lab.link(gateway.start(rib=SIGNED_GATEWAY), host)[0], timers=LONG_WAITS)
    said = wait_until(lambda: complaint(host), 30, "doctor finds no problem", every=0.5)
    assert LAPTOP in said and "403" in said
    assert problems(host) == {"registration_refused": "error"}
    certify_laptop(host, gateway)
    await_registration(gateway)
    eventually(lambda: problems(host), {})
    assert changes(host)[0] == "refused" and changes(host)[-1] == "registered"


def test_a_host_under_another_root_is_told_that_it_is_refused(lab):
    """The gateway first seeks that root's certificate, for longer than the host waits before it asks again."""
    gateway, other = lab.host("gateway"), lab.host("other")
    cli(gateway, "key", "root", "/site")
    host = certified_laptop(lab, other)
    attach(host, lab.link(gateway.start(rib=SIGNED_GATEWAY), host)[0], timers="")
    wait_until(lambda: "403" in complaint(host), 30, lambda: "doctor says: " + complaint(host), every=0.5)


def test_a_reload_ends_the_wait_after_a_refusal(lab):
    host, gateway = laptop(lab), lab.host("gateway")
    cli(gateway, "key", "root", "/site")
    attach(host, lab.link(gateway.start(rib=SIGNED_GATEWAY), host)[0], timers=LONG_WAITS)
    wait_until(lambda: "403" in complaint(host), 30, "doctor finds no problem", every=0.5)
    gateway.write_conf(rib=OPEN_GATEWAY)
    cli(gateway, "reload")
    cli(host, "reload")
    await_registration(gateway)


def test_status_events_and_metrics_show_what_is_propagated_and_to_whom(lab):
    gateway = lab.host("gateway")
    host = certified_laptop(lab, gateway)
    port, _ = lab.link(gateway.start(rib=SIGNED_GATEWAY), host)
    uri = f"udp4://{port.ip}:6363"
    host.start(rib="auto_prefix_propagate { }", extra="http { listen 127.0.0.1:9363 }")
    app = host.app(f"{LAPTOP}/app")
    assert problems(host) == {"no_gateway": "error"}
    host.route("/localhop/nfd", host.connect(uri))
    eventually(lambda: changes(host), ["registered"])
    assert f"{LAPTOP}  registered at {uri}" in cli(host, "status").stdout
    assert not complaint(host)
    samples = metrics(host)
    assert f'ndn_router_propagation_registered{{gateway="{uri}",prefix="{LAPTOP}"}} 1' in samples
    assert f'ndn_router_propagation_gateway_up{{gateway="{uri}"}} 1' in samples
    assert f'ndn_router_certificate_expiry_timestamp_seconds{{certificate="{LAPTOP}/KEY/' in samples
    app.sock.close()
    eventually(lambda: changes(host), ["registered", "withdrawn"])


def test_one_dead_gateway_of_two_is_a_warning(lab):
    host, first, _ = dual_homed(lab)
    first.stop()
    eventually(lambda: problems(host).get("gateway_down"), "warning")
    assert [gateway["state"] for gateway in listing(host, "status")["propagation"]["gateways"]] == ["down", "up"]


def test_one_prefix_that_gets_no_answer_is_reported_and_its_gateway_is_not(lab):
    host = laptop(lab)
    cli(host, "key", "generate", "/slow")
    gateway = host.start(rib="auto_prefix_propagate { timeout 1000  refresh_interval 1 }").peer("/localhop/nfd")
    host.app(f"{LAPTOP}/app", "/slow/app")

    def answer_all_but_one():
        while request := gateway.receive(0.05):
            if b"register" not in request.name:
                gateway.refuse(request, NO_ROUTE)
            elif b"slow" not in request.name:
                gateway.answer(request, data(request.name, tlv(101, tlv(102, 200) + tlv(103, b"OK"))))
        return problems(host) == {"registration_timeout": "error"}

    wait_until(answer_all_but_one, 30, lambda: problems(host), every=0)


def test_an_application_that_no_identity_covers_is_reported_while_it_runs(lab):
    host, gateway = laptop(lab), lab.host("gateway").start(rib=OPEN_GATEWAY)
    attach(host, lab.link(gateway, host)[0], timers="")
    app = host.app("/elsewhere/app", "/localhost/app")
    assert problems(host) == {"not_propagated": "warning"}
    assert "covers /elsewhere/app," in complaint(host)
    app.sock.close()
    eventually(lambda: problems(host), {})


def test_a_certificate_that_is_about_to_end_is_reported_until_it_is_renewed(lab):
    gateway = lab.host("gateway")
    host = certified_laptop(lab, gateway, days=1)
    attach(host, lab.link(gateway.start(rib=SIGNED_GATEWAY), host)[0], timers="")
    await_registration(gateway)
    assert problems(host) == {"certificate_expiry": "warning"}
    renewed = cli(gateway, "key", "certify", host.home / "laptop.cert", "--issuer", "/site").stdout
    (host.home / "renewed.cert").write_text(renewed)
    cli(host, "key", "import", "renewed.cert")
    eventually(lambda: problems(host), {})
    assert fetch(gateway, f"{LAPTOP}/app", PATIENCE) == "laptop"


@needs_ndnsec
def test_an_nfd_host_registers_once_its_certificate_is_served(lab):
    """The steps are those of docs/hosts.md."""
    require_both_routers()
    net = Network(lab, PAIR, timers=BRISK, nfd=dict(rib=SIGNED_GATEWAY + "readvertise_nlsr yes"))
    host, gateway = lab.host("laptop"), net["a"]
    cli(gateway, "key", "root", "/site")
    shutil.copy(gateway.home / "root.cert", net["b"].home)
    (gateway.home / "request.cert").write_text(host.run("ndnsec", "key-gen", LAPTOP).stdout)
    certificate = gateway.home / "laptop.cert"
    certificate.write_text(cli(gateway, "key", "certify", "request.cert", "--issuer", "/site").stdout)
    host.run("ndnsec", "cert-install", certificate)
    edit(gateway, INSECURE, INSECURE + "security { cert-to-publish laptop.cert }\n")
    net.start()
    port, _ = lab.link(gateway, host)
    host.start(REFERENCE, rib="auto_prefix_propagate\n{\n refresh_interval 25\n}\n")
    serve(host, f"{LAPTOP}/app")
    host.run("nfdc", "face", "create", f"udp://{port.ip}", "persistency", "permanent")
    for prefix in "/", "/localhop/nfd":
        host.run("nfdc", "route", "add", prefix, f"udp://{port.ip}")
    net.await_route("b", LAPTOP, {"a": 10})
    assert fetch(net["b"], f"{LAPTOP}/app", PATIENCE) == "laptop"
