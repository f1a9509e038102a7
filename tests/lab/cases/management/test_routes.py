"""The `rib` and `fib` modules."""

import time

from ndnlab import ndn
from ndnlab.config import ANY_ANNOUNCEMENT
from ndnlab.exchanges import exchange, forward, refusal
from ndnlab.management import ANNOUNCED, APP, CAPTURE, CHILD_INHERIT, NLSR, STATIC, announcement, rib, status_code
from ndnlab.ndn import NO_ROUTE, number
from ndnlab.waiting import eventually


def test_core_rib_register_fills_in_defaults_and_unregister_undoes_it(router):
    app, consumer = router.app(), router.app()
    body = app.must("rib/register", name="/a")
    assert body == dict(name="/a", face_id=body["face_id"], origin=APP, cost=0, flags=CHILD_INHERIT)
    exchange(consumer, app, "/a/1")
    for _ in range(2):
        assert app.must("rib/unregister", name="/a") == dict(name="/a", face_id=body["face_id"], origin=APP)
    assert refusal(consumer, "/a/2") == NO_ROUTE
    assert "/a" not in router.fib() | rib(router)


def test_core_registering_again_replaces_the_route(router):
    peer = router.peer("/a", cost=10)
    router.route("/a", peer.id, cost=70_000, flags=CAPTURE)
    assert rib(router)["/a"] == {(peer.id, APP): (70_000, CAPTURE)}
    assert router.fib()["/a"] == {peer.id: 70_000}


def test_core_each_origin_has_its_own_route_and_the_fib_takes_the_cheapest(router):
    peer = router.peer()
    for origin, cost in (STATIC, 30), (NLSR, 10), (APP, 20):
        router.route("/a", peer.id, origin=origin, cost=cost)
    assert rib(router)["/a"] == {(peer.id, STATIC): (30, 1), (peer.id, NLSR): (10, 1), (peer.id, APP): (20, 1)}
    for origin, cost in (NLSR, 10), (APP, 20), (STATIC, 30):
        eventually(lambda: router.fib()["/a"], {peer.id: cost})
        router.admin.must("rib/unregister", name="/a", face_id=peer.id, origin=origin)
    eventually(lambda: "/a" in router.fib(), False)


def test_core_child_inherit_adds_a_route_to_longer_prefixes_in_the_fib_only(router):
    child, heir, plain = router.peer("/a/b/c", cost=30), router.peer("/a", cost=10), router.peer()
    router.route("/a", plain.id, cost=5, flags=0)
    assert {prefix: hops for prefix, hops in router.fib().items() if prefix.startswith("/a")} == {
        "/a": {heir.id: 10, plain.id: 5},
        "/a/b/c": {heir.id: 10, child.id: 30},
    }
    assert rib(router)["/a/b/c"] == {(child.id, APP): (30, CHILD_INHERIT)}
    forward(router.app(), heir, "/a/b/c/x")
    router.admin.must("rib/unregister", name="/a", face_id=heir.id)
    forward(router.app(), child, "/a/b/c/y")


def test_core_capture_shuts_out_shorter_prefixes_while_it_lasts(router):
    def hops():
        return [router.fib()[prefix] for prefix in ("/a/b", "/a/b/c")]

    top, captor, leaf = router.peer("/a", cost=1), router.peer(), router.peer("/a/b/c", cost=3)
    router.route("/a/b", captor.id, cost=2, flags=CAPTURE | CHILD_INHERIT)
    assert hops() == [{captor.id: 2}, {captor.id: 2, leaf.id: 3}]
    forward(router.app(), captor, "/a/b/c/x")
    router.route("/a/b", captor.id, cost=2, flags=CHILD_INHERIT)
    eventually(hops, [{top.id: 1, captor.id: 2}, {top.id: 1, captor.id: 2, leaf.id: 3}])


def test_core_a_route_expires_unless_it_is_renewed(router):
    consumer, peer = router.app(), router.peer()
    for prefix, expiration in ("/brief", 1500), ("/renewed", 1500), ("/renewed", 60_000):
        body = router.admin.must("rib/register", name=prefix, face_id=peer.id, expiration=expiration)
        assert body["expiration"] == expiration
    forward(consumer, peer, "/brief/1")
    time.sleep(2.2)
    assert refusal(consumer, "/brief/2") == NO_ROUTE
    forward(consumer, peer, "/renewed/x")
    entries = (ndn.fields(value) for _, value in router.admin.dataset("rib/list"))
    routes = {ndn.uri(entry[ndn.NAME]): ndn.fields(entry[129]) for entry in entries}
    assert "/brief" not in routes and 40_000 < number(routes["/renewed"][109]) < 58_000


def test_core_an_applications_routes_go_when_it_disconnects(router):
    app, child = router.app("/a", "/b"), router.peer("/a/child", cost=7)
    assert router.fib()["/a/child"] == {app.id: 0, child.id: 7}
    app.sock.close()
    eventually(lambda: {"/a", "/b"} & (router.fib() | rib(router)).keys(), set())
    assert router.fib()["/a/child"] == {child.id: 7}
    assert refusal(router.app(), "/b/x") == NO_ROUTE


def test_full_fib_commands_edit_next_hops_without_touching_the_rib(router):
    consumer, app, peer = router.app(), router.app(), router.peer()
    own = app.must("fib/add-nexthop", name="/a")
    assert own == dict(name="/a", face_id=own["face_id"], cost=0)
    router.admin.must("fib/add-nexthop", name="/a", face_id=peer.id, cost=9)
    assert router.fib()["/a"] == {own["face_id"]: 0, peer.id: 9} and "/a" not in rib(router)
    forward(consumer, app, "/a/1")
    for _ in range(2):
        assert app.must("fib/remove-nexthop", name="/a") == dict(name="/a", face_id=own["face_id"])
    forward(consumer, peer, "/a/2")


def test_full_rib_announce_turns_a_trusted_announcement_into_a_route(lab):
    router, wary = lab.host("r").start(rib=ANY_ANNOUNCEMENT), lab.host("wary").start()
    command = ndn.digest_signed_interest("/localhost/nfd/rib/announce", parameters=announcement("/a"))
    response = ndn.control_response(router.app().ask(command).content)
    assert response.code == 200 and 50_000 < response.body["expiration"] <= 60_000
    assert response.body.items() >= dict(name="/a", origin=ANNOUNCED, cost=2048, flags=CHILD_INHERIT).items()
    eventually(lambda: router.fib().get("/a"), {response.body["face_id"]: 2048})
    assert status_code(wary.app(), command) == 403


def test_fib_remove_nexthop_removes_the_next_hop_or_says_that_it_has_not(router):
    peer = router.peer("/a")
    if router.admin.command("fib/remove-nexthop", name="/a", face_id=peer.id).code == 200:
        eventually(lambda: "/a" in router.fib(), False)
