"""A build of ndn-router, and the commands and flags that its `--help` shows."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ndnlab.command_line import cli
from ndnlab.hosts import Host

Facts = set[str]


@dataclass(frozen=True)
class Release:
    program: str
    usage: Facts
    samples: Path | None = None  # the etc/ of its checkout

    def offers(self, words: str) -> bool:
        """Whether it has the command in `words`, such as "face update 7 --mtu 900", with its flags and name."""
        path = " ".join(itertools.takewhile(lambda word: re.fullmatch("[a-z]+", word), words.split()))
        flags = (f"flag: ndn-router {path} {flag}" for flag in re.findall(r"(?<= )--[\w-]+", words))
        kind = "argument" if words.startswith(f"{path} /") else "command"
        return {f"{kind}: ndn-router {path}", *flags} <= self.usage

    def manual(self, page: str) -> str:
        """A page of its manual, or nothing if that is not at hand."""
        file = self.samples and self.samples.parent / "docs" / page
        return file.read_text() if file and file.is_file() else ""


def read_release(host: Host, program: str, samples: Path | None = None) -> Release:
    usage = set(_usage(host, program, "ndn-router"))
    if "command: ndn-router links" in usage:
        folder = host.home / f"links{len(list(host.home.glob('links*')))}"
        folder.mkdir()
        cli(host, "links", folder, check=False, program=program)
        for link in folder.iterdir():
            usage.update(_usage(host, str(link), link.name))
    return Release(program, usage, samples)


def _subcommands(text: str) -> Iterator[str]:
    listed = re.search(r"^Commands:\n((?:  .*\n)+)", text, re.M)
    for line in listed[1].splitlines() if listed else []:
        if (name := re.match(r"  ([\w-]+)", line)) and name[1] != "help":
            yield name[1]
            for aliases in re.findall(r"\[alias(?:es)?: (.*?)\]", line):
                yield from aliases.split(", ")


def _usage(host: Host, program: str, called: str, *path: str) -> Iterator[str]:
    text, words = cli(host, *path, "--help", check=False, program=program).stdout, " ".join([called, *path])
    yield f"command: {words}"
    if "\nArguments:\n" in text:
        yield f"argument: {words}"
    for pair in re.findall(r"^ +(?:(-\w)(?:, | ))?(--[\w-]+)?", text, re.M):
        yield from (f"flag: {words} {flag}" for flag in pair if flag)
    values = [value for listed in re.findall(r"\[possible values: (.*?)\]", text) for value in listed.split(", ")]
    values += re.findall(r"^ +- ([\w-]+)(?::|$)", text, re.M)
    yield from (f"value: {words} ... {value}" for value in values)
    for name in _subcommands(text):
        yield from _usage(host, program, called, *path, name)
