"""The virtual year, cut short. Only a process of its own can judge its memory."""

import pytest

from ndnlab.command_line import cli
from ndnlab.marks import beyond_reference


@beyond_reference
@pytest.mark.parametrize("days, seed", [(2, 3), (3, 2), (5, 2)])
def test_a_short_soak_does_not_take_tables_that_are_still_filling_for_a_leak(lab, days, seed):
    assert "passed" in cli(lab.host("r"), "soak", "--days", days, "--seed", seed).stdout
