#!/usr/bin/env python3
"""What routing costs on one topology: time to converge, traffic lost to a failure, CPU and memory.

It needs root. Links and routers fail one after another, under streams of 200 Interests a second between the
most distant routers whose path crosses them. The consumers send no Interest twice. A figure for lost
traffic is that of the worst stream in the worst failure, and includes the Interests that were already on their
way. One that a router sends again is not lost but late, so the slowest Data is given too.

A silent link keeps its carrier, as a tunnel does. A router dies as in a power cut, with no ICMP error. If nfd
and nlsr are on PATH, two routers are then replaced by them, and failures and planned work beside those are measured.
"""

import contextlib
import functools
import itertools
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import harness  # noqa: F401
from ndnlab import ndn
from ndnlab.command_line import cli
from ndnlab.config import QUICK, STOCK, Timers
from ndnlab.exchanges import serve
from ndnlab.hosts import Lab
from ndnlab.network import Network
from ndnlab.prerequisites import Unmet, require_lab, require_router
from ndnlab.processes import cpu_seconds, megabytes
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import DATA_FOLDER, HAVE_REFERENCE, REFERENCE, UNDER_TEST
from ndnlab.streams import Stream, bytes_through, plug_in, repeating, unplug
from ndnlab.topology import Topology, operator_name, site
from ndnlab.waiting import wait_until

TESTBED = DATA_FOLDER / "testbed-2026.conf"
GAP = 0.005  # between the Interests of a stream
STREAMS = 2  # in each direction through what fails
CHANGES_PER_SECOND = 3
# These are in seconds.
WATCHED = 4  # after a failure. Unanswered Hellos end the adjacency within it.
CHANGING = 30  # how long the changes elsewhere have gone on before the first failure
IDLE = 10  # for how long an idle link's bytes are counted
PATIENCE = 600

Part = tuple[str, ...]  # one router, or the two at the ends of a link
Route = list[str]  # the routers from a consumer to a producer


class Loss(NamedTuple):
    seconds: float
    slowest: float  # the seconds that the slowest Data took
    details: str


def say(what: str, figure: float, unit: str) -> None:
    print(f"{what:52}{figure:9.3f} {unit}", flush=True)


def say_worst(what: str, losses: Sequence[Loss]) -> None:
    if not losses:
        print(f"{what:52}not measured: no such traffic has another path", flush=True)
        return
    worst, slowest = max(losses), max(loss.slowest for loss in losses)
    say(what, worst.seconds, f"s; the slowest Data took {slowest:.3f} s{worst.details}")


