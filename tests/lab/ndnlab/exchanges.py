"""Interests and Data between consumers and producers, through a router."""

import contextlib
import select
import threading
import time
from collections.abc import Callable
from typing import Any

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.ndn import NO_ROUTE, PATIENCE, data, interest
from ndnlab.waiting import wait_until

NONCE = b"\1\2\3\4"
LONG_NAME = "/a/b/c/d/e/f/g/h/v=7/seg=0"


def forward(consumer: ndn.Face, upstream: ndn.Face, to: ndn.Name, **options: Any) -> ndn.Packet:
    """Send an Interest; the copy that reaches `upstream`."""
    wire = interest(to, **options)
    consumer.send(wire)
    return upstream.expect("interest", ndn.decode(wire).name)


def exchange(
    consumer: ndn.Face,
    upstream: ndn.Face,
    to: ndn.Name,
    content: bytes | str = b"",
    freshness: int | None = None,
    **options: Any,
) -> ndn.Packet:
    """A whole round trip, which must deliver the Data intact; the Interest as `upstream` saw it."""
    request = forward(consumer, upstream, to, **options)
    wire = data(request.name, content, freshness)
    upstream.answer(request, wire)
    assert consumer.expect("data").wire == wire
    return request


def drain(face: ndn.Face, quiet: float = 0.3) -> list[ndn.Packet]:
    """Everything that arrives until the face falls quiet."""
    return list(iter(lambda: face.receive(quiet), None))


def arrivals(upstream: ndn.Face) -> list[ndn.Packet]:
    """One Interest, and any that follow closely."""
    return [upstream.expect("interest"), *drain(upstream)]


def silent(*faces: ndn.Face) -> None:
    time.sleep(0.3)
    for face in faces:
        face.expect_nothing(0)


def first_asked(*peers: ndn.Face) -> tuple[ndn.Face, ndn.Packet]:
    """The first of some UDP peers to receive an Interest, and that Interest."""
    ready = select.select([peer.sock for peer in peers], [], [], PATIENCE)[0]
    assert ready, "no upstream was asked"
    peer = next(peer for peer in peers if peer.sock in ready)
    return peer, peer.expect("interest")


def refusal(consumer: ndn.Face, to: ndn.Name, **options: Any) -> int:
    """The reason of the Nack that an Interest must draw."""
    consumer.send(interest(to, **options))
    return consumer.expect("nack").reason


def reaches(sender: ndn.Face, receiver: ndn.Face, prefix: str, seconds: float = PATIENCE) -> None:
    """Wait until an Interest under `prefix` gets through."""

    def probe() -> bool:
        with contextlib.suppress(ConnectionRefusedError):
            sender.send(interest(f"{prefix}/{time.time_ns()}"))
        return any(packet.kind == "interest" for packet in drain(receiver))

    wait_until(probe, seconds, f"no Interest for {prefix} gets through")


def cache(router: Host, *wires: bytes) -> None:
    """Pull Data through the router, and leave no route behind."""
    consumer, source = router.app(), router.peer("/")
    for wire in wires:
        consumer.send(interest(ndn.full_name(wire)))
        source.answer(source.expect("interest"), wire)
        assert consumer.expect("data").wire == wire
    router.admin.must("rib/unregister", name="/", face_id=source.id)


def cached(router: Host, to: ndn.Name, **options: Any) -> bytes | None:
    """The Data that the cache gives for a name that has no route, or None."""
    router.admin.send(interest(to, **options))
    reply = router.admin.receive(PATIENCE)
    assert reply and (reply.kind == "data" or reply.reason == NO_ROUTE), reply
    return reply.wire if reply.kind == "data" else None


def sized(size: int, build: Callable[[bytes], bytes]) -> bytes:
    """The packet that `build(padding)` makes, at exactly `size` bytes."""
    wire = build(bytes(2 * size - len(build(bytes(size)))))
    assert len(wire) == size
    return wire


def serve(host: Host, prefix: str) -> ndn.Face:
    """Answer every Interest under `prefix` in the background, with the host's label as content."""
    app = host.app(prefix)

    def answer() -> None:
        try:
            while packet := app.receive(3600):
                if packet.kind == "interest":
                    app.answer(packet, data(packet.name, host.label))
        except (OSError, ValueError):
            pass

    threading.Thread(target=answer, daemon=True).start()
    return app


def fetch(host: Host, prefix: str, timeout: float = 2.0) -> str | None:
    """The label of the host that answers a new name under `prefix`, or None."""
    reply = host.admin.ask(interest(f"{prefix}/{time.time_ns()}"), timeout)
    return reply.content.decode() if reply and reply.kind == "data" else None
