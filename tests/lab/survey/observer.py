"""Asking a running router for everything that it prints or serves."""

import contextlib
import http.client
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ndnlab import ndn
from ndnlab.command_line import cli
from ndnlab.hosts import Host
from survey.formats import json_facts, metric_facts
from survey.release import Facts, Release

HTTP_REQUESTS = ["GET /", "HEAD /", "POST /", "GET /health", "GET /metrics", "GET /state.json", "GET /nonsense"]


class Observer:
    """Collects facts about one router. It gives only the commands that `old` has."""

    def __init__(self, host: Host, label: str, program: str, old: Release) -> None:
        self.host, self.label, self.program, self.old = host, label, program, old
        self.facts: Facts = set()

    def command(self, words: str, *signer: object, **values: object) -> Any:
        """Give a command with `--json`; what it printed. `values` fill in what differs from run to run."""
        if not self.old.offers(f"{words} --json"):
            return None
        done = cli(self.host, *words.format(**values).split(), "--json", *signer, check=False, program=self.program)
        self.facts.add(f"exit: {self.label}: `{words}` gives {done.returncode}")
        return self._note(f"`{words}`", done.stdout)

    def listing(self, words: str) -> None:
        """A command that changes nothing, so that it can be given as text too."""
        if self.command(words) is not None:
            done = cli(self.host, *words.split(), check=False, program=self.program)
            self.facts.add(f"exit: {self.label}: `{words}` as text gives {done.returncode}")

    @contextlib.contextmanager
    def following(self, words: str) -> Iterator[Path]:
        """A command that prints a line of JSON for each event runs during this block; its output."""
        output = self.host.home / "followed"
        with open(output, "w") as file:
            process = self.host.spawn(self.program, *words.split(), "--json", stdout=file, cwd=self.host.home)
        try:
            yield output
        finally:
            process.terminate()
            process.wait(10)
        *lines, _unfinished = output.read_text().split("\n")
        self._note(f"`{words}`", f"[{','.join(lines)}]")

    def view(self, path: str) -> None:
        """A dataset of JSON, which is how the command line of any release reads the router."""
        prefix = ndn.name(f"/localhost/ndn-router/{path}")
        first = self.host.admin.ask(ndn.interest(prefix, can_be_prefix=True, must_be_fresh=True), 1)
        if first and first.content.startswith((b"[", b"{")):
            self._note(f"dataset {path}", self.host.admin.segmented(prefix).decode())

    def http(self) -> None:
        for request in HTTP_REQUESTS:
            with (
                self.host.inside(),
                contextlib.closing(http.client.HTTPConnection("127.0.0.1", 9363, timeout=10)) as connection,
            ):
                method, path = request.split()
                connection.request(method, path)
                response = connection.getresponse()
                body = response.read().decode()
            kind = response.headers.get_content_type() if response.status == 200 else "an error"
            self.facts.add(f"HTTP: {self.label}: {request} gives {response.status}, {kind}")
            if path == "/metrics":
                self.facts |= metric_facts(body)
            elif path.endswith(".json"):
                self._note(path, body)

    def _note(self, source: str, text: str) -> Any:
        try:
            document = json.loads(text)
        except ValueError:
            return None
        self.facts |= json_facts(f"{self.label}: {source}", document)
        return document
