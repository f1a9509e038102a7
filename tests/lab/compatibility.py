#!/usr/bin/env python3
"""Check that the ndn-router binary NEW still offers all that the release OLD does. It needs root.

It compares commands, flags and exit codes, settings, JSON, HTTP routes and metrics. NEW may add to any of
them. NEW must also start on OLD's keys and state, and exchange packets with OLD as its neighbour.

Exit 0: nothing is missing. 1: something is, and it is listed. 2: OLD could not be surveyed.
"""

import collections
import os
import traceback
from pathlib import Path

from ndnlab.hosts import Lab
from ndnlab.prerequisites import Unmet, require_lab, require_router, require_tools
from ndnlab.scripts import new_parser, run_main
from survey.neighbor import link_faults
from survey.outputs import observe, require_coverage
from survey.release import Facts, Release, read_release
from survey.settings import accepted_settings
from survey.state import FAILURES, host_route_faults, upgrade_faults

ATTEMPTS = 2


def output_faults(old: Release, new: Release) -> tuple[Facts, Facts]:
    """What OLD prints and serves, and what is missing of that.

    Timing decides a few facts, such as which events have happened. So a fault counts only if it repeats.
    """
    faults: list[Facts] = []
    while len(faults) < ATTEMPTS and all(faults):
        had = observe(old, new, old)
        require_coverage(old, had.facts)
        try:
            has = observe(new, old, old)
        except FAILURES as failure:
            return had.facts, {f"network: NEW does not run it: {failure!r}"}
        kept = had.listings & has.facts
        faults.append(
            had.facts - has.facts
            | {f"{fact}, when NEW's command line asks OLD's router" for fact in kept - had.read_by_other}
            | {f"{fact}, when OLD's command line asks NEW's router" for fact in kept - has.read_by_other}
        )
    return had.facts, set.intersection(*faults)


def compare(old: Release, new: Release, is_verbose: bool) -> list[str]:
    had_settings, has_settings = accepted_settings(old, new)
    had_outputs, lost_outputs = output_faults(old, new)
    offered = sorted(old.usage | had_settings | had_outputs)
    if is_verbose:
        print(*offered, sep="\n")
    kinds = collections.Counter(fact.split(":")[0] for fact in offered)
    print("OLD offers:", ", ".join(f"{count} {kind}" for kind, count in kinds.items()), flush=True)
    lost = sorted(old.usage - new.usage | had_settings - has_settings | lost_outputs)
    return [*lost, *upgrade_faults(old, new), *host_route_faults(old, new), *link_faults(old, new)]


def main() -> int:
    parser = new_parser(__doc__)
    parser.add_argument("old", metavar="OLD", type=os.path.abspath)
    parser.add_argument("new", metavar="NEW", type=os.path.abspath)
    parser.add_argument(
        "--samples",
        type=Path,
        metavar="FOLDER",
        help="OLD's etc/. The docs/ beside it show what must be surveyed (default: those near OLD)",
    )
    parser.add_argument("--verbose", action="store_true", help="list all that OLD offers")
    options = parser.parse_args()
    nearby = (folder / "etc" for folder in list(Path(options.old).parents)[:3])
    samples = options.samples or next((folder for folder in nearby if (folder / "ndn-router.conf").exists()), None)
    if samples and not list(samples.glob("*.conf")):
        raise Unmet(f"{samples} has no samples")
    for program in options.old, options.new:
        require_router(program)
    require_lab()
    require_tools("openssl")
    try:
        with Lab() as lab:
            host = lab.host("help")
            old, new = read_release(host, options.old, samples and samples.resolve()), read_release(host, options.new)
        missing = compare(old, new, options.verbose)
    except Exception as error:
        traceback.print_exc()
        raise Unmet("OLD could not be surveyed") from error
    print(*(f"missing {item}" for item in missing), f"{len(missing)} missing", sep="\n")
    return 1 if missing else 0


if __name__ == "__main__":
    run_main(main, failure=2)
