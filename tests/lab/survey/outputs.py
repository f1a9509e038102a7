"""Routers in states that fill every list and every optional field, and all that they then print and serve."""

import re
import socket
import time
from dataclasses import dataclass

from ndnlab import ndn
from ndnlab.command_line import authority, cli, key_of, operator_of, signed
from ndnlab.config import OPEN_GATEWAY
from ndnlab.exchanges import drain, exchange, forward, refusal
from ndnlab.hosts import Host, Lab
from ndnlab.management import CLIENT, LOCAL_NLSR, LOCALHOP, advertise
from ndnlab.network import Network, edit
from ndnlab.peers import dial
from ndnlab.topology import Topology, router_name, site
from ndnlab.waiting import eventually, wait_until
from survey.observer import Observer
from survey.release import Facts, Release

MANY_ROUTES = 2100
LISTINGS = [
    "status", "doctor", "events", "face", "face list", "route", "route list", "route --all", "strategy",
    "strategy list", "cs", "cs info", "neighbor", "neighbor list", "lsdb", f"route explain {site('b')}/x",
    "route explain /brief", "route explain /nowhere",
]  # fmt: skip
FILTERS = ["route /brief", "route --origin nlsr", "route --via b-site", "route list --origin client"]
VIEWS = [
    "status", "faces", "routes", "route-page", "strategies", "cs", "neighbors", "lsdb", "events", "events/1",
    f"explain{site('b')}", f"advertised{site('a')}", "advertised/by-rib", "advertised/phone",
]  # fmt: skip
# Each is given in turn. {face} is the face that the first one makes.
FACE_CHANGES = [
    "face create udp://127.0.0.1:7000",
    "face create udp://127.0.0.1:7000 --permanent",
    "face create udp://127.0.0.1:7001 --mtu 1400 --reliability",
    "face create udp://127.0.0.1:7002 --packing off --reliability=off",
    "face update {face} --packing off --mtu 1300",
    "face update {face} --packing on --reliability on --congestion-marking off --persistency permanent",
    "route add /static {face} --cost 3 --capture",
    "route --face {face}",
    "route remove /static {face}",
    "face destroy {face}",
    "strategy set /chosen /localhost/nfd/strategy/asf",
    "strategy unset /chosen",
    "cs config --capacity 1000 --admit true --serve true",
    "cs erase /ndn",
    "reload",
]
ROUTING_CHANGES = [
    "advertise /new --cost 3", "withdraw /new", "drain", "drain --undo",
    f"neighbor set {router_name('new')} --uri udp://127.0.0.1:7003 --cost 5",
    f"neighbor set {router_name('new')} --mtu 1400 --reliability --packing off",
    f"neighbor add {router_name('new')} --cost 6",
    f"neighbor remove {router_name('new')}",
]  # fmt: skip
WITHOUT_A_ROUTER = [
    "sim scale-free:4 --seconds 2",
    "sim scale-free:4 --seconds 5 --script events.txt",
    "bench --rate 100 --seconds 0.2",
    "bench --trunk --rate 100 --seconds 0.2 --no-packing",
    "bench --sink udp://127.0.0.1:7000 --seconds 0.2",
    "key list",
    "status",
]


def troubled_gateway(lab: Lab, program: str) -> Network:
    """Router a has a neighbour that is up, one whose key is revoked and one that never starts. It has refused
    a command, and has a host, a route that expires, faces of each persistency and a face that is down."""
    net = signed(
        lab,
        Topology.of("a-b:10 a-x:10 a-absent:10"),
        program=program,
        hyperbolic="dry-run",
        nfd=dict(extra="http { }", rib=OPEN_GATEWAY + "readvertise_nlsr yes"),
    )
    a = net["a"]
    edit(net["b"], "state dry-run", "state off")  # so that one router has no coordinates
    with open(a.home / "nlsr.conf", "a") as conf:
        conf.write(f"security {{ revoked-key {key_of(net['x'], program)['key']} }}\n")
    net.start("a", "b", "x").await_route("a", site("b"), {"b": 10}, 30)
    wait_until(lambda: "revoked" in cli(a, "neighbor", program=program).stdout, 30, "x was not refused")
    a.admin.command("prefix-update/advertise", top=LOCAL_NLSR, name="/refused")
    advertise(a, "/by-rib")
    a.peer().must("rib/register", top=LOCALHOP, name="/phone", origin=CLIENT)
    a.route("/brief", a.peer().id, expiration=600_000)
    refusal(dial(a, socket.SOCK_DGRAM), "/nowhere")
    a.admin.must("faces/create", uri="udp4://127.0.0.1:7009")
    near, far = lab.link(a, lab.host("unplugged"))
    a.route("/brief", a.connect(f"ether://[{far.mac}]", f"dev://{near.device}"), cost=9)
    far.host.ip(f"link set {far.device} down")
    time.sleep(4)  # until the Hellos to the absent neighbour have timed out
    return net


