"""Emulated routers. They speak Hellos and PSync as NLSR does, and serve their LSAs and certificates."""

import contextlib
import functools
import random
import select
import socket
import struct
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator

from ndnlab import ndn
from ndnlab.emulation.authority import Authority
from ndnlab.emulation.iblt import Iblt, murmur3
from ndnlab.hosts import Port
from ndnlab.ndn import data, interest, lp, name, number, tlv
from ndnlab.peers import SO_RCVBUFFORCE
from ndnlab.topology import router_name, site

LSA, SYNC = name("/localhop/ndn/nlsr/LSA"), name("/localhop/ndn/nlsr/sync/v=12")
NETWORK = name("/ndn")
NAMES, ADJACENCIES = "NAME", "ADJACENCY"
SEGMENT_SIZE = 4400
BORDER = "r0"  # the emulated router that is a's neighbour

Sign = Callable[[bytes, bytes, str], bytes]  # (name, MetaInfo and Content, label of the origin) -> Data


def with_digest(called: bytes, body: bytes, _: str = "") -> bytes:
    return ndn.digest_signed_data(called, body)


def segments(stem: bytes, content: bytes, freshness: int, sign: Sign = with_digest, label: str = "") -> list[bytes]:
    parts = [content[at : at + SEGMENT_SIZE] for at in range(0, len(content), SEGMENT_SIZE)]
    stem += tlv(54, time.time_ns() // 1000)
    meta = tlv(20, tlv(25, freshness) + tlv(26, tlv(50, len(parts) - 1)))
    return [sign(stem + tlv(50, n), meta + tlv(21, part), label) for n, part in enumerate(parts)]


@functools.lru_cache(maxsize=50_000)
def prefix_info(prefix: str) -> bytes:
    components = b"".join(tlv(8, part) for part in prefix.split("/")[1:])
    return tlv(146, tlv(ndn.NAME, components) + tlv(140, struct.pack(">d", 0)))


class EmulatedNetwork:
    """Routers r0, r1, ... of which each has linked to two earlier ones. r0 is also a neighbour of the real `a`.

    Nothing is announced until `publish`, which also follows a change of `links` or `prefixes`. Every
    Interest for an emulated prefix is answered.
    """

    def __init__(self, port: Port, real: Port, routers: int, prefixes: int, authority: Authority | None = None) -> None:
        self.labels, self.authority = [f"r{n}" for n in range(routers)], authority
        self.sign: Sign = authority.sign if authority else with_digest
        self.links: dict[str, dict[str, int]] = {label: {} for label in self.labels}
        self.prefixes = {
            label: [site(label)] + [f"/ndn/{label}-site/host/{n}" for n in range(1, prefixes // routers)]
            for label in self.labels
        }
        self.lsa_interests = 0
        self._grow(random.Random(1))
        self.links[BORDER][real.host.label] = 10
        self._hello = name(f"{router_name(BORDER)}/nlsr/INFO")
        self._lock = threading.RLock()
        self._iblt, self._sum = Iblt(), 0
        self._entries: dict[bytes, tuple[int, int]] = {}  # {LSA: (sequence number, key)}
        self._by_key: dict[int, bytes] = {}
        self._served: dict[bytes, list[bytes]] = {}  # segments, by the name that discovers them
        self._pending: ndn.Packet | None = None
        self._fragments: dict[int, list[ndn.Packet]] = {}
        self._reply: dict[int, bytes] = {}
        self._next_interest = 0.0
        self._sock = port.host.open_socket(socket.SOCK_DGRAM)
        self._sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        self._sock.bind((port.ip, 6363))
        self._real = (real.ip, 6363)
        if authority:
            for label in self.labels:
                authority.enrol_emulated(label)
        threading.Thread(target=self._run, daemon=True).start()

    def _grow(self, chance: random.Random) -> None:
        ends = self.labels[:1]
        for label in self.labels[1:]:
            for other in sorted({chance.choice(ends), chance.choice(ends)}):
                self.links[label][other] = self.links[other][label] = chance.randint(1, 20)
                ends.append(other)
            ends += [label] * len(self.links[label])

    def publish(self, labels: Iterable[str], *kinds: str) -> None:
        """Originate these routers' LSAs, and announce them all together."""
        built = [self._originate(label, kind) for label in labels for kind in kinds]
        with self._lock:
            for lsa, sequence, packets in built:
                self._served[lsa + tlv(8, sequence)] = packets
                self._served.pop(lsa + tlv(8, sequence - 20), None)
                self._merge(lsa, sequence)
            self._answer_pending()
            self._express()

    def _originate(self, label: str, kind: str) -> tuple[bytes, int, list[bytes]]:
        origin = name(router_name(label))
        lsa = LSA + origin[len(NETWORK) :] + tlv(8, kind)
        sequence = self._entries[lsa][0] + 1 if lsa in self._entries else 1_700_000_000_000 + murmur3(lsa, 0)
        expiry = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time.time() + 3600))
        info = tlv(128, tlv(ndn.NAME, origin) + tlv(130, sequence) + tlv(139, expiry))
        if kind == NAMES:
            content = tlv(137, info + b"".join(map(prefix_info, self.prefixes[label])))
        else:
            content = tlv(
                131,
                info
                + b"".join(
                    tlv(
                        132,
                        tlv(ndn.NAME, name(router_name(other)))
                        + tlv(141, "udp4://192.0.2.1:6363")
                        + tlv(140, struct.pack(">d", cost)),
                    )
                    for other, cost in self.links[label].items()
                ),
            )
        return lsa, sequence, segments(lsa + tlv(8, sequence), content, 1_800_000, self.sign, label)

    def _merge(self, lsa: bytes, sequence: int) -> None:
        previous, key = self._entries.get(lsa, (0, 0))
        if sequence > previous:
            if previous:
                self._iblt.add(key, -1)
                self._by_key.pop(key, None)
            key = murmur3(lsa + tlv(8, sequence), 11)
            self._iblt.add(key, 1)
            self._entries[lsa], self._by_key[key] = (sequence, key), lsa
            self._sum += sequence - previous

    def _send(self, wire: bytes, request: ndn.Packet | None = None) -> None:
        token = request.headers.get("pit_token") if request else None
        self._sock.sendto(lp(wire, pit_token=token) if token else wire, self._real)

    def _express(self) -> None:
        called = SYNC + tlv(8, self._iblt.encode()) + tlv(8, self._sum)
        self._send(interest(called, can_be_prefix=True, must_be_fresh=True, lifetime=60_000))
        self._next_interest = time.monotonic() + 30

    def _answer_pending(self) -> None:
        if not (request := self._pending):
            return
        (_, table), (_, their_sum) = ndn.elements(request.name[len(SYNC) :])
        keys = self._iblt.missing_from(table)
        if keys == [] or (keys is None and number(their_sum) > self._sum):
            return
        lsas = self._entries if keys is None else [self._by_key[key] for key in keys if key in self._by_key]
        content = tlv(128, b"".join(tlv(ndn.NAME, lsa + tlv(8, self._entries[lsa][0])) for lsa in lsas))
        self._served[request.name] = segments(request.name, zlib.compress(content, 1), 10)
        self._pending = None
        self._send(self._served[request.name][0], request)

    def _run(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while True:
                ready = select.select([self._sock], [], [], 0.2)[0]
                with self._lock:
                    packet = self._reassemble(ndn.decode(self._sock.recv(65536))) if ready else None
                    if packet and packet.kind == "interest":
                        self._on_interest(packet)
                    elif packet and packet.kind == "data" and packet.name.startswith(SYNC):
                        self._on_sync_data(packet)
                    if time.monotonic() > self._next_interest:
                        self._express()

    def _reassemble(self, frame: ndn.Packet) -> ndn.Packet | None:
        if frame.kind != "fragment":
            return frame
        first = number(frame.headers["sequence"]) - number(frame.headers.get("frag_index", b""))
        parts = self._fragments.setdefault(first, [])
        parts.append(frame)
        if len(parts) < number(frame.headers["frag_count"]):
            return None
        parts = sorted(self._fragments.pop(first), key=lambda part: part.headers["sequence"])
        return ndn.decode(lp(b"".join(part.wire for part in parts), pit_token=parts[0].headers.get("pit_token")))

    def _on_interest(self, request: ndn.Packet) -> None:
        components = [tlv(*component) for component in ndn.elements(request.name)]
        is_segment = components[-1][0] == 50
        if request.name.startswith(self._hello):
            self._send(self.sign(request.name + tlv(54, time.time_ns() // 1_000_000), tlv(21, "INFO"), BORDER), request)
        elif request.name.startswith(SYNC) and not is_segment:
            self._pending = request
            self._answer_pending()
            self._next_interest = min(self._next_interest, time.monotonic() + 0.2)
        elif request.name.startswith((LSA, SYNC)):
            self.lsa_interests += request.name.startswith(LSA)
            packets = self._served.get(b"".join(components[:-2]) if is_segment else request.name, [])
            for packet in packets[number(components[-1][2:]) if is_segment else 0 :][:1]:
                self._send(packet, request)
        elif tlv(8, "KEY") in components:
            key_name = b"".join(components[: components.index(tlv(8, "KEY")) + 2])
            if self.authority and key_name in self.authority.certificates:
                self._send(self.authority.certificates[key_name], request)
        elif request.name.startswith(NETWORK):
            self._send(data(request.name), request)

    def _on_sync_data(self, data: ndn.Packet) -> None:
        *stem, (_, segment) = ndn.elements(data.name)
        last = number(ndn.fields(data.fields[20])[26][2:])
        if number(segment) == 0:
            self._reply = {}
        self._reply[number(segment)] = data.content
        if number(segment) < last:
            self._send(interest(b"".join(tlv(*component) for component in stem) + tlv(50, number(segment) + 1)))
            return
        with contextlib.suppress(zlib.error):
            for _, entry in ndn.elements(ndn.fields(zlib.decompress(b"".join(self._reply.values())))[128]):
                sequence = ndn.elements(entry)[-1][1]
                self._merge(entry[: -2 - len(sequence)], number(sequence))
        self._express()


@contextlib.contextmanager
def churning(emulated: EmulatedNetwork, each_second: float) -> Iterator[None]:
    """Far routers change the cost of one link each, in turn."""
    done = threading.Event()

    def change() -> None:
        chance = random.Random(2)
        while not done.wait(1 / each_second):
            label = chance.choice(emulated.labels[len(emulated.labels) // 2 : -1])
            emulated.links[label][next(iter(emulated.links[label]))] += 1
            emulated.publish([label], ADJACENCIES)

    thread = threading.Thread(target=change, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
