"""Each file of credentials takes effect by itself, and one that cannot be read fails closed."""

import shutil
import time

import pytest

from ndnlab.command_line import adjacencies_lost, cli, key_of, listing, signed
from ndnlab.marks import beyond_reference
from ndnlab.network import edit, running
from ndnlab.problems import AS_NOBODY, await_no_problem, await_problem, holds_for, problems
from ndnlab.signing import ANCHORED_GATEWAY, Identity, anchor
from ndnlab.topology import site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

PAST_THE_GRACE = 4


def shell(host, script):
    host.run("sh", "-ec", script, cwd=host.home)


def with_settings(lab, settings):
    net = signed(lab)
    (net["a"].home / "revoked.txt").touch()
    edit(net["a"], "#include", f"security {{ revoked-keys-file revoked.txt }}\n{settings}\n#include")
    return net


def revoke_b(net):
    (net["a"].home / "revoked.txt").write_text(key_of(net["b"])["key"] + "\n")
    await_distrust(net)


def await_distrust(net):
    wait_until(lambda: site("b") not in net.routes("a"), 15, lambda: f"b is still trusted: {problems(net['a'])}")


def test_a_revocation_takes_effect_although_another_certificate_file_has_gone(lab):
    net = with_settings(lab, "security { cert-to-publish last-year.cert }")
    shell(net["a"], "cp site.cert last-year.cert")
    running(net)
    shell(net["a"], "rm last-year.cert")
    revoke_b(net)
    await_problem(net["a"], "trust", "last-year.cert")
    cli(net["a"], "reload")
    assert cli(net["a"], "check", "nlsr.conf", check=False).returncode == 1
    shell(net["a"], "cp site.cert last-year.cert")
    await_no_problem(net["a"], "trust")


@pytest.mark.parametrize("hidden", [".ndn", ".ndn/ndnsec-key-file", ".ndn root.cert site.cert"])
def test_a_revocation_and_a_reload_work_although_the_user_cannot_read_what_root_did(lab, hidden):
    net = with_settings(lab, AS_NOBODY)
    a = net["a"]
    shell(a, f"chmod -R a+rX {lab.folder}")
    cli(a, "check", "--strict", "nlsr.conf")
    shell(a, f"chmod go= {hidden}")
    refused = cli(a, "check", "--strict", "nlsr.conf", check=False)
    assert refused.returncode == 1 and "once the router runs as nobody" in refused.stderr
    running(net)
    await_problem(a, "trust", "in memory")
    cli(a, "reload")
    holds_for(PAST_THE_GRACE, lambda: site("b") in net.routes("a"), "a has lost its anchor")
    cli(a, "advertise", "/still-signed", "--keychain", a.home / ".ndn")
    net.await_route("b", "/still-signed", {"a": 10})
    revoke_b(net)
    shell(a, "chmod -R a+rX .")
    await_no_problem(a, "trust")


SWAPS = {
    "link_to_the_folder": ("ln -s one live", "ln -s two next; mv -T next live"),
    "link_in_a_chain": ("ln -s one middle; ln -s middle live", "ln -sfn two middle"),
    "folder_renamed": ("mv one live", "mv live last; mv two live"),
    "folder_made_again": ("mv one live", "rm -r live; sleep 1; mkdir live; sleep 1; cp -r two/lists live"),
    "kubernetes": (
        "mkdir live; mv one two live; ln -s one live/..data; ln -s ..data/lists live/lists",
        "ln -s two live/..tmp; mv -T live/..tmp live/..data; rm -r live/one",
    ),
}


@pytest.mark.parametrize("swap", SWAPS)
def test_a_revocation_list_is_followed_when_its_folder_is_swapped(lab, swap):
    router, (setup, change) = lab.host("r"), SWAPS[swap]
    shell(router, "mkdir -p one/lists two/lists; touch one/lists/keys; echo /ndn/KEY/1 >two/lists/keys")
    shell(router, setup)
    router.start(extra="security { revoked-keys-file live/lists/keys }")
    time.sleep(0.5)
    shell(router, change)
    wait_until(lambda: listing(router, "status")["revoked_keys"] == 1, 10, "the new list is not read")
    shell(router, "echo /ndn/KEY/2 >>live/lists/keys")
    wait_until(lambda: listing(router, "status")["revoked_keys"] == 2, 10, "the new list is not watched")


