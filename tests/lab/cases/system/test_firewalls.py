"""The examples of docs/firewalls.md, as they are written there."""

import re
import socket

from ndnlab.exchanges import exchange, refusal
from ndnlab.management import find_face
from ndnlab.marks import beyond_reference, needs
from ndnlab.ndn import NO_ROUTE, PATIENCE, interest
from ndnlab.peers import GROUP_URI, GroupFace, dial, open_socket
from ndnlab.settings import PROJECT
from ndnlab.waiting import wait_until
from ndnlab.websocket import CLOSE, PORTS, WS, WebSocketFace, secured, tls_files

pytestmark = beyond_reference

# Everything that nginx would keep elsewhere stays in the host's folder.
NGINX_CONF = """\
daemon off; master_process off; pid nginx.pid; events {{ }}
http {{
  access_log off; client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  {}
}}
"""


def example(language):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (PROJECT / "docs/firewalls.md").read_text(), re.M | re.S)
    return dict(blocks)[language]


@needs("nft")
def test_the_firewall_rules_admit_ndn_and_nothing_else(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    near.host.run("nft", "-f", "-", input=example("nft"))
    router = near.host.start(mcast="yes", extra=WS)
    for kind in socket.SOCK_DGRAM, socket.SOCK_STREAM:
        assert refusal(dial(far.host, kind, near.ip), "/nowhere", parameters=bytes(8000)) == NO_ROUTE
    find_face(router, GROUP_URI)
    producer = router.app("/a")
    GroupFace(far).send(interest("/a/1"))
    producer.expect("interest", "/a/1")
    browser = open_socket(far.host, socket.SOCK_STREAM)
    browser.settimeout(0.5)
    assert browser.connect_ex((near.ip, PORTS["ws"])) != 0


@needs("nginx")
def test_a_visitor_through_nginx_is_served_under_its_own_address_and_is_not_local(lab):
    near, far = lab.link(lab.host("r"), lab.host("far"))
    router = near.host.start(extra=example(""))
    tls_files(router)
    (router.home / "nginx.conf").write_text(NGINX_CONF.format(example("nginx")))
    router.spawn("nginx", "-p", router.home, "-c", "nginx.conf", "-e", "stderr")
    wait_until(lambda: not open_socket(far.host, socket.SOCK_STREAM).connect_ex((near.ip, 443)), PATIENCE, router.log)
    visitor = WebSocketFace(secured(far.host, 443, near.ip), "X-Forwarded-For: 127.0.0.1")
    exchange(visitor, router.app("/a"), "/a/1")
    assert not visitor.command("rib/register", name="/taken", timeout=1)
    assert any(uri.startswith(f"wsclient://{far.ip}:") for uri in router.faces().values())
    router.stop_cleanly()
    assert (CLOSE, (1001).to_bytes(2)) in iter(visitor.read_message, None)
