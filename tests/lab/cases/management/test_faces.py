"""The `faces` module: its commands, datasets and events."""

import time

from ndnlab import ndn
from ndnlab.exchanges import exchange, refusal, silent
from ndnlab.hosts import ON_DEMAND, PERMANENT, PERSISTENT
from ndnlab.management import APP, FACE_STATUS, LOCAL_FIELDS, REMOTE, face_status, rib, statuses
from ndnlab.ndn import NO_ROUTE, interest, name, number, tlv
from ndnlab.waiting import eventually


def test_core_faces_create_describes_the_new_face_and_a_repeat_describes_it_again(router):
    body = router.admin.must("faces/create", uri=REMOTE)
    assert (body["uri"], body["persistency"], body["flags"] & 3) == (REMOTE, PERSISTENT, 0)
    assert body["face_id"] > 0 and body["local_uri"].startswith("udp4://")
    again = router.admin.command("faces/create", uri=REMOTE, persistency=PERMANENT)
    assert (again.code, again.body) == (409, body)
    assert router.faces()[body["face_id"]] == REMOTE


def test_core_faces_update_changes_only_what_it_names(router):
    face_id = router.admin.must("faces/create", uri=REMOTE, mtu=1200)["face_id"]
    body = router.admin.must("faces/update", face_id=face_id, persistency=PERMANENT)
    assert (body["face_id"], body["persistency"], body["mtu"]) == (face_id, PERMANENT, 1200)
    body = router.admin.must("faces/update", face_id=face_id, mtu=900, flags=3, mask=0)
    assert (body["persistency"], body["mtu"], body["flags"] & 3) == (PERMANENT, 900, 0)
    face = statuses(router)[face_id]
    assert (face["persistency"], face["mtu"]) == (PERMANENT, 900)


def test_core_faces_update_without_a_face_id_means_the_requesting_face(router):
    app = router.app("/a")
    for chosen in {}, dict(face_id=0):
        body = app.must("faces/update", **chosen, **LOCAL_FIELDS)
        assert (body["face_id"], body["flags"] & 1) == (app.id, 1)


def test_core_faces_destroy_takes_the_routes_with_it_and_may_be_repeated(router):
    doomed, other = router.peer("/a", "/b"), router.peer("/b", cost=5)
    for _ in range(2):
        assert router.admin.must("faces/destroy", face_id=doomed.id) == {"face_id": doomed.id}
    assert refusal(router.app(), "/a/x") == NO_ROUTE
    assert doomed.id not in router.faces()
    eventually(lambda: [rib(router).get(prefix) for prefix in ("/a", "/b")], [None, {(other.id, APP): (5, 1)}])


def test_core_faces_list_gives_properties_and_counters_in_wire_order(router):
    app, peer = router.app("/app"), router.peer("/a")
    for i in range(3):
        exchange(app, peer, f"/a/{i}", bytes(1000))
    exchange(peer, app, "/app/x")
    assert refusal(peer, "/nowhere") == NO_ROUTE
    listed = {face_status(value)["face_id"]: value for kind, value in router.admin.dataset("faces/list") if kind == 128}
    assert [kind for kind, _ in ndn.elements(listed[peer.id]) if kind in FACE_STATUS.values()] == [
        kind for key, kind in FACE_STATUS.items() if key != "expiration"
    ]
    remote, local = face_status(listed[peer.id]), face_status(listed[app.id])
    assert (
        remote.items()
        >= dict(
            local=0,
            persistency=PERMANENT,
            link_type=0,
            in_interests=2,
            in_data=3,
            in_nacks=0,
            out_interests=3,
            out_data=1,
            out_nacks=1,
        ).items()
    )
    assert 3000 < remote["in_bytes"] < 4000 and 0 < remote["out_bytes"] < 1000
    assert local.items() >= dict(local=1, persistency=ON_DEMAND, local_uri=f"unix://{router.socket}").items()


def test_full_faces_query_lists_the_faces_that_meet_every_condition(router):
    def query(*conditions):
        return set(statuses(router, name("faces/query") + tlv(8, tlv(150, b"".join(conditions)))))

    app, peer, created = router.app("/a"), router.peer(), router.admin.must("faces/create", uri=REMOTE)["face_id"]
    assert query(tlv(105, peer.id)) == query(tlv(131, "udp4"), tlv(133, PERMANENT)) == {peer.id}
    assert query(tlv(131, "udp4")) == query(tlv(132, 0), tlv(134, 0)) == {peer.id, created}
    assert query(tlv(114, REMOTE)) == {created}
    assert query(tlv(105, app.id), tlv(131, "unix"), tlv(129, f"unix://{router.socket}")) == {app.id}
    assert query(tlv(114, REMOTE), tlv(132, 1)) == set()


def test_full_faces_channels_lists_what_the_router_listens_on(router):
    listed = {ndn.fields(value)[129].decode() for kind, value in router.admin.dataset("faces/channels") if kind == 130}
    assert listed == {
        f"unix://{router.socket}",
        "udp4://0.0.0.0:6363",
        "udp6://[::]:6363",
        "tcp4://0.0.0.0:6363",
        "tcp6://[::]:6363",
    }


def test_full_face_events_come_in_sequence_and_wait_for_a_slow_subscriber(router):
    stream, subscriber, seen = name("/localhost/nfd/faces/events"), router.app(), []
    subscriber.send(interest(stream, can_be_prefix=True, must_be_fresh=True, lifetime=20_000))
    time.sleep(0.3)
    router.peer()
    ((kind, latest),) = ndn.elements(subscriber.expect("data").name[len(stream) :])
    face_id = router.admin.must("faces/create", uri=REMOTE)["face_id"]
    router.admin.must("faces/destroy", face_id=face_id)
    for n in range(number(latest) + 1, number(latest) + 20):
        subscriber.send(interest(stream + tlv(58, n)))
        event = ndn.fields(subscriber.expect("data", stream + tlv(58, n)).content)[192]
        if (face := face_status(event))["face_id"] == face_id:
            seen.append((number(ndn.fields(event)[193]), face["uri"], face["persistency"]))
        if len(seen) == 2:
            break
    assert kind == 58 and seen == [(1, REMOTE, PERSISTENT), (2, REMOTE, PERSISTENT)]


def test_a_tcp_face_that_could_not_be_made_causes_no_face_event(router):
    subscriber = router.app()
    time.sleep(1.5)  # until earlier events are stale
    subscriber.send(interest("/localhost/nfd/faces/events", True, True))
    time.sleep(0.2)
    assert router.admin.command("faces/create", uri="tcp4://127.0.0.1:7000").code == 504
    silent(subscriber)


def test_a_malformed_face_query_is_answered_with_400(router):
    reply = router.admin.ask(interest("/localhost/nfd/faces/query/nonsense", True, True), 2)
    assert reply and ndn.control_response(reply.content).code == 400
