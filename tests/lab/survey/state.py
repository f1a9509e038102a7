"""The new release starts on the keys and the state files that the old one wrote."""

import socket
from collections.abc import Iterator
from functools import partial
from typing import Any

from ndnlab import ndn
from ndnlab.command_line import cli, listing, operator_of, signed
from ndnlab.config import BRISK, OPEN_GATEWAY
from ndnlab.exchanges import exchange
from ndnlab.hosts import Host, Lab
from ndnlab.management import CAPTURE, CHILD_INHERIT, CLIENT, LOCALHOP, STATIC
from ndnlab.network import Network, running
from ndnlab.peers import dial, ether
from ndnlab.topology import PAIR, router_name
from ndnlab.waiting import wait_until
from survey.release import Release

HOST_ROUTES = "host-routes.txt"
FAILURES = AssertionError, KeyError, StopIteration, TypeError, ValueError, OSError


def own_lsas(host: Host, program: str) -> Any:
    rows = listing(host, "lsdb", program=program)
    return next((row for row in rows if row["router"] == router_name(host.label) and row["name_sequence"]), None)


def certificates(host: Host, program: str) -> set[str]:
    return {key["certificate"] for key in listing(host, "key", "list", program=program)}


def upgrade_faults(old: Release, new: Release) -> Iterator[str]:
    """Sequence numbers, saved prefixes and the keychain."""
    with Lab() as lab:
        net = signed(lab, program=old.program, hyperbolic="dry-run", advertise={"a": {"/gone": 0}})
        a, operator = running(net)["a"], operator_of(net, "a")
        cli(a, "advertise", "/saved", "--cost", 7, "--save", *operator, program=old.program)
        cli(a, "withdraw", "/gone", "--save", *operator, program=old.program)
        obeys_own_key = cli(a, "advertise", "/brief", check=False, program=old.program).returncode == 0
        net.await_route("b", "/gone", {}, 30)
        before, keys = own_lsas(a, old.program), certificates(a, old.program)
        for host in net.hosts.values():
            host.stop_cleanly()

        net.programs["a"] = new.program
        try:
            net.start("a")  # alone, so that no neighbour can tell it its numbers
            after = wait_until(lambda: own_lsas(a, new.program), 10, "NEW has no LSA of its own")
            for kind in "name_sequence", "adjacency_sequence", "coordinate_sequence":
                if (after.get(kind) or 0) <= before[kind]:
                    yield f"state: {kind} went from {before[kind]} to {after.get(kind)}"
            prefixes = {entry["prefix"]: entry["cost"] for entry in after["prefixes"]}
            if prefixes.get("/saved") != 7 or "/gone" in prefixes:
                yield f"state: `advertise /saved --cost 7` and `withdraw /gone` were saved, but NEW has {prefixes}"
            for lost in keys - certificates(a, new.program):
                yield f"keychain: NEW does not list {lost}"
            net.start("b").converge(seconds=30)  # b is still OLD, and must trust NEW's signatures
            cli(a, "advertise", "/later", *() if obeys_own_key else operator, program=new.program)
            net.await_route("b", "/later", {"a": 10}, 15)
        except FAILURES as failure:
            a.stop()
            yield f"upgrade: NEW does not work on OLD's state and keys: {failure!r}"


def attach_hosts(lab: Lab, gateway: Host) -> dict[str, ndn.Face]:
    """{prefix: the host that has registered it}, over each kind of link and with each field varied."""
    near, far = lab.link(gateway, lab.host("hosts"))
    for port, address in (near, "fd00::1"), (far, "fd00::2"):
        port.host.ip(f"addr add {address}/64 dev {port.device} nodad")
    udp4, udp6 = (dial(far.host, socket.SOCK_DGRAM, address) for address in (near.ip, "fd00::1"))
    ethernet = ether(far, near.mac)
    routes: list[tuple[str, ndn.Face, dict[str, Any]]] = [
        ("/host/udp4", udp4, dict(origin=CLIENT, cost=15, expiration=300_000)),
        ("/host/a%20space/32=typed", udp4, dict(origin=CLIENT, cost=70_000, flags=CAPTURE | CHILD_INHERIT)),
        ("/host/udp6", udp6, dict(origin=STATIC, cost=0, flags=0, expiration=200_000)),
        ("/host/ether", ethernet, dict(origin=CLIENT, cost=3, flags=CAPTURE, expiration=100_000)),
    ]
    for prefix, face, parameters in routes:
        wait_until(
            partial(face.command, "rib/register", LOCALHOP, 1, name=prefix, **parameters),
            10,
            f"{prefix} is not registered",
        )
    return {prefix: face for prefix, face, _ in routes}


def host_routes(gateway: Host, program: str) -> dict[tuple[object, ...], int | None]:
    """The seconds that are left to each route of a host."""
    rows = (row for row in listing(gateway, "route", program=program) if row["prefix"].startswith("/host/"))
    keys = "prefix", "remote", "origin", "cost", "child_inherit", "capture"
    return {tuple(row[key] for key in keys): row["expires_seconds"] for row in rows}


def host_route_faults(old: Release, new: Release) -> Iterator[str]:
    """Every route in the old release's host-routes.txt is back, before any host registers again."""
    with Lab() as lab:
        nfd = dict(rib=OPEN_GATEWAY + "readvertise_nlsr yes")
        net = running(Network(lab, PAIR, program=old.program, timers=BRISK, nfd=nfd))
        a, file = net["a"], net["a"].home / "state" / HOST_ROUTES
        hosts = attach_hosts(lab, a)
        before = host_routes(a, old.program)
        a.stop_cleanly()
        if not file.exists():
            assert HOST_ROUTES not in old.manual("operations.md"), f"OLD wrote no {HOST_ROUTES}"
            print(f"OLD writes no {HOST_ROUTES}")
            return
        saved = {line.split()[0]: int(line.split()[-1]) for line in file.read_text().splitlines()[2:]}
        assert saved.keys() == hosts.keys() and len(before) == len(hosts), f"OLD had {before}, and saved {saved}"
        print(f"OLD saved {len(saved)} routes in {HOST_ROUTES}")

        net.programs["a"] = new.program
        try:
            net.start("a").converge(seconds=30)
            after = host_routes(a, new.program)
            for route in before:
                if route not in after:
                    yield f"{HOST_ROUTES}: NEW does not restore {route}"
                elif not 0 <= (lifetime := saved[str(route[0])]) - (after[route] or -60) < 60:
                    yield f"{HOST_ROUTES}: {route[0]} had {lifetime} s left, and NEW gives it {after[route]}"
            for prefix, host in hosts.items():
                exchange(a.app(), host, f"{prefix}/x")
            net.await_route("b", "/host/udp4", {"a": 25}, 15)
        except FAILURES as failure:
            a.stop()
            yield f"{HOST_ROUTES}: NEW does not reach OLD's hosts: {failure!r}"
