"""The operator's commands on a router that has no room for another application."""

import json
import resource
import socket
import threading

import pytest

from ndnlab.command_line import cli, listing, warnings
from ndnlab.marks import beyond_reference
from ndnlab.ndn import PATIENCE

pytestmark = beyond_reference


def fill(router, count):
    """Connect `count` applications, of which the router must refuse the last."""
    cleanup, limits = router.lab.cleanup, resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < count + 500:
        pytest.skip(f"needs {count + 500} open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    cleanup.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
    for _ in range(count):
        last = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        last.connect(str(router.socket))
    last.settimeout(10 * PATIENCE)
    assert last.recv(1) == b""


def test_commands_work_when_the_router_is_full_of_applications(router):
    fill(router, 4200)
    # These are more commands than the reserve has places.
    for _ in range(40):
        problems = json.loads(cli(router, "doctor", "--json", check=False).stdout)["problems"]
        assert "the table of local applications" in [problem["subject"] for problem in problems]
    assert len(listing(router, "face")) > 4096
    cli(router, "strategy", "set", "/a", "multicast")
    assert "4096 local applications are connected" in warnings(router)


def test_commands_work_when_applications_have_used_up_the_open_files(router):
    pid = router.daemons[0].pid
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (1024, resource.prlimit(pid, resource.RLIMIT_NOFILE)[1]))
    fill(router, 1100)
    assert listing(router, "status")["workers"]
    assert "1024 open files" in warnings(router)


@pytest.mark.parametrize("command", ["status", "doctor", "face", "ping /a"])
def test_a_command_whose_connection_is_closed_says_so(lab, command):
    host, runs = lab.host("r"), 10
    listener = host.open_socket(socket.SOCK_STREAM, socket.AF_UNIX)
    listener.bind(str(host.socket))
    listener.listen()

    def close_each():
        for _ in range(runs):
            listener.accept()[0].close()

    threading.Thread(target=close_each, daemon=True).start()
    for _ in range(runs):
        done = cli(host, *command.split(), check=False)
        assert done.returncode == 1 and "the router has closed the connection" in done.stderr
