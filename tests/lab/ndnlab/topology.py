"""Graphs of routers, their names, and the next hops that routing must find on them."""

import heapq
import itertools
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

Hops = dict[str, dict[str, int]]  # {destination: {neighbour: cost}}


def router_name(label: str) -> str:
    return f"/ndn/{label}-site/%C1.Router/{label}"


def operator_name(label: str) -> str:
    return f"/ndn/{label}-site/%C1.Operator/op"


def site(label: str) -> str:
    """The prefix that a router advertises."""
    return f"/ndn/{label}-site/{label}"


@dataclass
class Topology:
    links: dict[tuple[str, str], int]  # {(router, router): cost}
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # {router: (radius, angle)}

    @classmethod
    def of(cls, text: str) -> "Topology":
        """From "a-b:10 b-c:20"."""
        return cls({(a, b): int(cost) for a, b, cost in re.findall(r"(\w+)-(\w+):(\d+)", text)})

    @classmethod
    def load(cls, path: Path) -> "Topology":
        """From a Mini-NDN topology file; a link's delay is its cost."""
        text = path.read_text()
        links = re.findall(r"^(\w+):(\w+) .*?delay=([\d.]+)ms", text, re.M)
        places = re.findall(r"^(\w+): _ radius=([\d.]+) angle=([\d.]+)", text, re.M)
        return cls(
            {(a, b): math.ceil(float(cost)) for a, b, cost in links},
            {label: (float(radius), float(angle)) for label, radius, angle in places},
        )

    @property
    def routers(self) -> list[str]:
        return list(dict.fromkeys(itertools.chain(*self.links)))

    def neighbors(self, label: str) -> dict[str, int]:
        return {b if a == label else a: cost for (a, b), cost in self.links.items() if label in (a, b)}

    def without(self, *labels: str) -> "Topology":
        """Less one router, or less the link between two."""
        return Topology(
            {ends: cost for ends, cost in self.links.items() if not set(labels) <= set(ends)}, self.coordinates
        )

    def ranked_hops(self, source: str) -> Hops:
        """The cheapest way through each neighbour, never back through `source`."""
        table: Hops = {}
        adjacent = {label: self.neighbors(label) for label in self.routers}
        for first, cost in self.neighbors(source).items():
            frontier, seen = [(cost, first)], {source}
            while frontier:
                cost, label = heapq.heappop(frontier)
                if label not in seen:
                    seen.add(label)
                    table.setdefault(label, {})[first] = cost
                    for further, step in adjacent[label].items():
                        heapq.heappush(frontier, (cost + step, further))
        return table

    def best_paths(self) -> list[list[str]]:
        """The routers along a cheapest path, for each two that have one."""
        paths = []
        for source in self.routers:
            frontier, seen = [(0, 0, [source])], set()
            while frontier:
                cost, hops, path = heapq.heappop(frontier)
                if path[-1] not in seen:
                    seen.add(path[-1])
                    paths.append(path)
                    for further, step in self.neighbors(path[-1]).items():
                        heapq.heappush(frontier, (cost + step, hops + 1, [*path, further]))
        return [path for path in paths if len(path) > 1]

    def hyperbolic_hops(self, source: str) -> Hops:
        def cost(one: str, other: str) -> int:
            (r1, a1), (r2, a2) = self.coordinates[one], self.coordinates[other]
            cosh = math.cosh(r1) * math.cosh(r2) - math.sinh(r1) * math.sinh(r2) * math.cos(a1 - a2)
            return 0 if one == other else round(1000 * math.acosh(cosh))

        return {
            far: {near: cost(near, far) for near in self.neighbors(source)} for far in self.routers if far != source
        }


PAIR = Topology.of("a-b:10")
LINE = Topology.of("a-b:10 b-c:20")
TRIANGLE = Topology.of("a-b:10 a-c:10 b-c:10")
MESH = Topology.of("a-b:10 a-c:25 b-c:5 b-d:40 c-d:10 d-e:1")
