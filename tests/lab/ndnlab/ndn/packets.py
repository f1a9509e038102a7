"""Interests, Data and NDNLPv2 frames."""

import hashlib
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from ndnlab.ndn.encoding import Name, elements, fields, name, number, tlv, uri

INTEREST, DATA, NAME, LP_PACKET = 5, 6, 7, 100
CONGESTION, DUPLICATE, NO_ROUTE = 50, 100, 150

# NDNLPv2 header fields.
LP = dict(
    sequence=81,
    frag_index=82,
    frag_count=83,
    pit_token=98,
    nack=800,
    incoming_face_id=812,
    next_hop_face_id=816,
    cache_policy=820,
    congestion_mark=832,
    ack=836,
    tx_sequence=840,
    non_discovery=844,
    prefix_announcement=848,
)
Header = bytes | int | None


def interest(
    to: Name,
    can_be_prefix: bool = False,
    must_be_fresh: bool = False,
    nonce: bytes | None = None,
    lifetime: int | None = 4000,
    hop_limit: int | None = None,
    hint: Sequence[Name] = (),
    parameters: bytes | None = None,
    tail: bytes = b"",
) -> bytes:
    """`nonce=b""` leaves the Nonce out; `tail` is appended after the last element."""
    wire, after = name(to), b""
    if parameters is not None:
        after = tlv(36, parameters) + tail
        wire += tlv(2, hashlib.sha256(after).digest())
    nonce = os.urandom(4) if nonce is None else nonce
    return tlv(
        INTEREST,
        b"".join(
            [
                tlv(NAME, wire),
                tlv(33) if can_be_prefix else b"",
                tlv(18) if must_be_fresh else b"",
                tlv(30, b"".join(tlv(NAME, name(h)) for h in hint)) if hint else b"",
                tlv(10, nonce) if nonce else b"",
                tlv(12, lifetime) if lifetime is not None else b"",
                tlv(34, bytes([hop_limit])) if hop_limit is not None else b"",
                after or tail,
            ]
        ),
    )


def digest_signed_interest(to: Name, lifetime: int = 4000, parameters: bytes = b"") -> bytes:
    time.sleep(0.001)  # a repeated timestamp counts as a replay
    info = tlv(44, tlv(27, 0) + tlv(38, os.urandom(8)) + tlv(40, time.time_ns() // 1_000_000))
    signature = hashlib.sha256(name(to) + tlv(36, parameters) + info).digest()
    return interest(to, must_be_fresh=True, lifetime=lifetime, parameters=parameters, tail=info + tlv(46, signature))


def digest_signed_data(called: Name, body: bytes) -> bytes:
    """`body` is the MetaInfo and the Content."""
    signed = tlv(NAME, name(called)) + body + tlv(22, tlv(27, 0))
    return tlv(DATA, signed + tlv(23, hashlib.sha256(signed).digest()))


def data(called: Name, content: bytes | str = b"", freshness: int | None = None) -> bytes:
    meta = tlv(20, tlv(25, freshness)) if freshness is not None else b""
    return digest_signed_data(called, meta + tlv(21, content))


def lp(fragment: bytes | None = None, **headers: Header) -> bytes:
    wire = b"".join(tlv(kind, value) for key, kind in LP.items() if (value := headers.get(key)) is not None)
    return tlv(LP_PACKET, wire + (tlv(80, fragment) if fragment is not None else b""))


def nack(interest_wire: bytes, reason: int, **headers: Header) -> bytes:
    return lp(interest_wire, nack=tlv(801, reason), **headers)


@dataclass
class Packet:
    kind: str  # interest, data, nack, fragment or idle
    wire: bytes = field(repr=False)  # the network packet, or the bytes of one fragment
    frame: bytes = field(repr=False)  # as received, link headers included
    headers: dict[str, bytes]
    fields: dict[int, bytes] = field(repr=False)
    uri: str = ""

    @property
    def name(self) -> bytes:
        return self.fields[NAME]

    @property
    def nonce(self) -> bytes | None:
        return self.fields.get(10)

    @property
    def content(self) -> bytes:
        return self.fields.get(21, b"")

    @property
    def reason(self) -> int:
        return number(fields(self.headers["nack"]).get(801, b""))


def decode(frame: bytes) -> Packet:
    kind, value = elements(frame)[0]
    headers, wire = {}, frame
    if kind == LP_PACKET:
        inner = fields(value)
        headers = {key: inner[kind] for key, kind in LP.items() if kind in inner}
        wire = inner.get(80, b"")
        if not wire or number(headers.get("frag_count", b"\1")) > 1:
            return Packet("fragment" if wire else "idle", wire, frame, headers, {})
        kind, value = elements(wire)[0]
    found = fields(value)
    label = "nack" if "nack" in headers else {INTEREST: "interest", DATA: "data"}[kind]
    return Packet(label, wire, frame, headers, found, uri(found[NAME]))


def full_name(data_wire: bytes) -> bytes:
    return decode(data_wire).name + tlv(1, hashlib.sha256(data_wire).digest())
