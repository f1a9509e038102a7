"""A reload that changes where the router listens."""

import socket

import pytest

from ndnlab.command_line import cli
from ndnlab.exchanges import refusal
from ndnlab.marks import beyond_reference
from ndnlab.ndn import NO_ROUTE
from ndnlab.peers import dial, open_socket
from ndnlab.websocket import PORTS, WS, WSS, WebSocketFace, connected, get, tls_files, visit

pytestmark = beyond_reference

HTTP_PORT = 9363
ALL_PORTS = [6363, *PORTS.values(), HTTP_PORT]
EVERYWHERE = WS + WSS + f"http {{ listen 0.0.0.0:{HTTP_PORT} }}\n"
ON_LOOPBACK = WSS + "face_system { tcp { address 127.0.0.1 } websocket { address 127.0.0.1 } }\n"
ON_LOOPBACK += "face_system { wss { address 127.0.0.1 } }\n"


@pytest.fixture
def ports(lab):
    """The port of a router that is yet to start, and that of another host on its link."""
    near, far = lab.link(lab.host("r"), lab.host("outside"))
    tls_files(near.host)
    return near, far


def reload(host, extra, check=True):
    host.write_conf(extra=extra)
    return cli(host, "reload", check=check)


def open_ports(host, address):
    return [port for port in ALL_PORTS if open_socket(host, socket.SOCK_STREAM).connect_ex((address, port)) == 0]


def assert_all_are_served(host, address):
    clients = dial(host, socket.SOCK_STREAM, address), *(visit(host, scheme, address=address) for scheme in PORTS)
    assert [refusal(client, "/nowhere") for client in clients] == [NO_ROUTE] * 3
    with connected(host, HTTP_PORT, address) as sock:
        assert get(sock) in (403, 404)


@pytest.mark.parametrize("user", ["", "general { user nobody }\n"], ids=["root", "nobody"])
def test_a_reload_can_narrow_each_listener_and_widen_it_again(lab, ports, user):
    near, far = ports
    lab.folder.chmod(0o755)
    (near.host.home / "privkey.pem").chmod(0o644)
    router = near.host.start(extra=user + EVERYWHERE)
    earlier = dial(far.host, socket.SOCK_STREAM, near.ip)
    assert "restart" not in reload(router, user + ON_LOOPBACK + "http { }").stdout
    assert open_ports(far.host, near.ip) == []
    assert_all_are_served(router, "127.0.0.1")
    assert refusal(earlier, "/nowhere") == NO_ROUTE
    reload(router, user + EVERYWHERE)
    assert_all_are_served(far.host, near.ip)


def test_a_refused_reload_leaves_the_old_listeners_open(ports):
    near, far = ports
    router = near.host.start(extra=EVERYWHERE)
    taken = open_socket(router, socket.SOCK_STREAM)
    taken.bind(("127.0.0.1", 8000))
    taken.listen()
    refused = reload(router, ON_LOOPBACK + "http { listen 127.0.0.1:8000 }", check=False)
    assert refused.returncode and "in use" in refused.stderr
    assert_all_are_served(far.host, near.ip)


def test_a_reload_can_give_a_port_to_another_protocol_and_end_http(ports):
    router = ports[0].host.start(extra=WS + "http { }")
    reload(router, f"face_system {{ websocket {{ port {HTTP_PORT} }} }}")
    assert refusal(WebSocketFace(connected(router, HTTP_PORT)), "/nowhere") == NO_ROUTE
    assert open_ports(router, "127.0.0.1") == [6363, HTTP_PORT]


def test_narrowing_udp_is_said_to_need_a_restart(router):
    done = reload(router, "face_system { udp { address 127.0.0.1 } }", check=False)
    assert "UDP's port or addresses needs a restart" in done.stdout + done.stderr
