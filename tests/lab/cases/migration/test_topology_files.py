"""Topology files that Mini-NDN runs."""

import json
import subprocess

import pytest

from ndnlab.marks import beyond_reference
from ndnlab.settings import UNDER_TEST


@beyond_reference
@pytest.mark.parametrize(
    "node, links",
    [
        ("a: _", "a:b delay=0"),
        ("a: _ radius=4000.5 angle=1.2", "a:b delay=10ms"),
        ("a _ cache=0", "a:b delay=10ms"),
        ("a: _", "a:b delay=10ms\nb:a delay=10ms"),
    ],
    ids=["zero-delay", "unused-radius", "node-without-colon", "link-twice"],
)
def test_the_simulator_runs_a_wired_topology_that_mini_ndn_runs(tmp_path, node, links):
    (tmp_path / "topology.conf").write_text(f"[nodes]\n{node}\nb: _\n[links]\n{links}\n")
    done = subprocess.run(
        [UNDER_TEST, "sim", tmp_path / "topology.conf", "--json"], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["phases"][0]["converged"]


@beyond_reference
def test_the_simulator_names_a_misspelt_setting():
    command = [UNDER_TEST, "sim", "scale-free:4", "--set", "general { lsa-refersh-time 300 }"]
    assert "lsa-refersh-time" in subprocess.run(command, capture_output=True, text=True, timeout=60).stderr
