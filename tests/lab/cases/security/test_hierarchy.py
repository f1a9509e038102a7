"""The built-in rules: which chains make a router, what `check` says of the others, and the manual's looser rules."""

import re
import time
from pathlib import Path

import pytest

from ndnlab.command_line import authority, cli, listing, reasons, signed
from ndnlab.marks import beyond_reference
from ndnlab.network import edit, running
from ndnlab.topology import router_name, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference
MANUAL = Path(__file__).parents[4] / "docs/security.md"
SITE, LAPTOP = "/ndn/a-site", "/ndn/a-site/laptop"
# The identities below the site, of which each certifies the next, and the `site` and `router` of the last.
OTHER_CHAINS = dict(
    host=([LAPTOP], "/a-site", "/laptop"),
    host_as_site=([LAPTOP, f"{LAPTOP}/%C1.Operator/me", f"{LAPTOP}/%C1.Router/r"], "/a-site/laptop", "/%C1.Router/r"),
    second_operator=(
        [f"{SITE}/%C1.Operator/one", f"{SITE}/%C1.Operator/one/two", f"{SITE}/%C1.Router/r"],
        "/a-site",
        "/%C1.Router/r",
    ),
)


def certify_below_site(net, host, identities):
    """Give `host` a key for each of `identities`; the files of their certificates, lowest first."""
    files, issuer, signer = [], net.authority, SITE
    for index, identity in enumerate(identities):
        file = host.home / f"{index}.cert"
        file.write_text(cli(host, "key", "generate", identity).stdout)
        file.write_text(cli(issuer, "key", "certify", file, "--issuer", signer).stdout)
        cli(host, "key", "import", file)
        files, issuer, signer = [file, *files], host, identity
    for name in "root.cert", "site.cert":
        (host.home / name).write_text((net["a"].home / name).read_text())
    return [*files, host.home / "site.cert"]


def newcomer(lab, net, chain):
    """A host on a port where router a discovers its neighbours, with a file that has it route under `chain`."""
    host, (identities, own_site, router) = lab.host("laptop"), OTHER_CHAINS[chain]
    certify_below_site(net, host, identities)
    near, far = lab.link(net["a"], host)
    edit(net["a"], "hello-interval", f"discover {{ port {near.device} }}\n  hello-interval")
    (host.home / "nlsr.conf").write_text(f"""
        general {{ network /ndn  site {own_site}  router {router}  state-dir state }}
        neighbors {{ hello-interval 1  discover {{ port {far.device} }} }}
        advertising {{ /taken 0 }}
        security {{ trust-anchor root.cert  cert-to-publish site.cert }}
    """)
    return host


def add_manuals_rules(host, own_site, router):
    section = MANUAL.read_text().split("## Other hierarchies")[1]
    rules, certificates = re.findall(r"```\n(.*?)```", section, re.S)[:2]
    (host.home / "certificate-rules.conf").write_text(certificates)
    with open(host.home / "nlsr.conf", "a") as file:
        file.write(rules.replace("/example/east/%C1.Router/one", router).replace("/example/east", own_site))


@pytest.mark.parametrize("anchor", ["root.cert", "site.cert"])
@pytest.mark.parametrize("chain", OTHER_CHAINS)
def test_a_chain_outside_the_five_levels_makes_no_router(lab, chain, anchor):
    net = signed(lab)
    laptop, a = newcomer(lab, net, chain), net["a"]
    edit(a, "trust-anchor root.cert", f"trust-anchor {anchor}  trust-anchor {net['b'].home}/site.cert", "security.conf")
    running(net)
    assert "Other hierarchies" in cli(laptop, "check", "nlsr.conf").stderr
    laptop.start(nlsr_conf=laptop.home / "nlsr.conf")

    def is_refused():
        refused = listing(a, "status")["routing"]["refused_packets"]
        return refused.get("rule") or refused.get("no_rule")

    wait_until(is_refused, 30, "no Hello of the host has been refused")
    time.sleep(2)
    assert "/taken" not in a.fib()


