"""Links that lose frames and keep their carrier, and what routers make of them."""

import re
import select
import socket

from ndnlab.command_line import cli
from ndnlab.hosts import Host, Port
from ndnlab.trunks import ETH_P_ALL, send_singly

ECHO = b"\xfd\x03\xa8"  # the TLV-TYPE of a liveness check
ECHO_REQUEST = ECHO + b"\x11\x00"  # with the TLV-LENGTH and the kind of a request that has no padding
HALF = "numgen random mod 2 == 0"


def lose(*ports: Port, matching: str = "") -> None:
    """Have ports lose the frames that arrive, or those that an nftables expression matches. ARP still works."""
    for port in ports:
        hook = f"type filter hook ingress device {port.device} priority 0"
        rules = f"table netdev {port.device} {{ chain lose {{ {hook}; ether type != arp {matching} drop; }}; }}"
        port.host.run("nft", "-f", "-", input=rules)


def lose_larger(one: Port, other: Port, size: int) -> None:
    send_singly(one, other)
    lose(one, other, matching=f"meta length > {size}")


def mend(*ports: Port) -> None:
    for port in ports:
        port.host.run("nft", "delete", "table", "netdev", port.device)


def narrow(port: Port, rate: str, queue: str = "1500k") -> None:
    """By default its queue is as deep as an Ethernet port's usual thousand frames. It knows no priorities."""
    port.host.run(*f"tc qdisc add dev {port.device} root tbf rate {rate} burst 4k limit {queue}".split())


def alarms(*routers: Host) -> list[str]:
    """Each time that one of the routers has logged that it avoids a link."""
    return [
        line for router in routers for line in re.findall(r"INFO.*last resort.*", (router.home / "log").read_text())
    ]


def problems(router: Host) -> str:
    return cli(router, "doctor", check=False).stdout


class EchoWatcher:
    """Counts the liveness checks that a port sends."""

    def __init__(self, port: Port) -> None:
        self._sock = port.host.open_socket(socket.SOCK_DGRAM, socket.AF_PACKET)
        self._sock.bind((port.device, ETH_P_ALL))

    def take_requests(self) -> int:
        """How many there have been since the last call."""
        requests = 0
        while select.select([self._sock], [], [], 0)[0]:
            frame, (_, _, direction, *_) = self._sock.recvfrom(128)
            requests += direction == socket.PACKET_OUTGOING and ECHO_REQUEST in frame
        return requests
