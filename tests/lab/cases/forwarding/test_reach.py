"""How far an Interest goes: HopLimit, the scopes, and forwarding hints."""

from ndnlab import ndn
from ndnlab.exchanges import exchange, forward, refusal, silent
from ndnlab.ndn import NO_ROUTE, data, interest


def test_core_hop_limit_drops_by_one_and_is_not_added(router):
    consumer, upstream = router.peer(), router.peer("/a")
    seen = [forward(consumer, upstream, f"/a/{limit}", hop_limit=limit).fields.get(34) for limit in (255, 2, None)]
    assert seen == [b"\xfe", b"\1", None]


def test_core_the_last_hop_reaches_only_local_applications_and_hop_limit_zero_nobody(router):
    consumer, local, remote = router.peer(), router.app("/local"), router.peer("/remote")
    assert exchange(consumer, local, "/local/1", hop_limit=1).fields[34] == b"\0"
    for to, limit in ("/remote/1", 1), ("/remote/0", 0), ("/local/0", 0):
        consumer.send(interest(to, hop_limit=limit))
    silent(local, remote)


def test_core_localhost_interests_neither_enter_nor_leave_the_host(router):
    local, remote, outsider = router.app("/localhost/app"), router.peer("/localhost/app"), router.peer()
    outsider.send(interest("/localhost/app/in"))
    outsider.send(interest("/localhost/nfd/status/general", can_be_prefix=True))
    exchange(router.app(), local, "/localhost/app/within")
    silent(local, remote, outsider)


def test_core_localhost_data_from_a_remote_face_is_dropped(router):
    consumer, local = router.app(), router.app("/localhost/app")
    request = forward(consumer, local, "/localhost/app/x")
    router.peer().send(data("/localhost/app/x", "remote"))
    silent(consumer)
    local.answer(request, data("/localhost/app/x", "local"))
    assert consumer.expect("data").content == b"local"


def test_core_localhop_interests_cross_at_most_one_link(router):
    local, remote, neighbor = router.app("/localhop/local"), router.peer("/localhop/remote"), router.peer()
    exchange(router.app(), remote, "/localhop/remote/out")
    exchange(neighbor, local, "/localhop/local/in")
    assert refusal(neighbor, "/localhop/remote/through") == NO_ROUTE
    silent(remote)


def test_core_the_first_routable_forwarding_hint_replaces_the_name_in_the_lookup(router):
    consumer, by_name = router.app(), router.peer("/a")
    first, second = router.peer("/isp1", cost=50), router.peer("/isp2")
    request = exchange(consumer, first, "/a/1", hint=["/unknown", "/isp1/east", "/isp2"])
    assert [ndn.uri(hint) for _, hint in ndn.elements(request.fields[30])] == ["/unknown", "/isp1/east", "/isp2"]
    assert refusal(consumer, "/a/2", hint=["/unknown"]) == NO_ROUTE
    silent(by_name, second)


def test_core_a_forwarding_hint_is_removed_in_the_region_that_it_names(lab):
    router = lab.host("r").start(tables="network_region\n{\n /isp/east\n}")
    consumer, by_name, by_hint = router.app(), router.peer("/a"), router.peer("/isp")
    for i, hint in enumerate([["/isp/east"], ["/isp"], ["/isp/west", "/isp/east"]]):
        assert 30 not in exchange(consumer, by_name, f"/a/{i}", hint=hint).fields
    assert 30 in forward(consumer, by_hint, "/a/deeper", hint=["/isp/east/rack"]).fields
