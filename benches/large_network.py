#!/usr/bin/env python3
"""What one router pays for a large network: memory, CPU time, time to learn it, and bytes for each change.

Two real routers stand in a line, `emulated - a - b`. This program is a's other neighbour. It speaks Hellos
and PSync as NLSR does, and serves the LSAs and certificates of a scale-free graph that exists nowhere
else. So a's figures are those of a router beside NLSR, and its times include this program's. b's figures,
and the bytes on the link a-b, are those of one ndn-router beside another.

It needs root. `--secure` also needs the package `cryptography`, which target/python/bin/python has
after `tests/lab/setup python`.
"""

import importlib.util
import time
from collections.abc import Callable, Iterable
from functools import partial

import harness  # noqa: F401
from ndnlab.emulation.line import Line, fib_size, is_routed
from ndnlab.emulation.routers import ADJACENCIES, NAMES, churning
from ndnlab.hosts import Host, Lab
from ndnlab.prerequisites import Unmet, require_lab, require_router
from ndnlab.processes import cpu_seconds, megabytes
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.topology import site

STEPS = "changes", "refresh", "churn"


def seconds_until(probe: Callable[[], object], limit: float, every: float = 0.01) -> float:
    began = time.monotonic()
    while not probe():
        if (waited := time.monotonic() - began) > limit:
            return float("inf")
        time.sleep(max(every, waited / 20))
    return time.monotonic() - began


