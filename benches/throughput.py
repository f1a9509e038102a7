#!/usr/bin/env python3
"""Forwarding throughput of several forwarders, side by side in one run. It needs root.

The forwarders have one CPU, and the load generator has another. An exchange is one Interest and its
Data: four packet transfers at each forwarder. On a small machine the generator can be the
bottleneck, so the CPU time of a forwarder for each exchange is given beside the rate.
"""

from pathlib import Path

from harness.generator import compiled
from harness.side_by_side import RELAY, Subject, compare, require_subjects
from harness.workloads import WORKLOADS
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import REFERENCE, UNDER_TEST


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument(
        "programs",
        nargs="*",
        metavar="PROGRAM",
        default=[RELAY, UNDER_TEST],
        help="an ndn-router binary, `reference` for the nfd on PATH, or `relay` (default: relay and the release build)",
    )
    parser.add_argument(
        "--workload",
        action="append",
        choices=WORKLOADS,
        metavar="NAME",
        help=f"one of {', '.join(WORKLOADS)}; repeat it (default: all)",
    )
    parser.add_argument("--seconds", type=seconds, default=3, help="the length of a run (default: %(default)s)")
    parser.add_argument(
        "--rounds", type=whole_number(1), default=3, help="runs to take the median of (default: %(default)s)"
    )
    parser.add_argument(
        "--no-packing", action="store_true", help="switch ndn-router's packing off, as on a link to NFD"
    )
    parser.add_argument("--xdp", action="store_true", help="run ndn-router's Ethernet ports on AF_XDP")
    args = parser.parse_args()
    on_ethernet = [name for name, workload in WORKLOADS.items() if "ether" in (workload.access, workload.trunk)]
    names = args.workload or (on_ethernet if args.xdp else WORKLOADS)
    if args.xdp and not set(names) <= set(on_ethernet):
        parser.error(f"--xdp needs a workload on Ethernet: {' or '.join(on_ethernet)}")
    subjects = [
        Subject(program) if program in (RELAY, REFERENCE) else Subject(program, not args.no_packing, args.xdp)
        for program in args.programs
    ]
    require_subjects(subjects)
    width = max(10, *(len(Path(program).name) for program in args.programs)) + 2
    print(
        f"{'workload':14}{'forwarder':{width}}{'exchanges/s':>12}{'Gbit/s':>8}{'CPU ns each':>12}{'p50 us':>8}"
        f"{'p99 us':>8}{'lost':>7}{'corrupt':>8}{'peak MB':>8}"
    )
    with compiled() as generator:
        for name in names:
            for subject, r in compare(generator, subjects, WORKLOADS[name], args.seconds, args.rounds).items():
                print(
                    f"{name:14}{Path(subject.program).name:{width}}{r['rate']:12,.0f}{r['gbits']:8.2f}{r['cpu_ns']:12,.0f}"
                    f"{r['p50_us']:8.0f}{r['p99_us']:8.0f}{r['lost']:7}{r['corrupt']:8}{r['peak_mb']:8.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    run_main(main)
