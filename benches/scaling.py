#!/usr/bin/env python3
"""How the cost of forwarding grows with the number of workers, and how evenly they share it. It needs root.

Two cores cannot show eight workers running side by side, but they can show what would stop them:

  cost     the CPU time of all the router's threads for each exchange, as a multiple of one worker's
  busiest  the share of that time which the busiest thread took
  bound    1 / (cost * busiest): the most that these workers could carry with a core each, as a
           multiple of what one worker carries

Idle workers give a cost of 1 and a bound of 1. Workers that share the load wastefully give a small
share, and a high cost. Only a router that does neither has a high bound. Routers and generator
all run on every CPU, so that packets and tables do move between caches.

Threads that take turns on a core spoil each other's caches, and that is no fault of the router. So
where there are many faces, the row "N apart" gives the best that this machine can show: N routers of
one worker, which share nothing.

The bound cannot see time spent waiting for a lock. `cargo bench --bench forwarding -- ratios` can.
"""

import statistics
from dataclasses import dataclass, replace
from pathlib import Path

from harness.generator import Figures, compiled, drive, summarize
from harness.nodes import Forwarder, attach, join
from harness.workloads import WORKLOADS, Workload
from ndnlab.hosts import Host, Lab
from ndnlab.prerequisites import require_lab, require_router
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import REFERENCE, UNDER_TEST

CACHE = 65_536
FILL = 70_000  # exchanges before the clock starts, so that the cache is full however slow the router is


@dataclass(frozen=True)
class Setup:
    workload: Workload
    window: int  # the Interests that each consumer keeps pending, whatever the number of workers
    pairs: int = 1  # consumers, and as many producers. Every consumer asks every producer


LOCAL, TRUNK = WORKLOADS["local"], WORKLOADS["trunk"]
SETUPS = {
    # Enough faces to keep eight workers busy.
    "applications": Setup(LOCAL, 256, pairs=16),
    "deep-names": Setup(replace(LOCAL, load=LOCAL.load | dict(stem=4)), 256, pairs=16),
    "hosts": Setup(replace(LOCAL, access="udp"), 32, pairs=16),
    "fat-trunk": Setup(TRUNK, 128, pairs=16),
    "fat-ether": Setup(WORKLOADS["trunk-ether"], 32, pairs=16),
    # One face on each side.
    "trunk": Setup(TRUNK, 512),
    "local": Setup(LOCAL, 512),
    "one-prefix": Setup(replace(LOCAL, load=dict(payload=4400, depth=2)), 512),
    "udp-gso": Setup(WORKLOADS["udp-gso"], 512),
    "can-be-prefix": Setup(WORKLOADS["can-be-prefix"], 512),
    "cache-hit": Setup(WORKLOADS["cache-hit"], 512),
    "udp": Setup(WORKLOADS["udp"], 256),
    "ether": Setup(WORKLOADS["ether"], 256),
    # Too little for a second worker to help. Only the cost and the delay matter.
    "light": Setup(LOCAL, 16),
}


class Router(Forwarder):
    def __init__(self, host: Host, program: str, workers: int, cache: int) -> None:
        super().__init__(host, program, cs=cache, extra=f"dataplane\n{{\n workers {workers}\n}}")

    def threads(self) -> dict[str, tuple[int, int]]:
        """{thread: (CPU nanoseconds, times that it was given a CPU)}"""
        tasks = Path(f"/proc/{self.host.daemons[0].pid}/task").iterdir()
        counts = {task.name: (task / "schedstat").read_text().split() for task in tasks}
        return {thread: (int(ran), int(turns)) for thread, (ran, _, turns) in counts.items()}


@dataclass(frozen=True)
class Layout:
    workers: int  # in each router
    copies: int = 1  # routers that share nothing, with an equal part of the faces and of the cache

    def __str__(self) -> str:
        return f"{self.copies} apart" if self.copies > 1 else str(self.workers)


