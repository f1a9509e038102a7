"""The routes that NLSR calculates. A case with `network` runs on ndn-routers alone, and mixed with NFD + NLSR."""

import struct

import pytest

from ndnlab import ndn
from ndnlab.exchanges import fetch, serve
from ndnlab.management import LOCAL_NLSR
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, running
from ndnlab.topology import LINE, MESH, Topology, router_name, site


@pytest.mark.parametrize("link", ["udp", "ether"])
def test_core_data_crosses_a_routed_line(network, link):
    net = running(network(LINE, link=link))
    serve(net["c"], site("c"))
    serve(net["a"], site("a"))
    assert fetch(net["a"], site("c")) == "c"
    assert fetch(net["c"], site("a")) == "a"


@pytest.mark.parametrize("max_faces", [0, 1, 2])
def test_core_next_hops_are_ranked_through_each_neighbour(network, max_faces):
    running(network(MESH, max_faces=max_faces))


def test_core_late_joiner_learns_from_its_neighbour_alone(network):
    net = network(Topology.of("a-b:1 b-c:1 c-d:1")).start("a", "b", "c")
    net.converge(net.topology.without("d"))
    net.start("d").converge()


@pytest.mark.parametrize("sync", ["chronosync", "svs"])
def test_full_other_sync_protocols(network, sync):
    running(network(MESH, sync=sync))


@beyond_reference
def test_full_neighbours_over_tcp(lab):
    net = running(Network(lab, Topology.of("a-b:10"), link="tcp"))
    serve(net["b"], site("b"))
    assert fetch(net["a"], site("b")) == "b"


@pytest.mark.parametrize("state", ["on", "dry-run"])
def test_full_hyperbolic(network, state):
    places = dict(a=(16.23, 2.97), b=(16.59, 3.0), c=(14.11, 2.5), d=(12.0, 1.1), e=(19.4, 4.3))
    running(network(Topology(MESH.links, places), hyperbolic=state))


@pytest.mark.parametrize("top", [LOCAL_NLSR, router_name("c") + "/nlsr"], ids=["local", "remote"])
def test_full_datasets(network, top):
    net = running(network(LINE))
    for path, kind in ("lsdb/names", 137), ("lsdb/adjacencies", 131):
        lsas = net["a"].admin.dataset(path, top)
        assert {found for found, _ in lsas} == {kind}
        origins = [ndn.uri(ndn.fields(ndn.fields(lsa)[128])[ndn.NAME]) for _, lsa in lsas]
        assert sorted(origins) == [router_name(label) for label in "abc"]
    [(kind, table)] = net["a"].admin.dataset("routing-table", top)
    entries = [ndn.fields(entry) for _, entry in ndn.elements(table)]
    costs = sorted(struct.unpack(">d", ndn.fields(entry[143])[134])[0] for entry in entries)
    assert kind == 144 and costs == ([10, 30] if top == LOCAL_NLSR else [20, 30])
