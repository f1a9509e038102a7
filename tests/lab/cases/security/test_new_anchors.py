"""A change of trust brings back at once the routes that were refused."""

import shutil
import time

from ndnlab.command_line import authority, cli, enrol, key_of, signed
from ndnlab.marks import beyond_reference
from ndnlab.network import running
from ndnlab.topology import Topology, site

pytestmark = beyond_reference

LINE = Topology.of("a-b:10 b-x:10")


def add_security(host, settings):
    with open(host.home / "nlsr.conf", "a") as conf:
        conf.write(f"security {{ {settings} }}\n")


def move_to_second_root(lab, net):
    """Give x new keys under another root, which b trusts and a does not."""
    shutil.rmtree(net["x"].home / ".ndn")
    for file in [*net["x"].home.glob("*.cert"), net["x"].home / "security.conf"]:
        file.unlink()
    enrol(net["x"], authority(lab, "second"))
    add_security(net["x"], f"trust-anchor {net['a'].home}/root.cert")
    add_security(net["b"], f"trust-anchor {net['x'].home}/root.cert")


def test_a_new_anchor_brings_the_routes_that_were_refused(lab):
    net = signed(lab, LINE)
    move_to_second_root(lab, net)
    net.start().await_route("b", site("x"), {"x": 10}, 15)
    time.sleep(45)  # the fetch backs off
    add_security(net["a"], f"trust-anchor {net['x'].home}/root.cert")
    cli(net["a"], "reload")
    net.await_route("a", site("x"), {"b": 20}, 8)


def test_a_change_of_trust_fetches_the_newest_lsa(lab):
    net = running(signed(lab, LINE))
    old_key = key_of(net["x"])["key"]
    net["x"].stop()
    move_to_second_root(lab, net)
    cli(net["b"], "reload")
    net.start("x")
    time.sleep(36)  # b no longer serves the LSAs that x has replaced
    add_security(net["a"], f"trust-anchor {net['x'].home}/root.cert  revoked-key {old_key}")
    cli(net["a"], "reload")
    time.sleep(3)
    net.await_route("a", site("x"), {"b": 20}, 15)