@pytest.mark.parametrize("damage", ["rm keys", "rm keys; mkdir keys", "rm keys; mkfifo keys", "echo '<html>' >keys"])
def test_a_revocation_list_that_cannot_be_read_keeps_its_keys(lab, damage):
    router = lab.host("r")
    shell(router, "echo /ndn/KEY/1 >keys")
    router.start(extra="security { revoked-keys-file keys }")
    shell(router, damage)
    await_problem(router, "trust", "stay revoked")
    cli(router, "reload")
    holds_for(PAST_THE_GRACE, lambda: listing(router, "status")["revoked_keys"] == 1, "the key is trusted again")
    shell(router, "rm -rf keys; touch keys")
    wait_until(lambda: listing(router, "status")["revoked_keys"] == 0, 10, "an empty list revokes a key")
    await_no_problem(router)


def is_refused(host, face, gateway):
    """The gateway looks for a better chain first, which may outlast the command's Interest."""
    return host.register(face, "/ndn/alice") != 200 and wait_until(
        lambda: listing(gateway, "status")["refused_commands"], 15, "the command is not refused"
    )


IN_FILE = "localhop_security { trust-anchor { type file  file-name anchors/root.cert  refresh 1s } }"
IN_FOLDER = "localhop_security { trust-anchor { type dir  dir anchors } }"


@pytest.mark.parametrize("rib", [IN_FILE, IN_FOLDER], ids=["file", "folder"])
@pytest.mark.parametrize("damage", ["rm anchors/root.cert", "rm -r anchors", "echo garbled >anchors/root.cert"])
def test_an_anchor_is_not_trusted_while_its_file_is_gone_or_garbled(lab, rib, damage):
    gateway = lab.host("gateway")
    alice = Identity("/ndn/alice", anchor(gateway))
    restore = "mkdir -p anchors; cp root.cert anchors"
    shell(gateway, restore)
    face = gateway.start(rib=rib).peer()
    assert alice.register(face, "/ndn/alice") == 200
    shell(gateway, damage)
    await_problem(gateway, "trust", "nothing is trusted")
    assert is_refused(alice, face, gateway)
    shell(gateway, restore)
    await_no_problem(gateway, "trust")
    assert alice.register(face, "/ndn/alice") == 200


def test_an_anchor_that_root_replaces_is_not_trusted_by_a_router_that_cannot_read_it(lab):
    gateway = lab.host("gateway")
    alice = Identity("/ndn/alice", anchor(gateway))
    shell(gateway, f"chmod a+x {lab.folder}; chmod go= root.cert")
    face = gateway.start(rib=ANCHORED_GATEWAY, extra=AS_NOBODY).peer()
    await_problem(gateway, "trust", "still trusted")
    assert alice.register(face, "/ndn/alice") == 200
    anchor(gateway)
    await_problem(gateway, "trust", "nothing is trusted")
    assert is_refused(alice, face, gateway)


def test_routes_outlast_an_anchor_that_is_written_again_but_not_one_that_is_removed(lab):
    net = running(signed(lab))
    a = net["a"]
    shell(a, "cp root.cert copy; : >root.cert; sleep 0.7; cat copy >root.cert")
    holds_for(PAST_THE_GRACE, lambda: site("b") in net.routes("a"), "the route has gone")
    assert adjacencies_lost(a) == 0 and "trust settings have changed" not in a.log()
    (a.home / "root.cert").unlink()
    await_distrust(net)
    shutil.copy(a.home / "copy", a.home / "root.cert")
    net.await_route("a", site("b"), {"b": 10}, 30)


def test_a_reload_ends_trust_in_a_removed_anchor_at_once(lab):
    gateway = lab.host("gateway")
    root = anchor(gateway)
    face = gateway.start(rib=ANCHORED_GATEWAY).peer()
    assert root.register(face, "/ndn/alice") == 200
    (gateway.home / "root.cert").unlink()
    cli(gateway, "reload")
    holds_for(1, lambda: problems(gateway, "trust"), "the anchor is back")
    assert is_refused(root, face, gateway)


def test_a_list_that_is_written_again_in_place_lets_no_key_in_meanwhile(lab):
    router = lab.host("r")
    shell(router, "echo /ndn/KEY/1 >keys")
    router.start(extra="security { revoked-keys-file keys }")
    shell(router, ": >keys; sleep 0.7; echo /ndn/KEY/1 >keys; echo /ndn/KEY/2 >>keys")
    wait_until(lambda: listing(router, "status")["revoked_keys"] == 2, 10, "the new list is not read")
    assert router.log().count("are taken up") == 1


def test_a_reload_that_names_a_missing_file_is_refused(lab):
    gateway = lab.host("gateway")
    root = anchor(gateway)
    face = gateway.start(rib=ANCHORED_GATEWAY).peer()
    edit(gateway, "root.cert", "rot.cert", "nfd.conf")
    assert "rot.cert" in cli(gateway, "reload", check=False).stderr
    assert root.register(face, "/ndn/phone") == 200
