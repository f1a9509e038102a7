"""Peers that reach a router over UDP, TCP, Ethernet or multicast."""

import socket
from typing import Any

from ndnlab import ndn
from ndnlab.hosts import Host, Lab, Port
from ndnlab.ndn import PATIENCE

UDP_GROUP, ETHER_GROUP = ("224.0.23.170", 56363), "01:00:5e:00:17:aa"
GROUP_URI = "udp4://{}:{}".format(*UDP_GROUP)
SO_RCVBUFFORCE = 33


def open_socket(host: Host, kind: int, family: int = socket.AF_INET) -> socket.socket:
    """A socket on `host` that does not wait for ever."""
    sock = host.open_socket(kind, family)
    sock.settimeout(PATIENCE)
    return sock


def dial(host: Host, kind: int, address: str = "127.0.0.1") -> ndn.Face:
    """A UDP or TCP client on `host`, which the router has not been told about."""
    sock = open_socket(host, kind, socket.AF_INET6 if ":" in address else socket.AF_INET)
    sock.connect((address, 6363))
    face = (ndn.StreamFace if kind == socket.SOCK_STREAM else ndn.Face)(sock)
    scheme, port = "tcp" if kind == socket.SOCK_STREAM else "udp", sock.getsockname()[1]
    face.uri = f"{scheme}6://[{address}]:{port}" if ":" in address else f"{scheme}4://{sock.getsockname()[0]}:{port}"
    return face


def wired(lab: Lab, **settings: Any) -> tuple[Host, Port, Port]:
    """A router and a bare host on one link: the router, its port, and the other port."""
    near, far = lab.link(lab.host("r"), lab.host("far"))
    return near.host.start(**settings), near, far


def ether(port: Port, to: str) -> ndn.EtherFace:
    with port.host.inside():
        face = ndn.EtherFace(port.device, to)
    port.host.lab.cleanup.enter_context(face.sock)
    return face


def upstream_on(near: Port, far: Port, prefix: str, link: str = "udp", cost: int = 0) -> ndn.Face:
    """A peer on the far end of a link, with a permanent face and a route towards it."""
    peer = dial(far.host, socket.SOCK_DGRAM, near.ip) if link == "udp" else ether(far, near.mac)
    uris = [peer.uri] if link == "udp" else [f"ether://[{far.mac}]", f"dev://{near.device}"]
    peer.id = near.host.connect(*uris)
    near.host.route(prefix, peer.id, cost=cost)
    return peer


class GroupFace(ndn.Face):
    """A member of the NDN UDP multicast group on the link of `port`."""

    def __init__(self, port: Port) -> None:
        super().__init__(open_socket(port.host, socket.SOCK_DGRAM))
        group, own = socket.inet_aton(UDP_GROUP[0]), socket.inet_aton(port.ip)
        self.sock.bind(UDP_GROUP)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + own)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)

    def send(self, wire: bytes) -> None:
        self.sock.sendto(wire, UDP_GROUP)
