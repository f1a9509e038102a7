"""The problems that a router reports, and its metrics."""

import re
import socket
import time
from collections.abc import Callable
from typing import Any

from ndnlab.command_line import listing
from ndnlab.hosts import Host
from ndnlab.waiting import wait_until

HTTP = "http { }\n"  # for `metrics`
AS_NOBODY = "general { user nobody }\n"


def problems(router: Host, kind: str | None = None) -> list[dict[str, Any]]:
    return [problem for problem in listing(router, "status")["problems"] if kind in (None, problem["kind"])]


def await_problem(router: Host, kind: str, words: str = "", seconds: float = 15) -> dict[str, Any]:
    """The first problem of this kind whose evidence matches `words`."""
    return wait_until(
        lambda: next((found for found in problems(router, kind) if re.search(words, found["evidence"])), None),
        seconds,
        lambda: f"no {kind} with {words!r} among {problems(router)}",
        0.3,
    )


def await_no_problem(router: Host, kind: str | None = None, seconds: float = 15) -> None:
    wait_until(lambda: not problems(router, kind), seconds, lambda: problems(router), 0.3)


def holds_for(seconds: float, probe: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        assert probe(), what
        time.sleep(0.2)


def metrics(router: Host) -> dict[str, float]:
    """{series: value}, from a router that was started with HTTP."""
    sock = router.open_socket(socket.SOCK_STREAM)
    sock.connect(("127.0.0.1", 9363))
    sock.sendall(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
    with sock, sock.makefile() as reply:
        samples = (line.rsplit(" ", 1) for line in reply if line.startswith("ndn_router_"))
        return {series: float(value) for series, value in samples}
