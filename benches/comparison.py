#!/usr/bin/env python3
"""The table in the README: the `trunk` workload on ndn-router with and without packing, on NFD, and on a relay.

NFD is left out unless `nfd` is on PATH. It needs root. `benches/compare` sets up the lab, and then runs this.
"""

import shutil

from harness.generator import compiled
from harness.side_by_side import RELAY, Subject, compare, require_subjects
from harness.workloads import WORKLOADS
from ndnlab.prerequisites import Unmet
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import ON_REFERENCE, REFERENCE, UNDER_TEST

ROWS = {
    "ndn-router": Subject(UNDER_TEST),
    "ndn-router with packing off": Subject(UNDER_TEST, packing=False),
    "NFD": Subject(REFERENCE),
    "A relay that reads nothing": Subject(RELAY),
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--seconds", type=seconds, default=2, help="the length of a run (default: %(default)s)")
    parser.add_argument(
        "--rounds", type=whole_number(1), default=3, help="runs to take the median of (default: %(default)s)"
    )
    args = parser.parse_args()
    if ON_REFERENCE:
        raise Unmet("ROUTER must name an ndn-router here; NFD has a row of its own")
    subjects = [subject for subject in ROWS.values() if subject.program != REFERENCE or shutil.which("nfd")]
    require_subjects(subjects)
    print(f"{'Routers':30}{'Exchanges a second':>18}{'CPU ns each':>13}{'Lost':>7}{'Corrupt':>9}", flush=True)
    with compiled() as generator:
        results = compare(generator, subjects, WORKLOADS["trunk"], args.seconds, args.rounds)
    for label, subject in ROWS.items():
        if r := results.get(subject):
            print(f"{label:30}{r['rate']:18,.0f}{r['cpu_ns']:13,.0f}{r['lost']:7}{r['corrupt']:9}")
        else:
            print(f"{label:30}left out, since there is no nfd on PATH")


if __name__ == "__main__":
    run_main(main)
