"""The table of hosts: its listing, eviction, and the routes of hosts that are no longer trusted."""

import re
import socket
import time

import pytest

from ndnlab.command_line import cli, listing
from ndnlab.config import BRISK
from ndnlab.gateways import ADVERTISING_GATEWAY, LAPTOP, SIGNED_GATEWAY, attach, await_registration, certified_laptop
from ndnlab.marks import beyond_reference, needs_last_release
from ndnlab.ndn import name
from ndnlab.network import Network
from ndnlab.peers import dial, ether
from ndnlab.problems import HTTP, metrics
from ndnlab.settings import LAST_RELEASE
from ndnlab.signing import ANCHORED_GATEWAY, ANNOUNCEMENTS, Identity, anchor, announce, announcing, registration
from ndnlab.topology import PAIR
from ndnlab.waiting import eventually, wait_until

pytestmark = beyond_reference
UDP, TCP = socket.SOCK_DGRAM, socket.SOCK_STREAM
ALICE, BOB = "/ndn/site/alice", "/ndn/bob"


class Campus:
    """A gateway that runs routing. Alice's key is below a site's, and Bob's is below the root."""

    def __init__(self, lab, rib=ANCHORED_GATEWAY + ANNOUNCEMENTS):
        revocation = "security { revoked-keys-file revoked.txt }"
        self.net = Network(lab, PAIR, timers=BRISK, nfd=dict(rib=rib, extra=HTTP + revocation))
        self.gateway = self.net["a"]
        self.root = anchor(self.gateway)
        self.site = Identity("/ndn/site", self.root)
        self.alice, self.bob = Identity(ALICE, self.site), Identity(BOB, self.root)
        self.saved = self.gateway.home / "state/host-routes.txt"
        self.revoke()
        self.net.start("a")

    def register_both(self):
        """Alice's face."""
        face = dial(self.gateway, UDP)
        assert self.alice.register(face, ALICE) == 200 == self.bob.register(dial(self.gateway, UDP), BOB)
        return face

    def revoke(self, *keys):
        (self.gateway.home / "revoked.txt").write_text("".join(f"{key.key_name}\n" for key in keys))

    def routed(self):
        return {ALICE, BOB} & self.gateway.fib().keys()

    def departures(self):
        counts = listing(self.gateway, "status")["gateway"]["departures"]
        return {reason: count for reason, count in counts.items() if count}


def test_each_host_is_listed_with_its_key_address_prefixes_and_last_refresh(lab):
    campus = Campus(lab)
    gateway, alice = campus.gateway, campus.alice
    near, far = lab.link(gateway, lab.host("far"))
    faces = udp, tcp, ethernet = dial(gateway, UDP), dial(gateway, TCP), ether(far, near.mac)
    wait_until(lambda: alice.register(ethernet, f"{ALICE}/2") == 200, 20, "Ethernet does not work")
    assert alice.register(udp, f"{ALICE}/0") == 200 == announce(alice, tcp, announcing(alice, f"{ALICE}/1"))
    for n, remote in enumerate([udp.uri, tcp.uri, f"ether://[{far.mac}]"]):
        (host,) = listing(gateway, "host", "list", remote)
        assert (host["key"], host["issuers"]) == (alice.key_name, [campus.site.key_name, campus.root.key_name])
        assert [(row["prefix"], row["advertised"]) for row in host["prefixes"]] == [(f"{ALICE}/{n}", n != 1)]
        assert host["state"] == "up" and host["last_refresh_seconds"] < 60
    assert len(cli(gateway, "host").stdout.splitlines()) == 1 + len(faces)
    assert alice.key_name in cli(gateway, "events").stdout and alice.key_name in gateway.log()
    assert sorted(value for key, value in metrics(gateway).items() if key.endswith(("hosts", "host_routes"))) == [3, 3]

    tcp.sock.close()
    assert alice.command(udp, registration(f"{ALICE}/0", "unregister")).code == 200
    assert alice.register(ethernet, f"{ALICE}/2", expiration=1) == 200
    eventually(campus.departures, dict(unregistered=1, expired=1, face_closed=1))
    assert listing(gateway, "host") == []


def test_many_hosts_are_listed_whole_and_do_not_flood_the_history(lab):
    campus = Campus(lab)
    face = dial(campus.gateway, TCP)
    for n in range(1100):
        assert Identity(f"/ndn/{n}", campus.root).register(face, f"/ndn/{n}") == 200
    assert len({host["key"] for host in listing(campus.gateway, "host")}) == 1100
    assert len(listing(campus.gateway, "host", "list", "/ndn/1099")) == 1
    assert 0 < len(re.findall(r" host +/ndn", cli(campus.gateway, "events").stdout)) < 100
    assert "1100 hosts" in cli(campus.gateway, "host", "evict", "127.0.0.0/8").stdout
    eventually(campus.departures, dict(evicted=1100))


@pytest.mark.parametrize("by", ["key", "identity", "remote", "face"])
def test_an_evicted_host_is_refused_wherever_it_comes_from_until_it_is_readmitted(lab, by):
    campus = Campus(lab)
    gateway, alice, face = campus.gateway, campus.alice, campus.register_both()
    word = {**listing(gateway, "host")[0], "identity": ALICE}[by]
    cli(gateway, "host", "evict", word)
    assert campus.routed() == {BOB}
    assert "evicted" in alice.command(face, registration(ALICE)).text
    assert alice.register(dial(gateway, TCP), ALICE) == 403
    assert listing(gateway, "host", "evicted")[0]["keys"] == [alice.key_name]
    cli(gateway, "host", "readmit", word)
    assert alice.register(face, ALICE) == 200


