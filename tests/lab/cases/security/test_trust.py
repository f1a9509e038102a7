"""The five-level trust model: whose LSAs and commands are accepted."""

import shutil

import pytest

from ndnlab.command_line import cli, listing, operator_of, signed
from ndnlab.exchanges import fetch, serve
from ndnlab.management import LOCAL_NLSR
from ndnlab.marks import beyond_reference, needs, outside_file
from ndnlab.network import edit, running
from ndnlab.topology import LINE, Topology, router_name, site
from ndnlab.trust import nlsr_sample, security_section
from ndnlab.waiting import wait_until

CHANGES = dict(
    advertise="advertise /new",
    withdraw=f"withdraw {site('a')}",
    neighbor_set=f"neighbor set {router_name('b')} --cost 5",
    neighbor_remove=f"neighbor remove {router_name('b')}",
)


def test_trust_five_level_chain(network):
    net = running(network(LINE, secure=True))
    serve(net["c"], site("c"))
    assert fetch(net["a"], site("c")) == "c"


def test_trust_router_under_another_root_is_kept_out(network):
    net = network(Topology.of("a-b:1 b-c:1 a-x:1 b-x:1"), secure=True, impostors="x").start()
    net.converge(net.topology.without("x"))
    with pytest.raises(AssertionError, match="after"):
        wait_until(lambda: any(site("x") in net.routes(label) for label in "abc"), 8, "still out")


@needs("ndnsec", "nlsrc")
def test_trust_prefix_update_needs_the_operator_key(network):
    net = running(network(LINE, secure=True))
    refusal = net["a"].admin.command("prefix-update/advertise", top=LOCAL_NLSR, name="/forged")
    assert refusal is None or refusal.code == 403
    net["a"].run("nlsrc", "advertise", "/signed")
    net.await_route("c", "/signed", {"b": 30})
    assert "/forged" not in net.routes("c")


@beyond_reference
def test_enrolled_router_cannot_certify_another_router(lab):
    net = signed(lab)
    a = net["a"]
    request = cli(a, "key", "generate", "/ndn/a-site/%C1.Router/other", "--keychain", "other").stdout
    (a.home / "request.cert").write_text(request)
    for key in listing(a, "key", "list"):
        (a.home / "other.cert").write_text(
            cli(a, "key", "certify", "request.cert", "--issuer", key["key"], check=False).stdout
        )
        chain = [file for file in ("operator.cert", "site.cert") if (a.home / file).exists()]
        verdict = cli(a, "key", "verify", "other.cert", *chain, "--anchor", "root.cert", check=False)
        assert verdict.returncode != 0, f"the router holds the private key {key['key']}"


@beyond_reference
@pytest.mark.parametrize("command", CHANGES)
@pytest.mark.parametrize("sample", ["nlsr-sample", "nlsr-testbed"])
def test_operator_is_obeyed_under_nlsrs_own_rules(lab, sample, command):
    file = nlsr_sample() if sample == "nlsr-sample" else outside_file(f"configs/{sample}.conf")
    net = signed(lab)
    a = net["a"]
    (a.home / "anchors").mkdir()
    shutil.copy(a.home / "root.cert", a.home / "anchors")
    rules = security_section(file).replace("/keys/", "").replace("/config/", "")
    edit(a, "#include security.conf", rules + "security { cert-to-publish site.cert }\n")
    cli(running(net)["a"], *CHANGES[command].split(), *operator_of(net, "a"))
