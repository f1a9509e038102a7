#!/usr/bin/env python3
"""The delay and goodput of `ndnget` through a slow link between two routers, beside NFD's. It needs root and ndn-tools.

The link is a token bucket in front of a deep FIFO, so only the routers' congestion marks keep its queue short.
NFD is left out unless `nfd` is on PATH. It marks nothing on Ethernet, and drops there instead.
"""

import itertools
import re
import shutil
import statistics
import subprocess
from argparse import Namespace
from dataclasses import dataclass

from harness.nodes import Forwarder
from ndnlab.hosts import Host, Lab
from ndnlab.management import RELIABILITY
from ndnlab.prerequisites import require_lab, require_router, require_tools
from ndnlab.scripts import new_parser, run_main, seconds, whole_number
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.waiting import wait_until

DIGEST_SIGNING = "id:/localhost/identity/digest-sha256"


@dataclass
class Result:
    round_trip_ms: float
    megabits: float
    marks: float
    retransmitted: float


def figure(summary: str, pattern: str) -> float:
    found = re.search(pattern, summary)
    assert found, f"ndnget gave no summary:\n{summary[-1000:]}"
    return float(found[1])


def serve(host: Host, prefix: str, size: int, segment: int) -> None:
    """Returns once the prefix is registered, since NFD takes commands that come together for replays."""
    (file := host.home / "file").write_bytes(bytes(size))
    with open(file) as source:
        host.spawn("ndnserve", "--size", segment, "--signing-info", DIGEST_SIGNING, prefix, stdin=source)
    wait_until(lambda: prefix in host.fib(), 60, host.log)


def download(host: Host, prefixes: list[str], size: int, pipeline: str) -> Result | None:
    """None if a download gives up, as it may where the link drops."""
    downloads = [
        host.spawn("ndnget", "--pipeline-type", pipeline, prefix, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        for prefix in prefixes
    ]
    summaries = [process.communicate()[1].decode() for process in downloads]
    if any(process.returncode for process in downloads):
        return None

    def each(pattern: str) -> list[float]:
        return [figure(summary, pattern) for summary in summaries]

    return Result(
        statistics.mean(each(r"min/avg/max = [\d.]+/([\d.]+)")),
        len(prefixes) * size * 8 / 1e6 / max(each(r"Time elapsed: ([\d.]+)")),
        sum(each(r"Congestion marks: (\d+)")),
        sum(each(r"Retransmitted segments: (\d+)")),
    )


def measure(program: str, workers: int, link: str, megabits: int, args: Namespace) -> Result | None:
    with Lab() as lab:
        ports = lab.link(lab.host("near"), lab.host("far"))
        extra = "" if program == REFERENCE else f"dataplane {{ workers {workers} }}"
        routers = [Forwarder(port.host, program, extra=extra) for port in ports]
        for port in ports:  # tools that start together would find a key database on disk locked
            port.host.env |= dict(NDN_CLIENT_PIB="pib-memory:", NDN_CLIENT_TPM="tpm-memory:")
        settings = (RELIABILITY if args.reliable else {}) | ({"mtu": args.mtu} if args.mtu else {})
        routers[1].link_face(link, ports[1], ports[0], **settings)
        ports[0].host.route("/file", routers[0].link_face(link, ports[0], ports[1], **settings))
        prefixes = [f"/file/{number}" for number in range(args.downloads)]
        size = int(megabits * 1e6 / 8 * args.seconds / args.downloads)
        for prefix in prefixes:
            serve(ports[1].host, prefix, size, args.segment)
        bucket = f"rate {megabits}mbit burst {max(4, megabits // 4)}k limit 16m"
        ports[1].host.run(*f"tc qdisc add dev {ports[1].device} root tbf {bucket}".split())
        return download(ports[0].host, prefixes, size, args.pipeline)


def main() -> None:
    parser = new_parser(__doc__)
    count, default = whole_number(1), " (default: %(default)s)"
    parser.add_argument("--rates", type=count, nargs="+", default=[1, 10, 100], help=f"in Mbit/s{default}")
    parser.add_argument("--links", choices=["udp", "ether"], nargs="+", default=["udp", "ether"], help=default)
    parser.add_argument("--workers", type=count, nargs="+", default=[1, 8], help=default)
    parser.add_argument("--seconds", type=seconds, default=10, help=f"about how long a run takes{default}")
    parser.add_argument("--downloads", type=count, default=1, help=f"at once, each with its own producer{default}")
    parser.add_argument("--segment", type=count, default=8000, help=f"the bytes of content in each Data{default}")
    parser.add_argument("--pipeline", choices=["cubic", "aimd"], default="cubic", help=default)
    parser.add_argument("--mtu", type=count, help="of the faces (default: on UDP 8800, which needs IP fragments)")
    parser.add_argument("--reliable", action="store_true", help="turn on link-layer reliability")
    args = parser.parse_args()
    require_lab()
    require_router(UNDER_TEST, routing=False)
    require_tools("tc", "ndnserve", "ndnget")
    subjects = {"NFD": (REFERENCE, 1)} if shutil.which("nfd") else {}
    subjects |= {f"{workers} worker{'s' * (workers > 1)}": (UNDER_TEST, workers) for workers in args.workers}
    print(f"{'Link':7}{'Mbit/s':>6}  {'Router':12}{'Round trip, ms':>15}{'Goodput':>9}{'Marks':>7}{'Sent again':>12}")
    for link, megabits, (label, (program, workers)) in itertools.product(args.links, args.rates, subjects.items()):
        figures = "    ndnget gave up"
        if r := measure(program, workers, link, megabits, args):
            figures = f"{r.round_trip_ms:15.1f}{r.megabits:9.3f}{r.marks:7.0f}{r.retransmitted:12.0f}"
        print(f"{link:7}{megabits:6}  {label:12}{figures}", flush=True)


if __name__ == "__main__":
    run_main(main)
