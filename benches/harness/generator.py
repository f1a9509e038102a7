"""Building and running ndnload, the load generator."""

import contextlib
import json
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from ndnlab.hosts import Host, Port
from ndnlab.prerequisites import Unmet, require_tools

SOURCE = Path(__file__).resolve().parents[1] / "ndnload.c"

Figures = dict[str, float]
Sample = TypeVar("Sample")


@contextlib.contextmanager
def compiled() -> Iterator[str]:
    """The path of a fresh build."""
    require_tools("cc")
    with tempfile.TemporaryDirectory() as folder:
        generator = f"{folder}/ndnload"
        if subprocess.run(["cc", "-O2", "-Wall", "-Wextra", "-o", generator, SOURCE]).returncode != 0:
            raise Unmet(f"cc cannot build {SOURCE}")
        yield generator


def end(kind: str, near: Port, far: Port) -> str:
    """One end of a link, as ndnload names it."""
    return f"ether,{near.device},{far.mac}" if kind == "ether" else f"{kind},{near.ip},{far.ip}"


def descriptors(*ends: str) -> list[int]:
    return [int(end.split(",")[1]) for end in ends if end.startswith("stream")]


def drive(
    generator: str,
    host: Host,
    consumers: Sequence[str],
    producers: Sequence[str],
    options: Mapping[str, int],
    seconds: float,
    sample: Callable[[], Sample],
) -> tuple[Figures, Sample, Sample]:
    """Run the load from `host`; its figures, and what `sample` gave when the clock started and stopped."""
    words = (f"{key}={value}" for key, value in dict(options, millis=int(seconds * 1000)).items())
    with host.inside():
        process = subprocess.Popen(
            [generator, "drive", "+".join(consumers), "+".join(producers), *words],
            pass_fds=descriptors(*consumers, *producers),
            stdout=subprocess.PIPE,
        )
    host.lab.processes.append(process)
    samples = []
    for _ in "measuring", "done":
        assert process.stdout and process.stdout.readline(), "the load generator ended early"
        samples.append(sample())
    result: Figures = json.loads(process.communicate()[0])
    assert result["exchanges"], "no Interest was answered"
    return result | {"rate": result["exchanges"] / seconds}, samples[0], samples[1]


def summarize(runs: Sequence[Figures]) -> Figures:
    """Medians, except that losses are summed."""
    columns = {key: [run[key] for run in runs] for key in runs[0]}
    return {
        key: sum(column) if key in ("lost", "corrupt") else statistics.median(column) for key, column in columns.items()
    }
