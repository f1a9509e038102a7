"""Who is a local client: on the Unix socket, and on WebSocket with and without a proxy."""

import grp
import pwd
import socket
import stat
import subprocess

import pytest

from ndnlab.command_line import cli
from ndnlab.exchanges import refusal
from ndnlab.marks import beyond_reference
from ndnlab.ndn import NO_ROUTE
from ndnlab.peers import dial
from ndnlab.websocket import CLOSE, WS, WSS, tls_files, visit

pytestmark = beyond_reference

NONE_LOCAL = "face_system { websocket { local { blacklist { * } } } }\n"
NOBODY, DAEMON = pwd.getpwnam("nobody"), grp.getgrnam("daemon")
CONNECT = "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])"


@pytest.fixture
def host(lab):
    host = lab.host("r")
    tls_files(host)
    lab.folder.chmod(0o755)
    return host


def can_manage(router, face):
    """Whether a client, which must be served in any case, can add a route."""
    assert refusal(face, "/nowhere") == NO_ROUTE
    reply = face.command("rib/register", name="/taken", timeout=1)
    return bool(reply) or "/taken" in router.fib()


def reload(host, extra, check=True):
    host.write_conf(extra=extra)
    return cli(host, "reload", check=check)


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_a_visitor_who_comes_through_a_proxy_on_loopback_cannot_manage_the_router(host, scheme):
    router = host.start(extra=WS + WSS)
    for field in "X-Forwarded-For: 203.0.113.7", "forwarded: for=127.0.0.1", "X-REAL-IP: ::1", "Via: 1.1 proxy":
        assert not can_manage(router, visit(router, scheme, field)), field
    assert can_manage(router, visit(router, scheme, "Origin: http://localhost"))


@pytest.mark.parametrize("scheme", ["ws", "wss"])
@pytest.mark.parametrize("address", ["127.0.0.1", "::1"])
def test_one_setting_makes_no_websocket_client_local(host, scheme, address):
    router = host.start(extra=WSS + NONE_LOCAL)
    assert not can_manage(router, visit(router, scheme, address=address))


def test_wss_can_have_a_list_of_its_own(host):
    router = host.start(extra=WSS + NONE_LOCAL + "face_system { wss { local { whitelist { subnet ::1/128 } } } }")
    assert not can_manage(router, visit(router, "wss"))
    assert can_manage(router, visit(router, "wss", address="::1"))


def test_a_reload_closes_the_connections_that_are_no_longer_local(host):
    router = host.start(extra=WS)
    local, proxied, tcp = visit(router), visit(router, "ws", "Via: 1.1 proxy"), dial(router, socket.SOCK_STREAM)
    assert can_manage(router, local) and can_manage(router, tcp)
    reload(router, NONE_LOCAL)
    assert local.read_message()[0] == CLOSE
    assert refusal(proxied, "/nowhere") == refusal(tcp, "/nowhere") == NO_ROUTE
    reload(router, NONE_LOCAL + "face_system { tcp { local { blacklist { * } } } }")
    assert tcp.sock.recv(1) == b""


def test_only_a_listed_proxy_is_believed_and_each_of_its_visitors_has_a_share(host):
    settings = "general { max_on_demand_faces 8 }  websocket { proxies { subnet 127.0.0.1/32 } }"
    router = host.start(extra=f"face_system {{ {settings} }}")
    for client in "203.0.113.7", "203.0.113.7", "2001:db8::7":
        assert refusal(visit(router, "ws", f"X-Forwarded-For: 192.0.2.1, {client}"), "/nowhere") == NO_ROUTE
    assert visit(router, "ws", "X-Forwarded-For: 203.0.113.7").read_message()[0] == CLOSE
    assert refusal(visit(router, "ws", "X-Forwarded-For: 192.0.2.2", address="::1"), "/nowhere") == NO_ROUTE
    assert not can_manage(router, visit(router))
    clients = sorted(uri.rsplit(":", 1)[0][11:] for uri in router.faces().values() if uri.startswith("wsclient://"))
    assert clients == ["127.0.0.1", "203.0.113.7", "203.0.113.7", "[2001:db8::7]", "[::1]"]


def unix(settings):
    return f"face_system {{ unix {{ {settings} }} }}\n"


def access(host):
    file = host.socket.stat()
    return stat.S_IMODE(file.st_mode), file.st_gid


def can_connect(host, group):
    """Whether an ordinary user who is in `group` may open the socket."""
    command = ["/usr/bin/python3", "-c", CONNECT, host.socket]
    done = subprocess.run(command, user=4242, group=group, extra_groups=[], capture_output=True, text=True)
    assert done.returncode == 0 or "PermissionError" in done.stderr
    return done.returncode == 0


def test_the_sockets_mode_and_group_decide_who_may_connect_and_follow_a_reload(host):
    host.start(extra=unix("mode 0660  group daemon"))
    assert can_connect(host, DAEMON.gr_gid) and not can_connect(host, 4242)
    reload(host, unix("mode 0660  group 4242"))
    assert can_connect(host, 4242) and not can_connect(host, DAEMON.gr_gid)
    reload(host, "")
    assert access(host) == (0o666, 0)


def test_a_router_that_has_given_up_root_can_still_narrow_its_socket(host):
    user = "general { user nobody }\n"
    host.start(extra=user + unix("mode 0660  group daemon"))
    assert access(host) == (0o660, DAEMON.gr_gid)
    refused = reload(host, user + unix("mode 0666  group 4242"), check=False)
    assert refused.returncode and "restart" in refused.stderr
    assert access(host) == (0o660, DAEMON.gr_gid)
    reload(host, user + unix("mode 0600"))
    assert access(host) == (0o600, NOBODY.pw_gid)


def test_an_unknown_group_stops_a_start_or_a_reload_and_check_says_so(host):
    conf, complaint = host.write_conf(extra=unix("group no-such-group")), "there is no group no-such-group"
    assert complaint in cli(host, "check", conf).stderr
    assert complaint in cli(host, "run", "--config", conf, check=False).stderr
    assert not host.socket.exists()
    host.start(extra=unix("mode 0600"))
    assert complaint in reload(host, unix("group no-such-group"), check=False).stderr
    assert access(host) == (0o600, 0)


@pytest.mark.parametrize(
    "setting, complaint",
    [
        ("unix { mode 0680 }", "octal"),
        ("unix { mode 4660 }", "octal"),
        ("websocket { local { whitelist { ifname lo } } }", "only subnet"),
        ("websocket { proxies { ifname lo } }", "ifname"),
    ],
)
def test_a_bad_setting_is_refused(host, setting, complaint):
    done = cli(host, "check", host.write_conf(extra=f"face_system {{ {setting} }}"), check=False)
    assert done.returncode and complaint in done.stderr
