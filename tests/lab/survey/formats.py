"""What a script can rely on in JSON and in metrics, as facts."""

import collections
import re
from collections.abc import Iterator
from typing import Any

from survey.release import Facts

# A reader with types cannot take 1.0 for 1, so those differ.
TYPES = {dict: "an object", list: "a list", str: "a string", bool: "a boolean", int: "an integer", float: "a fraction"}
# The keys and labels whose values come from a fixed set of words.
ENUMERATED = {
    "direction", "event", "kind", "module", "nack", "origin", "packing", "persistency", "protocol", "reason",
    "scope", "severity", "source", "state", "type", "verdict",
}  # fmt: skip


def _walk(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    yield path, value
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _walk(member, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _walk(item, f"{path}[]")


def json_facts(label: str, document: Any) -> Facts:
    """Each path with its type, whether it is ever null or left out, and the fixed words that it takes."""
    by_path = collections.defaultdict(list)
    for path, value in _walk(document, "$"):
        by_path[path].append(value)
    facts = set()
    for path, values in by_path.items():
        (parent, _, key), where = path.rpartition("."), f"JSON: {label}: {path}"
        facts.add(where)
        if types := sorted({TYPES[type(value)] for value in values if value is not None}):
            facts.add(f"{where} is {' or '.join(types)}")
        if None in values:
            facts.add(f"{where} can be null")
        if (
            parent
            and not key.endswith("[]")
            and all(key in owner for owner in by_path[parent] if isinstance(owner, dict))
        ):
            facts.add(f"{where} is never left out")
        if key in ENUMERATED:
            facts |= {f"{where} can be {word}" for word in values if re.fullmatch(r"[\w-]+", str(word or ""))}
    return facts


def metric_facts(text: str) -> Facts:
    """Each metric with its type, its labels, and the fixed words that those take."""
    facts = {f"metric: {name} is a {kind}" for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.M)}
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", text, re.M):
        facts.add(f"metric: {name}")
        for key, value in re.findall(r'(\w+)="(.*?)"', labels):
            facts.add(f"metric: {name}{{{key}}}")
            if key in ENUMERATED:
                facts.add(f"metric: {name}{{{key}={value}}}")
    return facts