class Survey:
    """Which traffic crosses each link and router of a topology, and which is the hardest to save."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self.paths = topology, topology.best_paths()
        self.hub = max(topology.routers, key=lambda label: len(topology.neighbors(label)))
        self._hops = functools.cache(lambda label, *failed: topology.without(*failed).ranked_hops(label))
        self._former_hops = functools.cache(topology.ranked_hops)

    def crossing(self, part: Part) -> list[Route]:
        """The paths through `part`, in its direction, that have a way round it.

        Those that its neighbours cannot save by themselves are first, and then those of the farthest consumers.
        """
        routes = (path for path in self.paths if self._has(path, part) and path[-1] in self._hops(path[0], *part))
        return sorted(routes, key=lambda path: (self._is_saved_locally(path, part), -path.index(part[0]), -len(path)))

    @staticmethod
    def _has(path: Route, part: Part) -> bool:
        return part[0] in path[1:-1] if len(part) == 1 else part in list(itertools.pairwise(path))

    def _is_saved_locally(self, route: Route, part: Part) -> bool:
        informed = route[route.index(part[0]) - 1] if len(part) == 1 else part[0]
        path = self._follow(route, part, lambda label: label != informed)
        return path[-1] == route[-1] and not self._has(path, part)

    def _follow(self, route: Route, part: Part, is_late: Callable[[str], bool]) -> Route:
        """Where best-route takes an Interest while some routers still use `part`. A loop ends the path."""
        path, producer = route[:1], route[-1]
        while (label := path[-1]) != producer and label not in path[:-1]:
            table = self._former_hops(label) if is_late(label) or (label,) == part else self._hops(label, *part)
            hops = {near: cost for near, cost in table.get(producer, {}).items() if near not in path[-2:]}
            path.append(min(hops, key=hops.__getitem__, default=label))
        return path

    def streams(self, part: Part) -> list[Route]:
        forward = self.crossing(part)[:STREAMS]
        return forward + [path[::-1] for path in forward]

    def hardest(self, parts: Iterable[Part], count: int) -> list[Part]:
        """Those with the most paths that cannot be saved locally, and then with the most paths."""

        def weight(part: Part) -> tuple[int, int]:
            routes = self.crossing(part)
            return sum(not self._is_saved_locally(route, part) for route in routes), len(routes)

        return sorted(filter(self.crossing, parts), key=weight, reverse=True)[:count]

    def looping_drain(self) -> tuple[Part, str, list[Route]] | None:
        """Two neighbours, a router to drain, and the paths that loop while only those two still prefer it."""
        for label in self.topology.routers:
            routes = self.crossing((label,))
            for late in (ends for ends in self.topology.links if label not in ends):
                if looping := [
                    path for path in routes if self._follow(path, (label,), late.__contains__)[-1] != path[-1]
                ]:
                    return late, label, looping[:STREAMS]
        return None


class Experiment:
    """A network that has converged, and to which each measurement returns it."""

    def __init__(self, net: Network, survey: Survey, failures: int) -> None:
        self.net, self.survey, self.failures = net, survey, failures
        self.links = survey.hardest(net.topology.links, failures)
        self.routers = survey.hardest([(label,) for label in net.hosts], failures)
        for label, host in net.hosts.items():
            serve(host, site(label))

    def converge(self, *without: str) -> float:
        return self.net.converge(self.net.topology.without(*without) if without else None, PATIENCE)

    def restart(self, *labels: str) -> float:
        """Kill the routers if they still run, and start them; the seconds until all have converged."""
        for label in labels:
            self.net[label].stop()
            serve(self.net.start(label)[label], site(label))
        return self.converge()

    def command(self, label: str, *words: str) -> None:
        signer = ("--identity", operator_name(label)) if hasattr(self.net, "authority") else ()
        cli(self.net[label], *words, *signer, program=os.path.abspath(self.net.programs[label]))

    def loss(self, part: Part, routes: Sequence[Route], fail: Callable[[], object], watched: float = WATCHED) -> Loss:
        """Call `fail` under traffic, and wait until that flows again; what the worst stream has lost."""
        streams = [Stream(self.net[route[0]], site(route[-1]), GAP) for route in routes]
        time.sleep(0.3)
        fail()
        time.sleep(watched)
        wait_until(lambda: all(stream.is_flowing() for stream in streams), PATIENCE, f"no way round {part}", 0.5)
        losses = []
        for stream, route in zip(streams, routes, strict=True):
            failures = ", ".join(f"{count} {outcome}" for outcome, count in stream.failures().items())
            details = f"; {route[0]} to {route[-1]} round {'-'.join(part)}: {failures}" if failures else ""
            losses.append(Loss(stream.seconds_lost(), stream.slowest, details))
        return max(losses)._replace(slowest=max(stream.slowest for stream in streams))

    def idle_link(self) -> None:
        ports = [self.net.ports[ends] for ends in self.net.topology.links]
        before, began = [bytes_through(port) for port in ports], time.monotonic()
        time.sleep(IDLE)
        most = max(bytes_through(port) - count for port, count in zip(ports, before, strict=True))
        say("bytes on an idle link, both ways", most / (time.monotonic() - began) / 1000, "kB/s")

    def lost_carrier(self) -> None:
        losses, returns = [], []
        for near, far in self.links:
            port = self.net.ports[far, near]
            losses.append(self.loss((near, far), self.survey.streams((near, far)), functools.partial(unplug, port)))
            self.converge(near, far)
            plug_in(port)
            returns.append(self.converge())
        say_worst("lost when a link loses carrier", losses)
        say("link back", max(returns), "s")

    def silenced(self, link: Part, routes: Sequence[Route]) -> Loss:
        near, far = link
        loss = self.loss(link, routes, lambda: self.net.silence(near, far))
        self.net.silence(near, far, False)
        return loss

    def silent_links(self) -> None:
        losses, returns = [], []
        for link in self.links:
            losses.append(self.silenced(link, self.survey.streams(link)))
            returns.append(self.converge())
        say_worst("lost when a link goes silent", losses)
        say("silent link back", max(returns), "s")

    def freeze(self, label: str) -> None:
        """Its ports stay open, so its kernel sends no ICMP error."""
        for process in self.net[label].daemons:
            process.send_signal(signal.SIGSTOP)

    def dead_routers(self) -> None:
        losses = []
        for part in self.routers:
            losses.append(self.loss(part, self.survey.streams(part), functools.partial(self.freeze, *part)))
            self.restart(*part)
        say_worst("lost when a router dies", losses)

    def dead_hub(self) -> None:
        """The experiment of the NLSR report (NDN-0037). One neighbour has traffic for the hub."""
        hub = self.survey.hub
        stream = Stream(self.net[next(iter(self.net.topology.neighbors(hub)))], site(hub), 0.1)
        self.freeze(hub)
        began = time.monotonic()
        for label in self.net.hosts.keys() - {hub}:
            wait_until(functools.partial(self.lacks_route, label, hub), PATIENCE, f"{label} has a route to {hub}", 0.05)
        say("a dead hub is out of every FIB", time.monotonic() - began, "s")
        stream.stop()
        self.converge(hub)
        say("hub back", self.restart(hub), "s")

    def lacks_route(self, label: str, far: str) -> bool:
        # A new name gets past the cache, which holds a dataset for a second.
        listed = self.net[label].admin.segmented(ndn.name(f"/localhost/nfd/fib/list/{time.time_ns()}"))
        return ndn.tlv(ndn.NAME, ndn.name(site(far))) not in listed

    @contextlib.contextmanager
    def changes_elsewhere(self) -> Iterator[None]:
        """The routers with the least transit traffic are drained and restored in turn."""
        by_load = sorted(self.net.hosts, key=lambda label: len(self.survey.crossing((label,))))
        labels = by_load[:CHANGES_PER_SECOND]
        began = time.monotonic()

        def change(n: int) -> None:
            time.sleep(max(0, began + n / CHANGES_PER_SECOND - time.monotonic()))
            turn, index = divmod(n, len(labels))
            self.command(labels[index], "drain", *["--undo"] * (turn % 2))

        with repeating(change, 0):
            yield
        for label in labels:
            self.command(label, "drain", "--undo")
        self.converge()

    def silent_links_during_changes(self) -> None:
        losses = []
        with self.changes_elsewhere():
            time.sleep(CHANGING)
            for link in self.links:
                losses.append(self.silenced(link, self.survey.streams(link)))
                time.sleep(2)
        say_worst(f"lost to a silent link, during {CHANGES_PER_SECOND} changes a second", losses)

    def beside_nlsr(self) -> None:
        """NLSR calculates seconds after a change. It runs where that would make a drain loop, or else on the hub."""
        nlsr, drained, looping = self.survey.looping_drain() or ((self.survey.hub,), None, [])
        for label in nlsr:
            self.net.programs[label] = REFERENCE
        self.restart(*nlsr)
        inward = [(near, far) for far in nlsr for near in self.net.topology.neighbors(far) if near not in nlsr]

        # Nothing makes NLSR itself leave a silent link sooner, so these streams only go towards it.
        losses = []
        for link in self.survey.hardest(inward, self.failures):
            losses.append(self.silenced(link, self.survey.crossing(link)[: 2 * STREAMS]))
            time.sleep(2)
        say_worst("lost to a silent link with NLSR at its far end", losses)

        for far, near in self.survey.hardest([ends[::-1] for ends in inward if self.survey.crossing(ends[:1])], 1):
            from_nlsr = [path for path in self.survey.crossing((near,)) if far in path[: path.index(near)]]
            self.drain(drained or near, looping or from_nlsr[:STREAMS])
            routes = from_nlsr[:STREAMS] + self.survey.streams((near,))[:STREAMS]
            say_worst(
                "lost to a stop beside NLSR", [self.loss((near,), routes, functools.partial(self.terminate, near))]
            )

    def drain(self, label: str, routes: list[Route]) -> None:
        self.converge()
        watched = self.net.settings["calculate"] + WATCHED
        routes = routes + self.survey.streams((label,))[:STREAMS]
        say_worst(
            "lost to a drain beside NLSR", [self.loss((label,), routes, lambda: self.command(label, "drain"), watched)]
        )
        self.command(label, "drain", "--undo")
        self.converge()

    def terminate(self, label: str) -> None:
        process = self.net[label].daemons.pop()
        process.terminate()
        process.wait(PATIENCE)


def experiment(program: str, topology: Topology, timers: Timers, secure: bool, failures: int) -> None:
    survey = Survey(topology)
    if not survey.hardest(list(topology.links), 1):
        raise Unmet("the topology has no link whose traffic could take another path")
    with Lab() as lab:
        net = Network(lab, topology, program=program, timers=timers, secure=secure, max_faces=4)
        say("cold start, from the last router's launch", net.start().converge(seconds=PATIENCE), "s")
        daemons = [process for host in net.hosts.values() for process in host.daemons]
        say("CPU for each router, so far", cpu_seconds(*daemons) / len(net.hosts), "s")
        say("resident memory for each router", megabytes(*daemons) / len(net.hosts), "MB")
        run = Experiment(net, survey, failures)
        run.idle_link()
        run.lost_carrier()
        run.silent_links()
        run.dead_routers()
        run.dead_hub()
        if program != REFERENCE:  # NLSR cannot be drained
            run.silent_links_during_changes()
            if HAVE_REFERENCE:
                run.beside_nlsr()


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument(
        "program",
        nargs="?",
        default=UNDER_TEST,
        help="an ndn-router binary, or `reference` for the nfd and nlsr on PATH (default: the release build)",
    )
    parser.add_argument(
        "topology", nargs="?", type=Path, default=TESTBED, help="a Mini-NDN topology file (default: the NDN testbed's)"
    )
    parser.add_argument("--quick", action="store_true", help="NLSR's shortest timers, not its sample's")
    parser.add_argument("--secure", action="store_true", help="the five-level trust model")
    parser.add_argument("--hello", type=seconds, help="hello-interval in seconds; NLSR takes no less than 30")
    parser.add_argument(
        "--failures",
        type=whole_number(1),
        default=3,
        help="how many links, and how many routers, fail in each way (default: 3)",
    )
    args = parser.parse_args()
    try:
        topology = Topology.load(args.topology)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read the topology {args.topology}: {error}")
    if not topology.links:
        parser.error(f"{args.topology} has no link, such as `a:b delay=10ms`")
    timers = dict(QUICK if args.quick else STOCK)
    if args.hello:
        timers["hello"] = int(args.hello) if args.hello.is_integer() else args.hello  # NLSR reads no fraction
    require_router(args.program)
    require_lab()
    experiment(args.program, topology, timers, args.secure, args.failures)


if __name__ == "__main__":
    run_main(main)
