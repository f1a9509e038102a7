"""PSync's invertible Bloom lookup table."""

import struct
import zlib
from collections.abc import Iterable

CELLS_PER_RUN = 40


def murmur3(data: bytes, seed: int) -> int:
    def scramble(word: int) -> int:
        word = word * 0xCC9E2D51 & 0xFFFFFFFF
        return (word << 15 | word >> 17) * 0x1B873593 & 0xFFFFFFFF

    whole, state = len(data) // 4, seed
    for word in struct.unpack_from(f"<{whole}I", data):
        state ^= scramble(word)
        state = ((state << 13 | state >> 19) * 5 + 0xE6546B64) & 0xFFFFFFFF
    state ^= scramble(int.from_bytes(data[4 * whole :], "little")) ^ len(data)
    for shift, factor in (16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1):
        state = (state ^ state >> shift) * factor & 0xFFFFFFFF
    return state


class Iblt:
    def __init__(self, cells: Iterable[Iterable[int]] = ((0, 0, 0),) * 3 * CELLS_PER_RUN) -> None:
        self.cells = [list(cell) for cell in cells]

    def add(self, key: int, count: int) -> None:
        wire = struct.pack("<I", key)
        check = murmur3(wire, 11)
        for run in range(3):
            cell = self.cells[run * CELLS_PER_RUN + murmur3(wire, run) % CELLS_PER_RUN]
            cell[:] = cell[0] + count, cell[1] ^ key, cell[2] ^ check

    def encode(self) -> bytes:
        return zlib.compress(b"".join(struct.pack(">iII", *cell) for cell in self.cells))

    def missing_from(self, encoded: bytes) -> list[int] | None:
        """The keys that only this table has, or None if the two differ by too many."""
        theirs = struct.iter_unpack(">iII", zlib.decompress(encoded))
        rest = Iblt((a[0] - b[0], a[1] ^ b[1], a[2] ^ b[2]) for a, b in zip(self.cells, theirs, strict=True))
        keys = []
        for _ in rest.cells:
            pure = (
                (count, key)
                for count, key, check in rest.cells
                if abs(count) == 1 and check == murmur3(struct.pack("<I", key), 11)
            )
            count, key = next(pure, (0, 0))
            if not count:
                break
            keys += [key] * (count > 0)
            rest.add(key, -count)
        return None if any(map(any, rest.cells)) else keys
