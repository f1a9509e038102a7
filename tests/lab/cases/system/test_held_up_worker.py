"""A worker that gets no CPU for a while, as when it shares its core."""

import contextlib
import ctypes
import os
import time
from pathlib import Path

import pytest

from ndnlab.exchanges import drain
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest

PTRACE_SEIZE, PTRACE_INTERRUPT, PTRACE_DETACH, WAIT_FOR_ANY_THREAD = 0x4206, 0x4207, 17, 0x40000000


@contextlib.contextmanager
def held_up(thread):
    ptrace = ctypes.CDLL(None).ptrace
    if ptrace(PTRACE_SEIZE, thread, None, None):
        pytest.skip("threads cannot be stopped here")
    try:
        ptrace(PTRACE_INTERRUPT, thread, None, None)
        os.waitpid(thread, WAIT_FOR_ANY_THREAD)
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)


def worker_threads(router):
    threads = Path(f"/proc/{router.daemons[0].pid}/task").iterdir()
    return [int(thread.name) for thread in threads if (thread / "comm").read_text().startswith("worker")]


@beyond_reference
def test_a_worker_that_is_held_up_loses_none_of_a_few_kilobytes_of_interests(lab):
    """The manual gives 8 MB for packets between two threads."""
    router = lab.host("r").start(extra="dataplane { workers 2 }")
    consumer, producer = router.peer(), router.app("/a")
    first, second = worker_threads(router)
    for thread in first, second:
        with held_up(thread):
            for n in range(3000):
                consumer.send(interest(f"/a/{thread}/{n}"))
                time.sleep(0.0005)
        assert len(drain(producer, 2)) == 3000
