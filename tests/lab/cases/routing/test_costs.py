"""Links whose cost is 0."""

import pytest

from ndnlab.exchanges import fetch, serve
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, running
from ndnlab.topology import Topology, site


@beyond_reference
@pytest.mark.parametrize("max_faces", [0, 1])
def test_full_routers_joined_at_no_cost_do_not_pass_an_interest_round_among_themselves(lab, max_faces):
    """Three routers in one room, each with its own link to a fourth."""
    topology = Topology.of("a-b:0 b-c:0 a-c:0 a-d:10 b-d:10 c-d:10")
    net = running(Network(lab, topology, max_faces=max_faces))
    serve(net["d"], site("d"))
    for label in "abc":
        assert fetch(net[label], site("d")) == "d"
