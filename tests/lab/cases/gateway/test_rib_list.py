"""/localhop/nfd/rib/list, by which NDNts tests a router."""

from ndnlab import ndn
from ndnlab.config import OPEN_GATEWAY
from ndnlab.management import LOCALHOP

RIB_LIST = f"{LOCALHOP}/rib/list"


def test_a_gateway_gives_any_peer_the_listing_that_it_gives_applications(lab):
    gateway = lab.host("gateway").start(rib=OPEN_GATEWAY)
    prefixes = [f"/listed/{'x' * 200}/{index}" for index in range(60)]  # several segments
    client = gateway.peer(*prefixes)
    listed = client.dataset("rib/list", top=LOCALHOP)
    assert listed == gateway.admin.dataset("rib/list")
    assert set(prefixes) <= {ndn.uri(ndn.elements(entry)[0][1]) for _, entry in listed}


def test_a_request_may_have_more_components(lab):
    client = lab.host("gateway").start(rib=OPEN_GATEWAY).peer()
    reply = client.ask(ndn.interest(f"{RIB_LIST}/more", can_be_prefix=True))
    assert reply and reply.kind == "data"


def test_a_router_that_is_no_gateway_lists_nothing_for_a_peer(router):
    reply = router.peer().ask(ndn.interest(RIB_LIST, can_be_prefix=True), 1)
    assert reply is None or reply.kind == "nack"
