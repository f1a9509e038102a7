#!/usr/bin/env python3
"""What routing costs on one topology: time to converge, traffic lost to a failure, CPU and memory.

It needs root. The experiment is that of the NLSR report (NDN-0037): start everything, then kill and
restart the best-connected router. It dies as in a power cut, with no ICMP error, and one neighbour has
traffic for it. Before that, one link fails under a stream of 100 Interests a second: first by losing
carrier, then silently, as a tunnel does. Routes are read from `fib/list`, which is cached for a second,
so times under 1 s are not resolved; an outage is timed by the stream itself.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import harness  # noqa: F401
from ndnlab import ndn
from ndnlab.config import QUICK, STOCK, Timers
from ndnlab.exchanges import serve
from ndnlab.hosts import Host, Lab
from ndnlab.network import Network
from ndnlab.prerequisites import Unmet, require_lab, require_router
from ndnlab.processes import cpu_seconds, megabytes
from ndnlab.scripts import new_parser, run_main, seconds
from ndnlab.settings import DATA_FOLDER, UNDER_TEST
from ndnlab.topology import Topology, site

TESTBED = DATA_FOLDER / "testbed-2026.conf"


def outage(net: Network, near: str, far: str, fail: Callable[[], None], limit: float = 150) -> float:
    """Call `fail` under traffic; seconds until an Interest sent afterwards is answered."""
    consumer = net[near].app()
    for _ in range(50):
        reply = consumer.ask(ndn.interest(f"{site(far)}/{time.time_ns()}"))
        assert reply and reply.kind == "data", f"{near} gets no Data from {far} even before the failure"
        time.sleep(0.01)
    fail()
    failed = time.monotonic()
    while (now := time.monotonic()) - failed < limit:
        consumer.send(ndn.interest(f"{site(far)}/{now}", lifetime=500))
        while reply := consumer.receive(0.01):
            if reply.kind == "data":
                return time.monotonic() - failed
    return float("inf")


@contextlib.contextmanager
def asking(host: Host, prefix: str) -> Iterator[None]:
    """An application on `host` asks for ten new names a second under `prefix`."""
    consumer, done = host.app(), threading.Event()

    def ask() -> None:
        while not done.wait(0.1):
            consumer.ask(ndn.interest(f"{prefix}/{time.time_ns()}", lifetime=500), 0.001)

    threading.Thread(target=ask, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def say(what: str, figure: float, unit: str) -> None:
    print(f"{what:44}{figure:9.3f} {unit}", flush=True)


def link_with_a_detour(topology: Topology) -> tuple[str, str]:
    """The cheapest link that is the best way between its two ends, and not the only one."""
    for a, b in sorted(topology.links, key=topology.links.__getitem__):
        if len(hops := topology.ranked_hops(a)[b]) > 1 and min(hops, key=hops.__getitem__) == b:
            return a, b
    raise Unmet("the topology has no link whose traffic could take another path")


def experiment(program: str, topology: Topology, timers: Timers, secure: bool) -> None:
    hub = max(topology.routers, key=lambda label: len(topology.neighbors(label)))
    near, far = link_with_a_detour(topology)
    with Lab() as lab:
        net = Network(lab, topology, program=program, timers=timers, secure=secure, max_faces=4)
        say("cold start, from the last router's launch", net.start().converge(seconds=600), "s")
        daemons = [process for host in net.hosts.values() for process in host.daemons]
        say("CPU for each router, so far", cpu_seconds(*daemons) / len(net.hosts), "s")
        say("resident memory for each router", megabytes(*daemons) / len(net.hosts), "MB")
        serve(net[far], site(far))
        carrier = f"link set {net.ports[far, near].device}"
        say("outage after a link loses carrier", outage(net, near, far, lambda: net[far].ip(f"{carrier} down")), "s")
        net.converge(topology.without(near, far), 600)
        net[far].ip(f"{carrier} up")
        say("link back", net.converge(seconds=600), "s")
        say("outage after a link goes silent", outage(net, near, far, lambda: net.silence(near, far)), "s")
        net.converge(topology.without(near, far), 600)
        net.silence(near, far, False)
        say("silent link back", net.converge(seconds=600), "s")
        for neighbor in topology.neighbors(hub):
            net.silence(hub, neighbor)
        net[hub].stop()
        with asking(net[next(iter(topology.neighbors(hub)))], site(hub)):
            say("hub killed", net.converge(topology.without(hub), 600), "s")
        for neighbor in topology.neighbors(hub):
            net.silence(hub, neighbor, False)
        say("hub back", net.start(hub).converge(seconds=600), "s")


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
    experiment(args.program, topology, timers, args.secure)


if __name__ == "__main__":
    run_main(main)
