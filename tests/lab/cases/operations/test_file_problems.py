"""`doctor` reports files that are not in force and a state folder that cannot be written, while that lasts."""

import os
import signal
import socket

import pytest

from ndnlab.command_line import cli
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, edit, running
from ndnlab.peers import open_socket
from ndnlab.problems import AS_NOBODY, HTTP, await_no_problem, await_problem, metrics
from ndnlab.topology import PAIR

pytestmark = beyond_reference

WARNINGS = 'ndn_router_problems{severity="warning"}'


def test_files_that_a_reload_refused_are_a_problem_until_they_say_what_is_in_force(lab):
    router = lab.host("r").start(extra=HTTP)
    router.write_conf(extra=HTTP + "tables {\n")
    router.daemons[0].send_signal(signal.SIGHUP)
    await_problem(router, "reload_refused", "nfd.conf")
    assert cli(router, "doctor", check=False).returncode == 1 and metrics(router)[WARNINGS] == 1
    router.write_conf(extra=HTTP)
    await_no_problem(router)
    assert metrics(router)[WARNINGS] == 0


def test_files_that_were_mended_to_say_something_new_are_a_problem_until_a_reload(router):
    router.write_conf(cs="many")
    assert cli(router, "reload", check=False).returncode == 1
    await_problem(router, "reload_refused", "many", 0)
    router.write_conf(cs=7)
    await_problem(router, "reload_refused", "not in force")
    cli(router, "reload")
    await_no_problem(router, seconds=0)


def test_a_reload_that_cannot_have_its_port_is_a_problem(router):
    taken = open_socket(router, socket.SOCK_STREAM)
    taken.bind(("0.0.0.0", 9696))
    taken.listen()
    router.write_conf(extra="face_system { websocket { } }")
    assert cli(router, "reload", check=False).returncode == 1
    await_problem(router, "reload_refused", "9696")
    taken.close()
    cli(router, "reload")
    await_no_problem(router, seconds=0)


@pytest.mark.parametrize("reloads", [True, False])
def test_a_change_that_waits_for_a_restart_is_a_problem_until_it_is_undone(router, reloads):
    router.write_conf(extra="dataplane { ring_frames 512 }")
    cli(router, "reload", check=False)
    await_problem(router, "restart_needed", "dataplane", 0)
    router.write_conf()
    if reloads:
        cli(router, "reload")
    await_no_problem(router)


FAULTS = {
    "no_permission": ("chmod a-w state", "chmod u+w state"),
    "removed": ("mv state elsewhere", "mv elsewhere state"),
    "replaced_by_a_file": ("mv state elsewhere; touch state", "rm state; mv elsewhere state"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_state_folder_that_cannot_be_written_is_found_while_nothing_is_written(lab, fault):
    net = Network(lab, PAIR)
    a, (cause, cure) = net["a"], FAULTS[fault]
    lab.folder.chmod(0o755)
    edit(a, "\nneighbors", f"\n{AS_NOBODY}neighbors")
    running(net)
    await_no_problem(a)
    a.run("sh", "-ec", cause, cwd=a.home)
    await_problem(a, "state_dir", "the state folder cannot be written")
    cli(a, "reload")
    a.run("sh", "-ec", cure, cwd=a.home)
    await_no_problem(a)


@pytest.mark.parametrize(("block", "words"), [(os.mkdir, "directory"), (os.mkfifo, "does not answer")])
def test_a_write_that_fails_or_hangs_is_a_problem(lab, block, words):
    a = running(Network(lab, PAIR))["a"]
    with a.paused():
        (a.home / "state/nlsrSeqNo.new").unlink(missing_ok=True)
        block(a.home / "state/nlsrSeqNo.new")
    cli(a, "advertise", "/later")
    await_problem(a, "state_dir", words, 30)
    if block is os.mkdir:
        (a.home / "state/nlsrSeqNo.new").rmdir()
        await_no_problem(a)
