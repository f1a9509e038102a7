"""The status code of each kind of bad command."""

from ndnlab import ndn
from ndnlab.exchanges import refusal
from ndnlab.hosts import ON_DEMAND, PERMANENT, PERSISTENT
from ndnlab.management import LOCAL_FIELDS, RELIABILITY, REMOTE, STRATEGY, code, statuses, strategies
from ndnlab.ndn import NO_ROUTE


def test_full_missing_forbidden_or_malformed_parameters_are_400(router):
    for verb, parameters in [
        ("rib/register", dict(cost=1)),
        ("rib/register", dict(name="/a", uri=REMOTE)),
        ("faces/create", {}),
        ("faces/create", dict(uri="no scheme")),
        ("faces/create", dict(uri="udp://127.0.0.1")),
        ("faces/create", dict(uri=REMOTE, flags=2)),
        ("faces/destroy", dict(face_id=0)),
        ("cs/erase", dict(name="/a", count=0)),
        ("strategy-choice/set", dict(name="/a")),
        ("strategy-choice/unset", dict(name="/")),
    ]:
        assert code(router, verb, **parameters) == 400, (verb, parameters)


def test_full_an_unknown_face_or_strategy_is_404_but_a_next_hop_on_an_unknown_face_is_410(router):
    assert code(router, "faces/update", face_id=99_999, persistency=PERMANENT) == 404
    for strategy in "no-such", "best-route/v=99":
        assert code(router, "strategy-choice/set", name="/a", strategy=f"{STRATEGY}/{strategy}") == 404
    assert code(router, "fib/add-nexthop", name="/a", face_id=99_999) == 410
    assert code(router, "rib/register", name="/a", face_id=99_999) in (200, 410)
    assert refusal(router.app(), "/a/x") == NO_ROUTE and "/a" not in router.fib()


def test_full_a_face_that_cannot_be_made_as_asked_is_406(router):
    for parameters in [
        dict(uri="dev://lo"),
        dict(uri=REMOTE, persistency=ON_DEMAND),
        dict(uri=REMOTE, **LOCAL_FIELDS),
        dict(uri=REMOTE, mtu=10),
    ]:
        assert code(router, "faces/create", **parameters) == 406, parameters
    assert REMOTE not in router.faces().values()


def test_full_an_impossible_update_or_strategy_parameter_is_409_and_changes_nothing(router):
    app, peer = router.app("/a"), router.peer()
    assert code(router, "faces/update", face_id=peer.id, persistency=PERSISTENT, **LOCAL_FIELDS) == 409
    assert code(router, "faces/update", face_id=peer.id, mtu=10, **RELIABILITY) == 409
    assert code(router, "faces/update", face_id=app.id, persistency=PERMANENT) == 409
    for strategy in "best-route/v=5/retx-suppression-initial~0", "asf/v=5/probing-interval~1", "random/v=1/any~1":
        assert code(router, "strategy-choice/set", name="/a", strategy=f"{STRATEGY}/{strategy}") == 409, strategy
    face = statuses(router)[peer.id]
    assert (face["persistency"], face["flags"] & 3) == (PERMANENT, 0) and "/a" not in strategies(router)


def test_full_a_prefix_of_more_than_32_components_is_414(router):
    multicast = dict(strategy=f"{STRATEGY}/multicast")
    for verb, more in ("rib/register", {}), ("fib/add-nexthop", {}), ("strategy-choice/set", multicast):
        assert [code(router, verb, name="/d" * depth, **more) for depth in (32, 33)] == [200, 414], verb


def test_full_an_unknown_or_unreadable_command_is_refused_or_unanswered(router):
    # The protocol assigns 501 and 400 to these; NFD sends nothing.
    for verb in "rib/no-such", "no-such/register":
        assert code(router, verb, name="/a", timeout=0.5) in (501, None)
    reply = router.admin.ask(ndn.digest_signed_interest("/localhost/nfd/rib/register/unreadable"), 0.5)
    assert reply is None or ndn.control_response(reply.content).code == 400
    assert "/a" not in router.fib() and code(router, "rib/register", name="/a") == 200
