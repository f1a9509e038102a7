"""The lab's end of a link to a router."""

import select
import socket
import time
from typing import Any

from ndnlab.ndn.control import Response, control_parameters, control_response
from ndnlab.ndn.encoding import Name, elements, fields, first_element, name, number, tlv, uri
from ndnlab.ndn.packets import Packet, decode, digest_signed_interest, interest, lp, nack

ETHERTYPE = 0x8624
PATIENCE = 8  # seconds to wait for something that must happen


class Face:
    """One end of a link to a router. Subclasses frame the bytes."""

    id: int  # the router's number for this face, where the lab has learnt it
    uri: str  # this end, as the router names it
    lagging = False  # set for NFD, which replies to a command before its FIB has changed

    def __init__(self, sock: socket.socket) -> None:
        self.sock = sock

    def send(self, wire: bytes) -> None:
        self.sock.sendall(wire)

    def read_frame(self, timeout: float) -> bytes | None:
        return self.sock.recv(65536) if select.select([self.sock], [], [], timeout)[0] else None

    def receive(self, timeout: float = 2.0) -> Packet | None:
        """The next packet that carries something, or None."""
        deadline = time.monotonic() + timeout
        while frame := self.read_frame(max(0, deadline - time.monotonic())):
            if (packet := decode(frame)).kind != "idle":
                return packet
        return None

    def expect(self, kind: str, called: Name | None = None, timeout: float = PATIENCE) -> Packet:
        packet = self.receive(timeout)
        assert packet and packet.kind == kind, f"expected {kind} {called or ''!r}, got {packet}"
        assert called is None or packet.name == name(called), f"expected {called!r}, got {packet}"
        return packet

    def expect_nothing(self, timeout: float = 0.25) -> None:
        packet = self.receive(timeout)
        assert packet is None, f"expected silence, got {packet}"

    def answer(self, request: Packet, wire: bytes) -> None:
        """Send Data as a well-behaved upstream does: echoing the PIT token, if there was one."""
        token = request.headers.get("pit_token")
        self.send(lp(wire, pit_token=token) if token else wire)

    def refuse(self, request: Packet, reason: int) -> None:
        self.send(nack(request.wire, reason, pit_token=request.headers.get("pit_token")))

    def ask(self, wire: bytes, timeout: float = 4.0) -> Packet | None:
        """Send an Interest; its Data or Nack, or None. Other packets are passed over."""
        asked, deadline = decode(wire).name, time.monotonic() + timeout
        self.send(wire)
        while packet := self.receive(max(0, deadline - time.monotonic())):
            if packet.kind in ("data", "nack") and packet.name.startswith(asked):
                return packet
        return None

    def command(
        self, verb: str, top: str = "/localhost/nfd", timeout: float = 4.0, **parameters: Any
    ) -> Response | None:
        """Run a ControlCommand such as "rib/register"; a Response, or None if no Data came."""
        block = control_parameters(**parameters)
        reply = self.ask(digest_signed_interest(name(f"{top}/{verb}") + tlv(8, block)), timeout)
        if not reply or reply.kind != "data":
            return None
        if self.lagging and top == "/localhost/nfd" and verb.startswith(("rib/", "faces/destroy")):
            time.sleep(0.01)
        return control_response(reply.content)

    def must(self, verb: str, **parameters: Any) -> dict[str, Any]:
        response = self.command(verb, **parameters)
        assert response and response.code == 200, f"{verb} {parameters}: {response}"
        return response.body

    def dataset(self, path: Name, top: str = "/localhost/nfd") -> list[tuple[int, bytes]]:
        """The elements of a segmented status dataset. A fresh copy may come from a cache."""
        return elements(self.segmented(name(top) + name(path)))

    def segmented(self, prefix: bytes) -> bytes:
        """The content of all segments of the newest version under `prefix`."""
        reply, content = self.ask(interest(prefix, can_be_prefix=True, must_be_fresh=True)), b""
        while True:
            assert reply and reply.kind == "data", f"{uri(prefix)}: {reply}"
            content += reply.content
            *versioned, (_, segment) = elements(reply.name)
            if fields(reply.fields.get(20, b"")).get(26) == tlv(50, segment):
                return content
            stem = b"".join(tlv(*component) for component in versioned)
            reply = self.ask(interest(stem + tlv(50, number(segment) + 1)))


class StreamFace(Face):
    buffer = b""

    def read_frame(self, timeout: float) -> bytes | None:
        while not (frame := first_element(self.buffer)):
            if not (more := super().read_frame(timeout)):
                return None
            self.buffer += more
        self.buffer = self.buffer[len(frame) :]
        return frame


class EtherFace(Face):
    """Raw Ethernet on `device`, sending to the MAC address `peer`. Open it inside the device's host."""

    def __init__(self, device: str, peer: str) -> None:
        super().__init__(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETHERTYPE)))
        self.sock.bind((device, ETHERTYPE))
        self.to = (device, ETHERTYPE, 0, 0, bytes.fromhex(peer.replace(":", "")))

    def send(self, wire: bytes) -> None:
        self.sock.sendto(wire.ljust(46, b"\0"), self.to)

    def read_frame(self, timeout: float) -> bytes | None:
        padded = super().read_frame(timeout)
        return first_element(padded) if padded else None
