"""Advertising and withdrawing prefixes."""

import time

from ndnlab.exchanges import fetch, serve
from ndnlab.management import LOCAL_NLSR, advertise
from ndnlab.marks import beyond_reference
from ndnlab.network import running
from ndnlab.topology import LINE, PAIR
from ndnlab.tunnels import TunnelledNetwork
from ndnlab.waiting import wait_until


def test_core_prefix_from_two_routers_goes_to_the_nearer(network):
    net = running(network(LINE, advertise={"a": {"/any": 0}, "c": {"/any": 0}}))
    net.await_route("b", "/any", {"a": 10, "c": 20})
    serve(net["a"], "/any")
    serve(net["c"], "/any")
    assert fetch(net["b"], "/any") == "a"


def test_core_prefix_cost_adds_to_path_cost(network):
    net = running(network(LINE, advertise={"c": {"/dear": 7}}))
    net.await_route("a", "/dear", {"b": 37})


def test_core_name_lsa_of_many_segments(network):
    many = {f"/catalogue/a-rather-long-component/{n}": 0 for n in range(1000)}
    net = running(network(LINE, advertise={"b": many}))
    for label in "ac":
        wait_until(lambda label=label: many.keys() <= net.routes(label).keys(), 60, f"{label} lacks prefixes")


def test_full_advertise_and_withdraw(network):
    net = running(network(LINE))

    def update(verb):
        return net["a"].admin.command(f"prefix-update/{verb}", top=LOCAL_NLSR, name="/new").code

    assert (update("advertise"), update("advertise")) == (200, 204)
    net.await_route("c", "/new", {"b": 30})
    assert (update("withdraw"), update("withdraw")) == (200, 204)
    net.await_route("c", "/new", {})


def test_full_prefix_outlives_one_of_its_two_origins(network):
    net = running(network(LINE, advertise={"a": {"/any": 0}, "c": {"/any": 0}}))
    net.await_route("b", "/any", {"a": 10, "c": 20})
    net["a"].admin.must("prefix-update/withdraw", top=LOCAL_NLSR, name="/any")
    net.await_route("b", "/any", {"c": 20})


@beyond_reference
def test_a_large_name_lsa_that_keeps_changing_still_crosses_a_long_link(lab):
    many = {f"/ndn/b-site/guests/someone-with-a-long-address-{n}%40example.org": 0 for n in range(3000)}
    net = TunnelledNetwork(lab, PAIR, advertise={"b": many})
    running(net)
    net.tunnels["ab"].delay = 0.115
    for n in range(30):
        advertise(net["b"], f"/joined/{n}")
        time.sleep(0.7)
    has_crossed = "/joined/0" in net.routes("a")
    assert has_crossed, "a prefix has not crossed one link in 20 s"