class Experiment:
    """Runs the steps, and prints a line for each."""

    def __init__(self, line: Line, limit: float) -> None:
        self.line, self.emulated, self.limit = line, line.emulated, limit
        print(f"{'':46}{'seconds':>9}{'kB on a-b':>12}{'CPU ms, a':>11}{'CPU ms, b':>11}")

    def _totals(self) -> tuple[float, ...]:
        line = self.line
        return line.link_bytes() / 1000, 1000 * cpu_seconds(*line.a.daemons), 1000 * cpu_seconds(*line.b.daemons)

    def _settle(self) -> None:
        """Wait until the link a-b and both routers have been all but idle for a second."""

        def is_quiet() -> bool:
            before = self._totals()
            time.sleep(1)
            return all(after - earlier < 3 for earlier, after in zip(before, self._totals(), strict=True))

        seconds_until(is_quiet, 20)

    def step(self, what: str, action: Callable[[], float], repeats: int = 1) -> None:
        """`action` returns the seconds that its change took to work. The line has the mean for one."""
        before, seconds = self._totals(), []
        for _ in range(repeats):
            seconds.append(action())
            time.sleep(0.7 * (repeats > 1))
        self._settle()
        kilobytes, a, b = ((after - earlier) / repeats for earlier, after in zip(before, self._totals(), strict=True))
        print(f"{what:46}{sum(seconds) / repeats:9.3f}{kilobytes:12.1f}{a:11.1f}{b:11.1f}", flush=True)

    def learn(self, host: Host) -> float:
        """Certificates may have FIB entries too, so in a signed network each router is also asked for."""
        wanted, began = self.line.route_count(), time.monotonic()
        seconds = seconds_until(lambda: fib_size(host) >= wanted, self.limit, 0.1)
        for label in self.emulated.labels if self.emulated.authority else ():
            while not is_routed(host, site(label)):
                if (seconds := time.monotonic() - began) > self.limit:
                    return float("inf")
                time.sleep(0.1)
        return seconds

    def learn_by_the_hundred(self) -> float:
        began, labels = time.monotonic(), self.emulated.labels
        for at in range(0, len(labels), 100):
            self.emulated.publish(labels[at : at + 100], NAMES, ADJACENCIES)
            seconds_until(partial(is_routed, self.line.a, site(labels[at : at + 100][-1])), self.limit)
        self.learn(self.line.a)
        return time.monotonic() - began

    def join(self, is_paced: bool) -> None:
        a, b = self.line.a, self.line.b
        if is_paced:
            self.line.start(a)
            self.step("a is told of 100 routers at a time", self.learn_by_the_hundred)
        else:
            self.emulated.publish(self.emulated.labels, NAMES, ADJACENCIES)
            self.step("a starts, and learns the emulated network", lambda: self.learn(self.line.start(a)))
        self.step("b starts, and learns it from a", lambda: self.learn(self.line.start(b)))
        print(
            f"  FIB entries: {fib_size(a)} and {fib_size(b)}, for {self.line.route_count()} routes; peak memory: "
            f"{megabytes(*a.daemons, peak=True):.0f} and {megabytes(*b.daemons, peak=True):.0f} MB; "
            f"LSA Interests from a: {self.emulated.lsa_interests}",
            flush=True,
        )

    def add_prefix(self, label: str, others: Iterable[str] = (), kinds: tuple[str, ...] = (NAMES,)) -> float:
        """Give a router one more prefix, while `others` refresh their LSAs; seconds until b routes it."""
        prefix = f"/ndn/{label}-site/new/{len(self.emulated.prefixes[label])}"
        self.emulated.prefixes[label].append(prefix)
        self.emulated.publish([*others, label], *kinds)
        return seconds_until(lambda: is_routed(self.line.b, prefix), self.limit)

    def cut_off(self, label: str) -> float:
        """Take a router's links away or give them back; seconds until b knows."""
        links = (
            {}
            if self.emulated.links[label]
            else {other: links[label] for other, links in self.emulated.links.items() if label in links}
        )
        self.emulated.links[label] = links
        self.emulated.publish([label], ADJACENCIES)
        return seconds_until(lambda: is_routed(self.line.b, site(label)) == bool(links), self.limit)

    def changes(self, hosts: int) -> None:
        *others, last = self.emulated.labels
        self.step("one prefix is added", lambda: self.add_prefix(last), 4)
        self.step("one router is cut off, or comes back", lambda: self.cut_off(last), 4)
        for count in 20, 100:
            self.step(f"{count} LSAs change at once", partial(self.add_prefix, last, others[-count:-1]), 2)
        self.emulated.prefixes[others[-1]] += [f"/ndn/gateway/guest/{n}" for n in range(hosts)]
        self.step(f"a gateway gains {hosts} hosts", lambda: self.add_prefix(others[-1]))
        self.step("that gateway gains one more", lambda: self.add_prefix(others[-1]), 4)

    def refresh(self) -> None:
        *others, last = self.emulated.labels
        self.step("every LSA is refreshed at once", lambda: self.add_prefix(last, others, (ADJACENCIES, NAMES)))

    def churn(self, seconds: float) -> None:
        def failure_in_churn() -> float:
            with churning(self.emulated, 3):
                time.sleep(seconds)
                return max(self.cut_off(self.emulated.labels[-1]) for _ in range(2))

        self.step(f"a cut-off after {seconds:.0f} s of 3 changes a second", failure_in_churn)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument(
        "program",
        nargs="?",
        default=UNDER_TEST,
        help="an ndn-router binary, or `reference` for an unsigned network (default: the release build)",
    )
    parser.add_argument("--routers", type=whole_number(4), default=1000, help="(default: %(default)s)")
    parser.add_argument("--prefixes", type=whole_number(0), default=0, help="in all; each router has at least one")
    parser.add_argument(
        "--hosts", type=whole_number(0), default=10_000, help="at the one large gateway (default: %(default)s)"
    )
    parser.add_argument("--secure", action="store_true", help="the five-level trust model")
    parser.add_argument("--paced", action="store_true", help="let the network grow at a, so only b joins all at once")
    parser.add_argument(
        "--steps", default=",".join(STEPS), help="which to run after the routers have joined (default: %(default)s)"
    )
    parser.add_argument(
        "--churn", type=seconds, default=40, help="seconds of steady changes before a failure (default: %(default)s)"
    )
    parser.add_argument(
        "--limit", type=seconds, default=300, help="seconds to wait for any one result (default: %(default)s)"
    )
    args = parser.parse_args()
    chosen = [step for step in args.steps.split(",") if step]
    if unknown := set(chosen) - set(STEPS):
        parser.error(f"--steps takes {', '.join(STEPS)}, and not {', '.join(sorted(unknown))}")
    if args.secure and args.program == REFERENCE:
        parser.error("--secure needs an ndn-router binary")
    require_router(args.program)
    require_lab()
    if args.secure and not importlib.util.find_spec("cryptography"):
        raise Unmet("--secure needs `cryptography`; run `tests/lab/setup python`, and use target/python/bin/python")
    with Lab() as lab:
        experiment = Experiment(Line(lab, args.routers, args.prefixes, args.secure, args.program), args.limit)
        experiment.join(args.paced)
        steps: dict[str, Callable[[], None]] = dict(
            changes=partial(experiment.changes, args.hosts),
            refresh=experiment.refresh,
            churn=partial(experiment.churn, args.churn),
        )
        for step in chosen:
            steps[step]()


if __name__ == "__main__":
    run_main(main)
