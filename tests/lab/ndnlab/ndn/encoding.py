"""TLV elements and names. A name is the bytes of its components, so `+` appends and `startswith` matches."""

import struct
from urllib.parse import unquote_to_bytes

Name = str | bytes  # a URI, or the bytes of the components


def varnum(n: int) -> bytes:
    if n < 253:
        return bytes([n])
    return b"\xfd" + struct.pack(">H", n) if n < 1 << 16 else b"\xfe" + struct.pack(">I", n)


def uint(n: int) -> bytes:
    return n.to_bytes(next(w for w in (1, 2, 4, 8) if n < 1 << 8 * w), "big")


def number(value: bytes) -> int:
    return int.from_bytes(value, "big")


def tlv(kind: int, value: bytes | int | str = b"") -> bytes:
    if isinstance(value, int):
        value = uint(value)
    elif isinstance(value, str):
        value = value.encode()
    return varnum(kind) + varnum(len(value)) + value


def read_varnum(wire: bytes, at: int) -> tuple[int, int]:
    width = {253: 2, 254: 4, 255: 8}.get(wire[at], 0)
    if at + width >= len(wire):
        raise IndexError("truncated number")
    return (number(wire[at + 1 : at + 1 + width]) if width else wire[at]), at + 1 + width


def elements(wire: bytes) -> list[tuple[int, bytes]]:
    """The (type, value) pairs in a run of TLV elements."""
    at, found = 0, []
    while at < len(wire):
        kind, at = read_varnum(wire, at)
        length, at = read_varnum(wire, at)
        assert at + length <= len(wire), "truncated TLV element"
        found.append((kind, wire[at : at + length]))
        at += length
    return found


def fields(wire: bytes) -> dict[int, bytes]:
    return dict(elements(wire))


def first_element(buffer: bytes) -> bytes | None:
    """The first whole TLV element of a buffer, or None."""
    try:
        length, at = read_varnum(buffer, read_varnum(buffer, 0)[1])
    except IndexError:
        return None
    return buffer[: at + length] if at + length <= len(buffer) else None


def name(uri: Name) -> bytes:
    if isinstance(uri, bytes):
        return uri
    wire = b""
    for part in filter(None, uri.split("/")):
        label, typed, text = part.partition("=")
        if typed and label in ("seg", "v"):
            wire += tlv({"seg": 50, "v": 54}[label], int(text))
        elif typed:
            wire += tlv(int(label), unquote_to_bytes(text))
        else:
            wire += tlv(8, unquote_to_bytes(part))
    return wire


def uri(wire: bytes) -> str:
    def text(kind: int, value: bytes) -> str:
        if kind in (50, 54):
            return f"{'seg' if kind == 50 else 'v'}={number(value)}"
        plain = "".join(chr(b) if b < 128 and (chr(b).isalnum() or chr(b) in "-._~") else f"%{b:02X}" for b in value)
        return plain if kind == 8 else f"{kind}={plain}"

    return "/" + "/".join(text(*component) for component in elements(wire))
