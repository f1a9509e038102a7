"""The router as a process: its log, its CPUs and signals."""

import contextlib
import os
import signal
import time

import pytest

from ndnlab.marks import beyond_reference
from ndnlab.ndn import PATIENCE
from ndnlab.processes import launch
from ndnlab.waiting import wait_until


def test_a_log_that_nobody_reads_does_not_stop_management(lab):
    router, (unread, pipe) = lab.host("r"), os.pipe()
    filler = os.open(f"/proc/self/fd/{pipe}", os.O_WRONLY | os.O_NONBLOCK)
    for end in unread, pipe, filler:
        lab.cleanup.callback(os.close, end)
    launch(router, stderr=pipe)
    router.await_start()
    with contextlib.suppress(BlockingIOError):
        while os.write(filler, b"."):
            pass
    router.daemons[0].send_signal(signal.SIGHUP)  # any event that is logged
    time.sleep(0.5)
    assert router.admin.command("rib/register", name="/a"), "no reply"


@beyond_reference
def test_a_worker_may_be_pinned_to_a_cpu_outside_the_inherited_mask(lab):
    usable = sorted(os.sched_getaffinity(0))
    if len(usable) < 2:
        pytest.skip("it needs two CPUs")
    router = lab.host("r")
    launch(router, "taskset", "-c", str(usable[0]), extra=f"dataplane {{ cpus {usable[1]} }}")  # as isolcpus leaves it
    router.await_start()
    threads = os.listdir(f"/proc/{router.daemons[0].pid}/task")
    assert {usable[1]} in [os.sched_getaffinity(int(thread)) for thread in threads]


@beyond_reference
def test_a_sighup_while_the_router_starts_does_not_end_it(lab):
    router = lab.host("r")
    os.mkfifo(slow := router.home / "slow.conf")
    launch(router, extra=f"#include {slow}")

    def being_read():
        with contextlib.suppress(OSError):
            return open(os.open(slow, os.O_WRONLY | os.O_NONBLOCK), "w")

    with wait_until(being_read, PATIENCE, "the file is never read"):
        slow.unlink()
        slow.touch()
        router.daemons[0].send_signal(signal.SIGHUP)
    router.await_start()
