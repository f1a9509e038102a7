"""WebSocket, as a reverse proxy and a health check see it."""

import base64
import os
import select
import socket

import pytest

from ndnlab.patching import edit_nfd_conf
from ndnlab.peers import open_socket
from ndnlab.settings import ON_REFERENCE

WEBSOCKET_PORT = 9696


def get(sock, *headers):
    """The status code of the reply to a GET, or None if the connection just closes."""
    sock.sendall("\r\n".join(["GET /ws/ HTTP/1.1", "Host: router.example", *headers, "", ""]).encode())
    head = b""
    while not head.endswith(b"\r\n\r\n") and (byte := sock.recv(1)):
        head += byte
    return int(head.split()[1]) if head else None


@pytest.fixture
def web_client(lab, monkeypatch):
    edit_nfd_conf(monkeypatch, "  tcp\n", f"  websocket\n  {{{{\n    port {WEBSOCKET_PORT}\n  }}}}\n  tcp\n")
    host = lab.host("r")
    try:
        host.start()
    except AssertionError:
        if not ON_REFERENCE or "without WebSocket" not in host.log():
            raise
        host.stop()
        pytest.skip("this NFD was built without WebSocket")
    sock = open_socket(host, socket.SOCK_STREAM)
    sock.connect(("127.0.0.1", WEBSOCKET_PORT))
    return sock


def test_a_plain_get_on_the_websocket_port_is_answered_with_426(web_client):
    assert get(web_client) == 426


def test_an_idle_websocket_is_pinged_before_a_proxy_would_drop_it(web_client):
    key = base64.b64encode(os.urandom(16)).decode()
    assert (
        get(
            web_client,
            "Connection: Upgrade",
            "Upgrade: websocket",
            "Sec-WebSocket-Version: 13",
            f"Sec-WebSocket-Key: {key}",
        )
        == 101
    )
    assert select.select([web_client], [], [], 35)[0], "nothing came for 35 s"
    assert web_client.recv(1) == b"\x89"
