"""WebSocket, as a reverse proxy and a health check see it."""

import select

import pytest

from ndnlab.patching import edit_nfd_conf
from ndnlab.settings import ON_REFERENCE
from ndnlab.websocket import PORTS, WebSocketFace, connected, get


@pytest.fixture
def web_client(lab, monkeypatch):
    edit_nfd_conf(monkeypatch, "  tcp\n", f"  websocket\n  {{{{\n    port {PORTS['ws']}\n  }}}}\n  tcp\n")
    host = lab.host("r")
    try:
        host.start()
    except AssertionError:
        if not ON_REFERENCE or "without WebSocket" not in host.log():
            raise
        host.stop()
        pytest.skip("this NFD was built without WebSocket")
    return connected(host)


def test_a_plain_get_on_the_websocket_port_is_answered_with_426(web_client):
    assert get(web_client) == 426


def test_an_idle_websocket_is_pinged_before_a_proxy_would_drop_it(web_client):
    WebSocketFace(web_client)
    assert select.select([web_client], [], [], 35)[0], "nothing came for 35 s"
    assert web_client.recv(1) == b"\x89"
