"""NDNLPv2 fragments, cut and joined by the lab."""

from ndnlab import ndn
from ndnlab.ndn import PATIENCE, lp, number


def sequence(n: int) -> bytes:
    return (n % 2**64).to_bytes(8, "big")


def fragments(wire: bytes, count: int, first: int = 1000, **headers: ndn.Header) -> list[bytes]:
    """A packet cut into `count` frames, with `headers` on the first."""
    cuts = [len(wire) * i // count for i in range(count + 1)]
    return [
        lp(
            wire[cuts[i] : cuts[i + 1]],
            sequence=sequence(first + i),
            frag_index=i,
            frag_count=count,
            **(headers if i == 0 else {}),
        )
        for i in range(count)
    ]


def index(fragment: ndn.Packet) -> int:
    return number(fragment.headers.get("frag_index", b""))


def reassemble(face: ndn.Face, mtu: int) -> ndn.Packet:
    """The next packet, bearing the headers of its first frame. No frame may exceed `mtu`."""
    first = face.receive(PATIENCE)
    assert first, "nothing arrived"
    parts = [first, *(face.expect("fragment") for _ in range(number(first.headers.get("frag_count", b"\1")) - 1))]
    parts.sort(key=index)
    assert max(len(part.frame) for part in parts) <= mtu
    if len(parts) > 1:
        assert [part.headers["sequence"] for part in parts] == [
            sequence(number(parts[0].headers["sequence"]) + i) for i in range(len(parts))
        ]
    headers = {key: value for key, value in parts[0].headers.items() if not key.startswith("frag")}
    return ndn.decode(lp(b"".join(part.wire for part in parts), **headers))
