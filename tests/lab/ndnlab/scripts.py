"""What the lab's programs share: the types of their arguments, and how they end."""

import argparse
import math
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from ndnlab.prerequisites import Unmet

EXIT_INTERRUPTED = 130


def new_parser(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def whole_number(least: int, most: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            bounds = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {bounds}")
        return int(text)

    return parse


def seconds(text: str) -> float:
    if not 0.01 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time of 0.01 s or more")
    return float(text)


def run_main(main: Callable[[], int | None], failure: int = 1) -> NoReturn:
    """Run `main`, and exit. A signal unwinds it, so that its routers and namespaces are removed."""
    for ending in signal.SIGTERM, signal.SIGHUP:
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        sys.exit(main())
    except (Unmet, AssertionError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(failure)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