def test_an_eviction_ends_by_itself_and_a_host_without_a_key_is_named_by_its_prefix(lab):
    campus = Campus(lab, ADVERTISING_GATEWAY)
    face = campus.register_both()
    cli(campus.gateway, "host", "evict", ALICE, "--for", 1)
    assert campus.routed() == {BOB}
    eventually(lambda: campus.alice.register(face, ALICE), 200)
    for verb in "evict", "readmit":
        done = cli(campus.gateway, "host", verb, "/nobody", check=False)
        assert done.returncode == 1 and "404" in done.stderr


def test_eviction_needs_the_faces_privilege(lab):
    gateway = lab.host("gateway")
    root = anchor(gateway)
    gateway.start(rib=ANCHORED_GATEWAY, certfile="root.cert")
    assert root.register(dial(gateway, UDP), BOB) == 200
    assert "403" in cli(gateway, "host", "evict", BOB, check=False).stderr
    assert BOB in gateway.fib()


def test_revoking_a_hosts_key_removes_its_route(lab):
    gateway = lab.host("gateway")
    host, revoked = certified_laptop(lab, gateway), gateway.home / "revoked.txt"
    revoked.touch()
    gateway.start(rib=SIGNED_GATEWAY, extra="security { revoked-keys-file revoked.txt }")
    attach(host, lab.link(gateway, host)[0], timers="refresh_interval 300")
    await_registration(gateway)
    revoked.write_text(listing(gateway, "host")[0]["key"] + "\n")
    wait_until(lambda: LAPTOP not in gateway.fib(), 20, "the revoked host still has its route")


@pytest.mark.parametrize("when", ["running", "restored", "down"])
@pytest.mark.parametrize("key", ["alice", "site"])
def test_revoking_a_key_of_its_chain_removes_a_hosts_routes_and_the_saved_ones(lab, key, when):
    campus = Campus(lab)
    campus.register_both()
    if when != "running":
        campus.gateway.stop_cleanly()
    if when == "restored":
        campus.net.start("a")
        assert [host["key"] for host in listing(campus.gateway, "host")] == [campus.alice.key_name, campus.bob.key_name]
    campus.revoke(getattr(campus, key))
    if when == "down":
        campus.net.start("a")
    eventually(campus.routed, {BOB})
    eventually(campus.saved.exists, True)
    eventually(lambda: [prefix in campus.saved.read_text() for prefix in (ALICE, BOB)], [False, True])


def test_a_host_loses_its_routes_with_its_anchor(lab):
    campus = Campus(lab)
    campus.register_both()
    campus.site.save(campus.gateway, "root.cert")
    eventually(campus.routed, {ALICE})
    assert campus.departures() == dict(untrusted=1)


def test_a_host_keeps_its_route_while_its_root_is_replaced_but_needs_the_new_root_to_refresh_it(lab):
    campus = Campus(lab)
    campus.register_both()
    new_root = anchor(campus.gateway)
    cli(campus.gateway, "reload")
    assert campus.routed() == {ALICE, BOB}

    site = campus.site
    site.certificate = new_root.key.certificate(name(f"{site.key_name}/NA/v=2"), site.key.public, new_root.key_name)
    assert campus.alice.register(dial(campus.gateway, UDP), ALICE) == 200
    campus.revoke(campus.root)
    eventually(campus.routed, {ALICE})


@pytest.mark.parametrize("key", ["alice", "announcer"])
def test_an_announced_route_ends_with_the_key_of_its_command_or_of_its_announcement(lab, key):
    campus = Campus(lab)
    campus.announcer = Identity(ALICE, campus.site)
    face, signed = dial(campus.gateway, UDP), announcing(campus.announcer, ALICE)
    assert announce(campus.announcer, face, signed) == 200 == announce(campus.alice, face, signed)
    assert announce(campus.bob, dial(campus.gateway, UDP), announcing(campus.bob, BOB)) == 200
    campus.revoke(getattr(campus, key))
    eventually(campus.routed, {BOB})


def test_routes_saved_without_keys_come_back_unless_a_revoked_key_covers_them(lab):
    campus = Campus(lab)
    campus.gateway.stop_cleanly()
    routes = "".join(f"{prefix} udp4://127.0.0.1:{7000 + n} - 65 15 1 600\n" for n, prefix in enumerate([ALICE, BOB]))
    campus.saved.write_text(f"ndn-router host routes 1\nwritten {int(time.time())}\n{routes}")
    campus.net.start("a")
    assert campus.routed() == {ALICE, BOB}
    campus.revoke(campus.alice)
    eventually(campus.routed, {BOB})


@needs_last_release
def test_the_last_release_restores_the_routes_that_were_saved_with_keys(lab):
    campus = Campus(lab)
    campus.register_both()
    campus.gateway.stop_cleanly()
    campus.net.programs["a"] = str(LAST_RELEASE)
    campus.net.start("a")
    assert campus.routed() == {ALICE, BOB}
