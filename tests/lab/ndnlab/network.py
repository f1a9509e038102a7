"""An NLSR network in the lab, and the routes that it must reach."""

import itertools
import math
import time
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

from ndnlab.config import INSECURE, NEIGHBOR, NLSR_CONF, QUICK, Timers
from ndnlab.hosts import Host, Lab, Port
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.topology import Topology, router_name, site
from ndnlab.trust import issue_chain, new_authority
from ndnlab.waiting import wait_until


def write_nlsr_conf(host: Host, neighbors: str, prefixes: Mapping[str, int], security: str, **settings: object) -> None:
    """`settings` has the timers, and may have any other field of NLSR_CONF."""
    defaults = dict(sync="psync", hyperbolic="off", radius=1, angle=1, max_faces=0)
    advertising = "".join(f"  {prefix} {cost}\n" for prefix, cost in prefixes.items())
    (host.home / "state").mkdir()
    (host.home / "nlsr.conf").write_text(
        NLSR_CONF.format(
            label=host.label,
            home=host.home,
            neighbors=neighbors,
            advertising=advertising,
            security=security,
            **defaults | settings,
        )
    )


def edit(host: Host, old: str, new: str, file: str = "nlsr.conf") -> None:
    path = host.home / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


class Network:
    """Routers on veth links. With `mixed`, every second router is the reference."""

    authority: Host  # holds the root key, if the network is signed

    def __init__(
        self,
        lab: Lab,
        topology: Topology,
        link: str = "udp",
        mixed: bool = False,
        secure: bool = False,
        impostors: Collection[str] = (),
        advertise: Mapping[str, dict[str, int]] | None = None,
        program: str = UNDER_TEST,
        nfd: Mapping[str, Any] | None = None,
        timers: Timers = QUICK,
        **settings: Any,
    ) -> None:
        self.topology, self.link, self.nfd = topology, link, nfd or {}
        self.settings: dict[str, Any] = dict(sync="psync", hyperbolic="off", max_faces=0, **timers) | settings
        self.hosts = {label: lab.host(label) for label in topology.routers}
        self.programs = dict(zip(self.hosts, itertools.cycle([program, REFERENCE] if mixed else [program])))
        self.ports: dict[tuple[str, str], Port] = {}  # {(router, neighbour): the router's own port}
        for a, b in topology.links:
            self.ports[a, b], self.ports[b, a] = self._link(self[a], self[b])
        if secure:
            self.authority = new_authority(lab, "authority", program)
        issuers = dict.fromkeys(impostors, new_authority(lab, "forger", program)) if impostors else {}
        for label, host in self.hosts.items():
            security = INSECURE
            if secure:
                security = issue_chain(host, issuers.get(label, self.authority), self.authority, program)
            self._write_conf(host, security, {site(label): 0} | (advertise or {}).get(label, {}))

    def __getitem__(self, label: str) -> Host:
        return self.hosts[label]

    def _link(self, one: Host, other: Host) -> list[Port]:
        return one.lab.link(one, other)

    def _write_conf(self, host: Host, security: str, prefixes: Mapping[str, int]) -> None:
        radius, angle = self.topology.coordinates.get(host.label, (1, 1))
        neighbors = ""
        for other, cost in self.topology.neighbors(host.label).items():
            # `local-uri` is ndn-router's own; NLSR passes over it.
            port = f"    local-uri dev://{self.ports[host.label, other].device}\n" if self.link == "ether" else ""
            neighbors += NEIGHBOR.format(router_name(other), self.face_uri(host.label, other), cost, port)
        write_nlsr_conf(host, neighbors, prefixes, security, radius=radius, angle=angle, **self.settings)

    def face_uri(self, label: str, neighbor: str) -> str:
        far = self.ports[neighbor, label]
        return f"ether://[{far.mac}]" if self.link == "ether" else f"{self.link}4://{far.ip}:6363"

    def start(self, *labels: str) -> Self:
        for label in labels or self.hosts:
            faces = [
                (
                    self.face_uri(label, other),
                    f"dev://{self.ports[label, other].device}" if self.link == "ether" else None,
                )
                for other in self.topology.neighbors(label)
            ]
            self[label].start(self.programs[label], self[label].home / "nlsr.conf", faces, **self.nfd)
        return self

    def silence(self, one: str, other: str, silent: bool = True) -> None:
        """Have a UDP link lose every packet, or pass them again, with no error and no change of carrier."""
        for near, far in (one, other), (other, one):
            own, remote = self.ports[near, far], self.ports[far, near]
            mac = "02:ff:ff:ff:ff:ff" if silent else remote.mac
            own.host.ip(f"neigh replace {remote.ip} lladdr {mac} dev {own.device} nud permanent")

    def routes(self, label: str) -> dict[str, dict[str, int]]:
        """A router's FIB as {prefix: {neighbour: cost}}, for the next hops that are neighbours."""
        by_uri = {self.face_uri(label, other): other for other in self.topology.neighbors(label)}
        faces = {face: by_uri[uri] for face, uri in self[label].faces().items() if uri in by_uri}
        return {
            prefix: {faces[face]: cost for face, cost in hops.items() if face in faces}
            for prefix, hops in self[label].fib().items()
        }

    def _mismatch(self, label: str, topology: Topology) -> str | None:
        hyperbolic = self.settings["hyperbolic"] == "on"
        table = topology.hyperbolic_hops(label) if hyperbolic else topology.ranked_hops(label)
        # NLSR's current source drops the fraction of a hyperbolic cost; its 24.08 release scales it by 1000.
        scale = 1000 if hyperbolic and self.programs[label] == REFERENCE else 1
        slack, routes = scale * hyperbolic, self.routes(label)
        for far in self.hosts.keys() - {label}:
            hops = table.get(far, {})
            got = {near: cost * scale for near, cost in routes.get(site(far), {}).items()}
            best = sorted(hops.values())[: self.settings["max_faces"] or None]
            if len(got) != len(best) or any(
                abs(cost - hops.get(near, math.inf)) > slack or cost > best[-1] + slack for near, cost in got.items()
            ):
                return f"{label} reaches {site(far)} by {got}, not by the best {len(best)} of {hops}"
        return None

    def converge(self, topology: Topology | None = None, seconds: float = 90) -> float:
        """Wait until every router of `topology` has exactly its routes; the seconds that took."""
        topology, began = topology or self.topology, time.monotonic()
        waiting: dict[str, str | None] = dict.fromkeys(topology.routers)

        def settled() -> bool:
            for label in list(waiting):
                waiting[label] = self._mismatch(label, topology)
                if waiting[label]:
                    return False
                del waiting[label]
            return True

        wait_until(settled, seconds, lambda: next(iter(waiting.values())))
        return time.monotonic() - began

    def await_route(self, label: str, prefix: str, hops: Mapping[str, int], seconds: float = 60) -> None:
        wait_until(
            lambda: self.routes(label).get(prefix, {}) == hops,
            seconds,
            lambda: f"{label} reaches {prefix} by {self.routes(label).get(prefix)}, not {hops}",
        )


AnyNetwork = TypeVar("AnyNetwork", bound=Network)


def running(net: AnyNetwork) -> AnyNetwork:
    """Start every router, and wait for its routes. NLSR's timers make it the slower."""
    net.start().converge(seconds=90 if REFERENCE in net.programs.values() else 30)
    return net


def restart(net: Network, label: str) -> None:
    net[label].stop()
    net.start(label)