def build(load: Host, program: str, setup: Setup, layout: Layout) -> tuple[list[Router], list[str], list[str]]:
    """One copy: its router or the two ends of its trunk, and the generator's consumers and producers."""
    lab, workload = load.lab, setup.workload
    hosts = [lab.host(f"r{len(lab.hosts)}") for _ in range(2 if workload.trunk else 1)]
    access = [
        [[] if workload.access == "unix" else lab.link(load, hosts[n]) for _ in range(setup.pairs // layout.copies)]
        for n in (0, -1)
    ]
    trunk = lab.link(hosts[0], hosts[1]) if workload.trunk else []
    routers = [Router(host, program, layout.workers, CACHE // layout.copies) for host in hosts]
    consumers, producers = ([attach(routers[n], workload.access, ports) for ports in access[n]] for n in (0, -1))
    middle = join(routers, workload.trunk, trunk)
    routers[-1].spread(workload, [face for face, _ in producers])
    if middle:
        routers[0].spread(workload, middle[:1])
    return routers, [end for _, end in consumers], [end for _, end in producers]


def measure(generator: str, program: str, setup: Setup, layout: Layout, seconds: float) -> Figures:
    with Lab() as lab:
        load = lab.host("load")
        copies = [build(load, program, setup, layout) for _ in range(layout.copies)]
        routers = [router for own, _, _ in copies for router in own]
        consumers = [end for _, own, _ in copies for end in own]
        producers = [end for _, _, own in copies for end in own]
        options = setup.workload.load | dict(window=setup.window, naps=1, fill=FILL)
        result, before, after = drive(
            generator, load, consumers, producers, options, seconds, lambda: [router.threads() for router in routers]
        )

    def each(column: int) -> list[list[float]]:
        """For each hop of the path, what each of its threads spent on an exchange."""
        hops = len(routers) // layout.copies
        return [
            [
                (new[thread][column] - old.get(thread, (0, 0))[column]) / result["exchanges"]
                for old, new in zip(before[hop::hops], after[hop::hops], strict=True)
                for thread in new
            ]
            for hop in range(hops)
        ]

    return result | {
        "cpu_ns": statistics.mean(map(sum, each(0))),
        "busiest": max(max(threads) / sum(threads) for threads in each(0)),
        "switches": statistics.mean(map(sum, each(1))),
    }


def compare(
    generator: str, program: str, setup: Setup, counts: list[int], seconds: float, rounds: int
) -> dict[Layout, Figures]:
    """Medians over rounds, in each of which one worker sets the scale; losses are summed."""
    layouts = [Layout(n) for n in sorted({1, *counts})]
    layouts += [Layout(1, copies=n) for n in counts if n > 1 and setup.pairs % n == 0]
    runs = [{layout: measure(generator, program, setup, layout, seconds) for layout in layouts} for _ in range(rounds)]
    for run in runs:
        for figures in run.values():
            figures["cost"] = figures["cpu_ns"] / run[Layout(1)]["cpu_ns"]
            figures["bound"] = 1 / (figures["cost"] * figures["busiest"])
    return {layout: summarize([run[layout] for run in runs]) for layout in layouts}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument(
        "program", nargs="?", default=UNDER_TEST, help="an ndn-router binary (default: the release build)"
    )
    parser.add_argument(
        "--workload",
        action="append",
        choices=SETUPS,
        metavar="NAME",
        help=f"one of {', '.join(SETUPS)}; repeat it (default: all)",
    )
    parser.add_argument(
        "--workers", type=whole_number(1, 64), nargs="+", default=[2, 8], help="beside 1 (default: 2 8)"
    )
    parser.add_argument("--seconds", type=seconds, default=2, help="the length of a run (default: %(default)s)")
    parser.add_argument(
        "--rounds", type=whole_number(1), default=5, help="runs to take the median of (default: %(default)s)"
    )
    args = parser.parse_args()
    if args.program == REFERENCE:
        parser.error("NFD has no workers; name an ndn-router binary")
    require_router(args.program)
    require_lab()
    print(
        f"{'workload':14}{'workers':>8}{'exchanges/s':>12}{'CPU ns each':>12}{'cost':>6}{'busiest':>8}{'bound':>6}"
        f"{'switches each':>14}{'p50 us':>8}{'lost':>7}{'corrupt':>8}"
    )
    with compiled() as generator:
        for name in args.workload or SETUPS:
            for n, r in compare(generator, args.program, SETUPS[name], args.workers, args.seconds, args.rounds).items():
                print(
                    f"{name:14}{n!s:>8}{r['rate']:12,.0f}{r['cpu_ns']:12,.0f}{r['cost']:6.2f}{r['busiest']:8.0%}"
                    f"{r['bound']:6.2f}{r['switches']:14.3f}{r['p50_us']:8.0f}{r['lost']:7}{r['corrupt']:8}",
                    flush=True,
                )


if __name__ == "__main__":
    run_main(main)
