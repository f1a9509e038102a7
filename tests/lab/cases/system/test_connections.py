"""Connections that read slowly or not at all, and workers that share them."""

import select
import socket
import time
from pathlib import Path

import pytest

from ndnlab.exchanges import cache, drain
from ndnlab.marks import beyond_reference
from ndnlab.ndn import PATIENCE, data, interest
from ndnlab.peers import dial
from ndnlab.websocket import WS, message, visit

pytestmark = beyond_reference

SEGMENTS = [f"/file/{n}" for n in range(2000)]


@pytest.fixture
def start(lab):
    """Starts a router with some workers and a WebSocket port, whose cache has a file of 16 MB."""

    def started(workers):
        router = lab.host("r").start(extra=WS + f"dataplane {{ workers {workers} }}")
        cache(router, *(data(name, bytes(8000)) for name in SEGMENTS))
        return router

    return started


def resident_mb(router):
    return int(Path(f"/proc/{router.daemons[0].pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def ask_for_the_file(router, kind):
    """A new client's socket, once it has asked for every segment in one write."""
    requests = [interest(name) for name in SEGMENTS]
    if kind == "websocket":
        sock = visit(router).sock
        requests = map(message, requests)
    else:
        sock = (dial(router, socket.SOCK_STREAM) if kind == "tcp" else router.app()).sock
    sock.sendall(b"".join(requests))
    assert select.select([sock], [], [], PATIENCE)[0]
    return sock


def count_fetched_at_once(router):
    app = router.app()
    app.send(b"".join(map(interest, SEGMENTS)))
    return len([app.expect("data"), *drain(app, 1)])


@pytest.mark.parametrize("kind, workers", [("tcp", 1), ("unix", 8), ("websocket", 8)])
def test_clients_that_do_not_read_hold_no_more_memory_than_the_manual_says(start, kind, workers):
    """They have 64 MB together. The allocator may also keep what each worker used for one burst."""
    router = start(workers)
    before = resident_mb(router)
    for _ in range(50):
        ask_for_the_file(router, kind)
    time.sleep(3)
    assert resident_mb(router) - before < 100 + 16 * workers
    assert count_fetched_at_once(router) == len(SEGMENTS)


def test_a_websocket_that_has_read_everything_keeps_little_memory(start):
    def read_the_file():
        sock, size = ask_for_the_file(router, "websocket"), 0
        while size < 8000 * len(SEGMENTS):
            size += len(sock.recv(1 << 20))

    router = start(1)
    read_the_file()
    before = resident_mb(router)
    for _ in range(60):
        read_the_file()
    assert resident_mb(router) - before < 40


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_an_application_that_reads_promptly_gets_all_of_a_cached_file_at_once(start, workers):
    assert count_fetched_at_once(start(workers)) == len(SEGMENTS)


def test_frames_from_many_workers_reach_one_connection_whole_and_once(lab):
    router = lab.host("r").start(extra="dataplane { workers 8 }")
    producer, consumers = router.app("/a"), [router.app() for _ in range(8)]
    for batch in range(20):
        for index, consumer in enumerate(consumers):
            consumer.send(b"".join(interest(f"/a/{index}/{batch}/{n}", parameters=bytes(3000)) for n in range(10)))
    names = [packet.uri for packet in [producer.expect("interest"), *drain(producer, 1)]]
    assert len(names) == len(set(names)) == 1600
