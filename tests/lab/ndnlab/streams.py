"""Steady traffic across a network, the failures that disturb it, and how much of it they lose."""

import collections
import contextlib
import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ndnlab import ndn, network
from ndnlab.config import STOCK
from ndnlab.exchanges import fetch, serve
from ndnlab.hosts import Host, Lab, Port
from ndnlab.network import Network
from ndnlab.settings import REFERENCE
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until

# The seconds of traffic that a case lets a failure cost. It leaves room for a busy machine, and is half of
# what unanswered Hellos take.
TOLERATED = 1.5
NLSR_DELAY = 8  # `routing-calc-interval` in `beside_nlsr`, which is 15 in NLSR's sample
LIFETIME = 2  # of a stream's Interests, in seconds
ANSWERED, UNANSWERED = "Data", "no reply"


class Stream:
    """An application that asks for a new name every `gap` seconds, and never asks twice."""

    def __init__(self, host: Host, prefix: str, gap: float = 0.02) -> None:
        self.prefix, self.gap = prefix, gap
        self._app = host.app()
        self._sent: dict[bytes, float] = {}  # {name: when it was asked for}
        self._replies: dict[bytes, str] = {}
        self.slowest = 0.0  # the seconds that the slowest Data took
        self._ended: float | None = None
        self._done = threading.Event()
        wait_until(lambda: fetch(host, prefix, 0.5), 15, f"{host.label} does not reach {prefix}")
        self._thread = threading.Thread(target=self._ask, daemon=True)
        self._thread.start()

    def _ask(self) -> None:
        with contextlib.suppress(OSError, ValueError):  # the lab has closed the socket, or the router has
            while not self._done.is_set():
                called, now = ndn.name(f"{self.prefix}/{time.time_ns()}"), time.monotonic()
                self._sent[called] = now
                self._app.send(ndn.interest(called, lifetime=LIFETIME * 1000))
                time.sleep(max(0, now + self.gap - time.monotonic()))
                self._collect(0)
            ended = time.monotonic()
            while len(self._replies) < len(self._sent) and time.monotonic() < self._last_expiry():
                self._collect(self.gap)
            self._ended = ended

    def _last_expiry(self) -> float:
        return max(sent for called, sent in self._sent.items() if called not in self._replies) + LIFETIME

    def _collect(self, patience: float) -> None:
        while reply := self._app.receive(patience):
            self._replies[reply.name] = ANSWERED if reply.kind == "data" else f"Nack {reply.reason}"
            if reply.kind == "data":
                self.slowest = max(self.slowest, time.monotonic() - self._sent[reply.name])

    def is_flowing(self) -> bool:
        """Whether all that was asked for in the second before the last half second has drawn Data."""
        now = time.monotonic()
        recent = [called for called, sent in self._sent.copy().items() if now - 1.5 < sent < now - 0.5]
        return bool(recent) and all(self._replies.get(called) == ANSWERED for called in recent)

    def stop(self) -> None:
        """Ask no more, and wait for the replies that may still come."""
        self._done.set()
        self._thread.join()

    def failures(self) -> collections.Counter[str]:
        """Stop; the Interests that drew no Data, counted by what came instead."""
        self.stop()
        outcomes = (self._replies.get(called, UNANSWERED) for called in self._sent)
        return collections.Counter(outcome for outcome in outcomes if outcome != ANSWERED)

    def seconds_lost(self) -> float:
        """Stop; the traffic that drew no Data. Each Interest stands for the time until the next."""
        self.stop()
        assert self._ended, f"the consumer of {self.prefix} lost its own router"
        spans = zip(self._sent, itertools.pairwise([*self._sent.values(), self._ended]), strict=True)
        return sum(end - start for called, (start, end) in spans if self._replies.get(called) != ANSWERED)

    def must_have_lost_less_than(self, seconds: float) -> None:
        lost = self.seconds_lost()
        assert lost < seconds, f"{lost:.2f} s of traffic for {self.prefix} was lost: {dict(self.failures())}"


def running(lab: Lab, links: str, **options: Any) -> Network:
    """A network such as "a-b:10 b-c:20", with the timers of NLSR's sample, that has converged."""
    return network.running(Network(lab, Topology.of(links), timers=STOCK, **options))


def beside_nlsr(lab: Lab, links: str, nlsr: Iterable[str]) -> Network:
    """A network that has converged, and in which none of the routers `nlsr` has a calculation waiting."""
    net = Network(lab, Topology.of(links), timers=dict(hello=60, build=5, calculate=NLSR_DELAY))
    net.programs |= dict.fromkeys(nlsr, REFERENCE)
    network.running(net)
    time.sleep(NLSR_DELAY + 1)
    return net


def streaming(net: Network, consumer: str, producer: str) -> Stream:
    serve(net[producer], site(producer))
    return Stream(net[consumer], site(producer))


def unplug(port: Port) -> None:
    """Both ends of the link lose carrier."""
    port.host.ip(f"link set {port.device} down")


def plug_in(port: Port) -> None:
    port.host.ip(f"link set {port.device} up")


@contextlib.contextmanager
def repeating(step: Callable[[int], object], gap: float) -> Iterator[None]:
    """Call `step` with 0, 1, 2 and so on in the background, with `gap` seconds between the calls."""
    done = threading.Event()

    def repeat() -> None:
        for n in itertools.count():
            if done.wait(gap):
                return
            step(n)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
        assert thread.is_alive(), "a repeated step failed"
    finally:
        done.set()
        thread.join()


def bytes_through(port: Port) -> int:
    """All that a port has sent and received, Ethernet headers included."""
    with port.host.inside(), open("/proc/thread-self/net/dev") as table:
        counters = next(line for line in table if line.split(":")[0].strip() == port.device).split(":")[1].split()
    return int(counters[0]) + int(counters[8])
