"""The self-learning strategy: discovery, announcements, and the routes that they make."""

import time

from ndnlab import ndn
from ndnlab.config import ANY_ANNOUNCEMENT
from ndnlab.exchanges import forward, silent
from ndnlab.management import announcement, choose, rib
from ndnlab.marks import needs_ndnsec
from ndnlab.ndn import NO_ROUTE, data, interest, lp, name, number
from ndnlab.waiting import eventually


def test_full_self_learning_floods_once_and_follows_the_announcement_until_it_fails(lab):
    router = lab.host("r").start(rib=ANY_ANNOUNCEMENT)
    choose(router, "/a", "self-learning")
    consumer, idle_app, holder, other = router.app(), router.app("/z"), router.peer(), router.peer()
    request = forward(consumer, holder, "/a/b/1")
    assert "non_discovery" not in request.headers | other.expect("interest", "/a/b/1").headers
    token = request.headers.get("pit_token")
    holder.send(lp(data("/a/b/1"), pit_token=token, prefix_announcement=announcement("/a/b")))
    consumer.expect("data", "/a/b/1")
    eventually(lambda: rib(router).get("/a/b"), {(holder.id, 129): (2048, 1)})
    request = forward(consumer, holder, "/a/b/2")
    assert "non_discovery" in request.headers
    silent(other, idle_app)
    holder.refuse(request, NO_ROUTE)
    assert consumer.expect("nack").reason == NO_ROUTE
    eventually(lambda: "/a/b" in router.fib(), False)


def test_full_self_learning_announces_a_local_producer_only_to_discovery_interests(router):
    choose(router, "/a", "self-learning")
    neighbor, producer = router.peer(), router.app("/a/b")
    producer.answer(forward(neighbor, producer, "/a/b/1"), data("/a/b/1"))
    announced = ndn.decode(neighbor.expect("data", "/a/b/1").headers["prefix_announcement"])
    assert announced.name.startswith(name("/a/b/32=PA"))
    neighbor.send(lp(interest("/a/b/2"), non_discovery=b""))
    producer.answer(producer.expect("interest", "/a/b/2"), data("/a/b/2"))
    assert "prefix_announcement" not in neighbor.expect("data", "/a/b/2").headers
    neighbor.send(lp(interest("/a/unrouted"), non_discovery=b""))
    assert neighbor.expect("nack").reason == NO_ROUTE


@needs_ndnsec
def test_self_learning_signs_its_announcements_with_the_default_identity(lab):
    router = lab.host("r")
    router.run("ndnsec", "key-gen", "/site/r")
    choose(router.start(), "/a", "self-learning")
    neighbor, producer = router.peer(), router.app("/a/b")
    producer.answer(forward(neighbor, producer, "/a/b/1"), data("/a/b/1"))
    signature = ndn.fields(ndn.decode(neighbor.expect("data").headers["prefix_announcement"]).fields[22])
    assert number(signature[27]) != 0, "it carries only a digest"
    assert ndn.fields(signature[28])[ndn.NAME].startswith(name("/site/r/KEY"))


def test_self_learning_takes_no_route_from_a_face_that_it_did_not_ask(lab):
    router = lab.host("r").start(rib=ANY_ANNOUNCEMENT)
    choose(router, "/a", "self-learning")
    consumer, upstream, bystander = router.app(), router.peer("/a"), router.peer()
    forward(consumer, upstream, "/a/b/1")
    bystander.send(lp(data("/a/b/1"), prefix_announcement=announcement("/a/b")))
    time.sleep(1.2)
    assert "/a/b" not in rib(router)


def test_self_learning_fields_cross_a_router_that_uses_another_strategy(router):
    downstream, upstream = router.peer(), router.peer("/a")
    downstream.send(lp(interest("/a/1"), non_discovery=b""))
    marked = "non_discovery" in upstream.expect("interest").headers
    forward(downstream, upstream, "/a/2")
    upstream.send(lp(data("/a/2"), prefix_announcement=announcement("/a")))
    assert (marked, "prefix_announcement" in downstream.expect("data").headers) == (True, True)