def large_forwarder(lab: Lab, program: str) -> Host:
    """A router without routing, whose static routes fill more than one page."""
    routes = "".join(f"/many/{n} 0\n" for n in range(MANY_ROUTES))
    faces = f"faces {{ face {{ face-uri udp://127.0.0.1:7000  routes {{\n{routes}}} }} }}"
    router = lab.host("plain").start(program, extra="http { }\n" + faces)
    eventually(lambda: len(router.fib()) > MANY_ROUTES, True)
    return router


def trace(observer: Observer) -> None:
    """Have every kind of event happen to some packet."""
    words, router = "trace /traced --pcap traced.pcap", observer.host
    if not observer.old.offers(words):
        return
    consumer, other, upstream = router.app(), router.app(), router.peer("/traced/routed")
    with observer.following(words) as output:
        wait_until(lambda: refusal(consumer, f"/traced/{time.time_ns()}") and output.read_text(), 10, "no trace", 0.2)
        exchange(consumer, upstream, "/traced/routed/cached")
        consumer.ask(ndn.interest("/traced/routed/cached"))
        upstream.refuse(forward(consumer, upstream, "/traced/routed/refused"), ndn.CONGESTION)
        slow = "/localhost/nfd/strategy/best-route/v=5/retx-suppression-initial~9000/retx-suppression-max~9000"
        router.admin.must("strategy-choice/set", name="/traced", strategy=slow)
        forward(consumer, upstream, "/traced/routed/late", lifetime=300)
        other.send(ndn.interest("/traced/routed/late", lifetime=300))
        upstream.send(ndn.data("/traced/unasked"))
        drain(consumer, 1)
    if b"traced" in (router.home / "traced.pcap").read_bytes():
        observer.facts.add("file: `trace --pcap` writes the packets")


def read_all(observer: Observer) -> None:
    for words in LISTINGS:
        observer.listing(words)


def look_at(host: Host, label: str, release: Release, old: Release) -> Observer:
    observer = Observer(host, label, release.program, old)
    read_all(observer)
    for path in VIEWS:
        observer.view(path)
    observer.http()
    return observer


@dataclass
class Outputs:
    facts: Facts
    listings: Facts  # those of the gateway's listings
    read_by_other: Facts  # the same listings from the other release's command line, as during an upgrade


def observe(release: Release, other: Release, old: Release) -> Outputs:
    """Run the routers of `release`, and ask them for all that `old` has."""
    with Lab() as lab:
        net = troubled_gateway(lab, release.program)
        a, signer = look_at(net["a"], "gateway", release, old), operator_of(net, "a")
        visitor = Observer(net["a"], "gateway", other.program, old)
        read_all(visitor)
        listings = {fact for fact in a.facts if "`" in fact}
        for words in [*FILTERS, "key list", f"ping {router_name('b')} --count 1"]:
            a.command(words)
        a.command(
            "advertise /unsigned", "--keychain", authority(lab, "stranger", program=release.program).home / ".ndn"
        )
        face = (a.command(FACE_CHANGES[0]) or {}).get("face")
        for words in FACE_CHANGES[1:]:
            a.command(words, face=face)
        for words in ROUTING_CHANGES:
            a.command(words, *signer)
        trace(a)
        if old.offers("events --follow"):
            with a.following("events --follow") as output:
                wait_until(output.read_text, 10, "no event")
        # With several ports, it is not known which face leads to this neighbour.
        a.command(f"neighbor set {router_name('unplaced')} --uri ether://[02:00:00:00:ff:01]", *signer)
        for label in "bx":
            net[label].stop()
        net.await_route("a", site("b"), {}, 30)
        time.sleep(1.1)  # a dataset is fresh for a second
        alone = look_at(net["a"], "cut off", release, old)

        forwarder = look_at(large_forwarder(lab, release.program), "forwarder", release, old)
        listed = sum(row["prefix"].startswith("/many/") for row in forwarder.command("route") or ())
        forwarder.facts.add(f"JSON: forwarder: `route` lists {listed} of {MANY_ROUTES} static routes")
        offline = Observer(lab.host("offline"), "no router", release.program, old)
        (offline.host.home / "events.txt").write_text("3 kill hub\n")
        for words in WITHOUT_A_ROUTER:
            offline.command(words)
        return Outputs(a.facts | alone.facts | forwarder.facts | offline.facts, listings, visitor.facts)


def require_coverage(old: Release, facts: Facts) -> None:
    """Every command of `old` that takes `--json` must have given some."""
    commands = {found[1] for fact in old.usage if (found := re.fullmatch("flag: ndn-router (.*) --json", fact))}
    answered = {found[1] for fact in facts if (found := re.match(r"JSON: [^:]*: `([a-z]+(?: [a-z]+(?=[ `]))*)", fact))}
    assert commands <= answered, f"the survey got no JSON from OLD's {sorted(commands - answered)}"
