"""Waiting for what a router does in its own time."""

import time
from collections.abc import Callable
from typing import TypeVar

from ndnlab.ndn import PATIENCE

T = TypeVar("T")


def wait_until(
    probe: Callable[[], T | None], seconds: float, what: str | Callable[[], object], every: float = 0.1
) -> T:
    """Poll until `probe` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"after {seconds} s: {what() if callable(what) else what}"
        time.sleep(every)
    return result


def eventually(probe: Callable[[], object], expected: object) -> None:
    wait_until(lambda: probe() == expected, PATIENCE, lambda: f"{probe()} is not {expected}")
