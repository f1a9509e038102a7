"""A router as a Linux process: how it is started, what time it sees, and what it uses."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ndnlab.hosts import Host, Process
from ndnlab.settings import ON_REFERENCE, PROGRAM, UNDER_TEST

SHIFTED_CLOCK = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <time.h>
int clock_gettime(clockid_t id, struct timespec *now) {
    int failed = ((int (*)(clockid_t, struct timespec *))dlsym(RTLD_NEXT, "clock_gettime"))(id, now);
    if (id == CLOCK_REALTIME) now->tv_sec += SHIFT;
    return failed;
}
"""


def launch(host: Host, *before: str, extra: str = "", **options: Any) -> None:
    """Start the router behind the command `before`, and do not wait for it."""
    host.program = UNDER_TEST
    program = ["nfd"] if ON_REFERENCE else [PROGRAM, "run"]
    host.daemons = [host.spawn(*before, *program, "--config", host.write_conf(extra=extra), **options)]


def shift_clock(host: Host, seconds: int) -> None:
    """Programs that start on the host from now on see the date moved."""
    library = host.home / f"clock{seconds}.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-DSHIFT={seconds}L", "-xc", "-", "-o", library, "-ldl"],
        input=SHIFTED_CLOCK,
        text=True,
        check=True,
    )
    host.env["LD_PRELOAD"] = str(library)


def cpu_seconds(*processes: Process) -> float:
    """The CPU time that all their threads have had."""
    threads = (path for process in processes for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def cpu_seconds_of(router: Host, action: Callable[[], object]) -> float:
    """The CPU time that a router uses while `action` runs."""
    before = cpu_seconds(*router.daemons)
    action()
    return cpu_seconds(*router.daemons) - before


def megabytes(*processes: Process, peak: bool = False) -> float:
    """Their resident memory together, now or at its peak."""
    statuses = (Path(f"/proc/{process.pid}/status").read_text() for process in processes)
    return sum(int(status.split("VmHWM:" if peak else "VmRSS:")[1].split()[0]) for status in statuses) / 1024