@pytest.mark.parametrize("chain", OTHER_CHAINS)
def test_the_manuals_rules_accept_the_chains_that_the_built_in_ones_refuse(lab, chain):
    net = signed(lab)
    laptop, (_, own_site, router) = newcomer(lab, net, chain), OTHER_CHAINS[chain]
    add_manuals_rules(laptop, f"/ndn{own_site}", f"/ndn{own_site}{router}")
    for label, host in net.hosts.items():
        add_manuals_rules(host, f"/ndn/{label}-site", router_name(label))
    assert "will not trust" not in cli(laptop, "check", "nlsr.conf").stderr
    running(net)
    laptop.start(nlsr_conf=laptop.home / "nlsr.conf")
    wait_until(lambda: "/taken" in net["b"].fib(), 30, lambda: reasons(net["a"]))
    cli(laptop, "advertise", "/later", "--identity", f"/ndn{own_site}{router}")
    wait_until(lambda: "/later" in net["b"].fib(), 30, "the router's own key is not obeyed")


def test_check_names_a_neighbour_whose_name_is_no_routers(lab):
    a = signed(lab)["a"]
    assert "built-in" not in cli(a, "check", "nlsr.conf").stderr
    edit(a, router_name("b"), f"{site('b')}/plain")
    assert f"refuse the router {site('b')}/plain" in cli(a, "check", "nlsr.conf").stderr


def test_check_names_an_operator_that_could_no_longer_give_commands(lab):
    net = signed(lab)
    a = net["a"]
    cli(a, "key", "root", "/other", "--output", "other.cert")
    cli(a, "key", "enrol", "/other/site/%C1.Router/r", "--into", "other")
    assert "built-in" not in cli(a, "check", "nlsr.conf").stderr
    certify_below_site(net, a, OTHER_CHAINS["second_operator"][0][:2])
    assert f"refuse the chain of {SITE}/%C1.Operator/one/two/" in cli(a, "check", "nlsr.conf").stderr


def test_key_verify_passes_a_host_but_nothing_of_routing_below_it(lab):
    net = signed(lab)
    router = [f"{SITE}/%C1.Operator/op", f"{SITE}/%C1.Router/r"]
    for index, (identities, holds) in enumerate(
        [
            ([LAPTOP, f"{LAPTOP}/phone"], True),
            ([LAPTOP, f"{LAPTOP}/nlsr"], False),
            (OTHER_CHAINS["host_as_site"][0], False),
            ([*router, f"{router[1]}/nlsr"], True),
            ([*router, f"{router[1]}/pollux/nlsr"], False),
        ]
    ):
        host = lab.host(f"host{index}")
        files = certify_below_site(net, host, identities)
        for anchor in "root.cert", "site.cert":
            done = cli(host, "key", "verify", *files, "--anchor", anchor, check=False)
            assert (done.returncode == 0) == holds, (identities, anchor, done.stderr)


def test_what_enrol_makes_passes_and_a_name_that_cannot_is_refused(lab):
    host = authority(lab)
    for index, (own_site, router) in enumerate(
        [("/edu", "/%C1.Router/r"), ("/edu/ucla", "/%C1.Router/rack/1"), ("/a.b/v=1", "/%C1.Router/%C1.Router/x")]
    ):
        cli(host, "key", "enrol", f"/ndn{own_site}{router}", "--into", index)
        (host.home / f"{index}/router.conf").write_text(
            f"general {{ network /ndn  site {own_site}  router {router}  state-dir . }}\n#include security.conf\n"
        )
        assert "trust" not in cli(host, "check", f"{index}/router.conf").stderr
    for words in (
        ["/ndn/a/%C1.Router/nlsr"],
        ["/ndn/nlsr/%C1.Router/r"],
        ["/ndn/KEY/%C1.Router/r"],
        ["/ndn/a/%C1.Operator/op/%C1.Router/r"],
        ["/ndn/a/%C1.Router/r", "--operator", "KEY"],
    ):
        assert "no router would trust" in cli(host, "key", "enrol", *words, "--into", "refused", check=False).stderr
    assert not (host.home / "refused").exists()
