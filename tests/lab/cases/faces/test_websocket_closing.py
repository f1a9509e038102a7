"""How a WebSocket ends: RFC 6455, sections 5.5.1 and 7, and RFC 8446, section 6.1."""

import time
from pathlib import Path

import pytest

from ndnlab.exchanges import cache, refusal
from ndnlab.marks import beyond_reference
from ndnlab.ndn import NO_ROUTE, PATIENCE, data, interest
from ndnlab.waiting import wait_until
from ndnlab.websocket import CLOSE, TEXT, WS, WSS, message, tls_files, visit

pytestmark = beyond_reference

NORMAL, GOING_AWAY, PROTOCOL_ERROR, INVALID_DATA, TOO_BIG = 1000, 1001, 1002, 1007, 1009


@pytest.fixture
def router(lab):
    host = lab.host("r")
    tls_files(host)
    return host.start(extra=WS + WSS)


@pytest.fixture(params=["ws", "wss"])
def client(request, router):
    face = visit(router, request.param)
    assert refusal(face, "/nowhere") == NO_ROUTE
    return face


def close_code(client):
    """The code of the Close frame, which the orderly end of the connection must follow."""
    while (received := client.read_message()) and received[0] != CLOSE:
        pass
    assert received, "there was no Close frame"
    assert client.sock.recv(1) == b""
    return int.from_bytes(received[1][:2])


def destroy_face(router):
    face_id = next(face_id for face_id, uri in router.faces().items() if uri.startswith("wsclient:"))
    router.admin.must("faces/destroy", face_id=face_id)


@pytest.mark.parametrize(
    "sent, code",
    [
        pytest.param(message(NORMAL.to_bytes(2), CLOSE), NORMAL, id="close"),
        pytest.param(message(bytes(10_000)), TOO_BIG, id="oversized"),
        pytest.param(message(bytes(4_000_000)), TOO_BIG, id="larger_than_the_sockets_buffers"),
        pytest.param(b"\x82\x01a", PROTOCOL_ERROR, id="unmasked"),
        pytest.param(message(b"\xff", TEXT), INVALID_DATA, id="not_utf8"),
    ],
)
def test_a_frame_that_ends_the_connection_is_answered_with_close(router, client, sent, code):
    client.sock.sendall(sent)
    assert close_code(client) == code
    wait_until(lambda: not any("wsclient" in uri for uri in router.faces().values()), PATIENCE, "the face stays")


def test_a_destroyed_face_says_that_it_is_going_away(router, client):
    destroy_face(router)
    assert close_code(client) == GOING_AWAY


def test_a_router_that_stops_says_that_it_is_going_away(router, client):
    router.stop_cleanly()
    assert close_code(client) == GOING_AWAY


def test_a_client_that_is_behind_gets_whole_frames_and_then_close(router, client):
    names = [f"/file/{n}" for n in range(1000)]
    cache(router, *(data(name, bytes(8000)) for name in names))
    client.sock.sendall(b"".join(message(interest(name)) for name in names))
    client.expect("data")
    time.sleep(0.5)
    destroy_face(router)
    assert close_code(client) == GOING_AWAY


def test_a_client_that_never_closes_its_end_is_not_waited_for(router, client):
    descriptors = Path(f"/proc/{router.daemons[0].pid}/fd")
    before = set(descriptors.iterdir())
    destroy_face(router)
    wait_until(lambda: before - set(descriptors.iterdir()), PATIENCE, "the socket stays open")
