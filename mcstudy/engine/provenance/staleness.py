"""Compare fingerprints, and keep the record of changes that a user has accepted."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from json import dumps
from typing import Any

from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.provenance.source import digest

History = list[dict[str, Any]]
"""One entry for each acceptance: its `time`, the `changes` in words, and `steps` from digest to digest."""

_SHOWN = 6


def unaccepted(
    stored: Iterable[Fingerprint],
    current: Fingerprint,
    history: History,
    shared: Sequence[Mapping[str, Iterable[Any]]] | None = None,
) -> dict[str, Any] | None:
    """The history entry that would accept every difference not yet accepted, or None if there is none."""
    changes: dict[str, None] = {}
    steps = set()
    for old in stored:
        for scope in old.keys() & current.keys():
            step = (_digest(scope, old[scope]), _digest(scope, current[scope]))
            if step[1] not in _reachable(step[0], history):
                steps.add(step)
                changes |= dict.fromkeys(_changes(scope, old[scope], current[scope]))
    if not steps:
        return None
    time = datetime.now(UTC).isoformat(timespec="seconds")
    return {"time": time, "changes": list(changes), "steps": sorted(map(list, steps))}


def joined(histories: Iterable[History]) -> History:
    """All entries, each once, oldest first."""
    entries = {dumps(entry, sort_keys=True): entry for history in histories for entry in history}
    return sorted(entries.values(), key=lambda entry: entry["time"])


def in_words(entry: dict[str, Any]) -> str:
    """The first few changes of an entry, as one clause."""
    changes = entry["changes"]
    more = f"; and {len(changes) - _SHOWN} more" if len(changes) > _SHOWN else ""
    return "; ".join(changes[:_SHOWN]) + more


def _digest(scope: str, parts: dict[str, str]) -> str:
    return digest(dumps([scope, parts], sort_keys=True))


def _reachable(start: str, history: History) -> set[str]:
    reached = {start}
    for _ in history:
        reached |= {new for entry in history for old, new in entry["steps"] if old in reached}
    return reached


def _changes(scope: str, old: dict[str, str], new: dict[str, str]) -> list[str]:
    where = f" of {scope}" if scope else ""
    changed = [key for key in new if key in old and old[key] != new[key]]
    return [
        *(f"{key}{where} changed{_from_to(old[key], new[key])}" for key in changed),
        *(f"{key}{where} is new" for key in new if key not in old),
        *(f"{key}{where} is gone" for key in old if key not in new),
    ]


def _from_to(old: str, new: str) -> str:
    return "" if "#" in old + new else f" from {old} to {new}"
