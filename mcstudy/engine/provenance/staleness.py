"""Compare fingerprints, and keep the record of changes that a user has accepted."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from json import dumps
from typing import Any

from mcstudy.engine.provenance import first_edition
from mcstudy.engine.provenance.digests import VALUE, digest, same_digest
from mcstudy.engine.provenance.fingerprint import (
    AXIS,
    CACHE,
    COMMON,
    FIXED,
    Fingerprint,
    Scope,
    axis_scope,
    label_parts,
)

History = list[dict[str, Any]]
"""One entry for each acceptance: its `time`, the `changes` in words, and `steps` from digest to digest.

If mcstudy's own code has changed, the last of `changes` says so, and `upgrade` repeats it.
"""
Labels = Mapping[str, Iterable[Any]]

_OUR_CODE = "the code of mcstudy."


def unaccepted(
    stored: Iterable[Fingerprint],
    current: Fingerprint,
    history: History,
    shared: Sequence[Labels] | None = None,
    versions: tuple[str, str] = ("", ""),
) -> dict[str, Any] | None:
    """The history entry that would accept every difference not yet accepted, or None if there is none.

    `shared` gives, for each stored fingerprint, the labels that both its cells and the current study have.
    `versions` are mcstudy's, then and now.
    """
    found: dict[tuple[str, str], tuple[list[str], set[str]]] = {}
    changed_caches: set[str] = set()
    for old, labels in zip(stored, shared or itertools.repeat({}), strict=False):
        if old and current and not old.keys() & current.keys() & {"", COMMON}:
            return new_entry(["their fingerprints are of two editions. Run the study once on the older"])
        for scope, before, after in _comparable(old, current, labels):
            step = (_digest(scope, before), _digest(scope, after))
            if any(changes := _changes(scope, before, after)) and step[1] not in _reachable(step[0], history):
                found[step] = changes
        if COMMON in old and COMMON in current:
            changed_caches.update(map(_cache_name, filter(_is_cache, old.keys() ^ current.keys())))
    if found:
        # Cells from before an accepted edit need only the upgrade that the later cells need.
        upgraded = [*history, new_entry([], [step for step, (own, _) in found.items() if not own])]
        own = [
            each for step in found if step[1] not in _reachable(step[0], upgraded) for each in found[step][0]
        ]
        modules = sorted({module for _, modules in found.values() for module in modules})
        return new_entry(dict.fromkeys(own), found, _upgrade(*versions, modules) if modules else "")
    if changed_caches:
        warnings.warn(
            f"The entries of {', '.join(sorted(changed_caches))} are not those of the stored run. The "
            "study's code fills them in, so that counts as no change. If you set any by hand, start over.",
            stacklevel=1,
        )
    return None


def new_entry(own: Iterable[str], steps: Iterable[Sequence[str]] = (), upgrade: str = "") -> dict[str, Any]:
    """The history entry that accepts some of the user's changes, and an upgrade of mcstudy, now."""
    time = datetime.now(UTC).isoformat(timespec="seconds")
    entry = {"time": time, "changes": [*own, *filter(None, [upgrade])], "steps": sorted(map(list, steps))}
    return entry | ({"upgrade": upgrade} if upgrade else {})


def own_changes(entry: dict[str, Any]) -> list[str]:
    """The changes of an entry, but for the upgrade."""
    return [change for change in entry["changes"] if change != entry.get("upgrade")]


def _upgrade(old: str, new: str, modules: list[str]) -> str:
    if old != new:
        return f"mcstudy was updated from {old or 'an unknown version'} to {new}"
    more = f" and {len(modules) - 1} more" if modules[1:] else ""
    return f"mcstudy was updated{f' within version {new}' if new else ''}, in its module {modules[0]}{more}"


def joined(histories: Iterable[History]) -> History:
    """All entries, each once, oldest first."""
    entries = {dumps(entry, sort_keys=True): entry for history in histories for entry in history}
    return sorted(entries.values(), key=lambda entry: entry["time"])


def in_words(entry: dict[str, Any]) -> str:
    """The changes of an entry, as one clause."""
    return "; ".join(entry["changes"])


def _comparable(old: Fingerprint, new: Fingerprint, labels: Labels) -> Iterator[tuple[str, Scope, Scope]]:
    """Each scope that both sides must agree on, in the latest edition that both have."""
    is_second = COMMON in old and COMMON in new
    pairs = {
        scope: (old[scope], new[scope])
        for scope in new
        if scope in old and scope.startswith(COMMON) == is_second
    }
    if is_second:
        for scope in sorted(scope for scope in old.keys() ^ new.keys() if scope.startswith(FIXED)):
            pairs[scope] = (old.get(scope, {}), new.get(scope, {}))
    with_objects = {scope.removeprefix(AXIS).partition("=")[0] for scope in (*old, *new)}
    for name in (name for name in labels if name.partition("=")[0] in with_objects):
        for label in sorted(labels[name], key=str):
            scope, firsts = (
                axis_scope(name, label),
                [_first_edition_scope(each, name, label) for each in (old, new)],
            )
            if is_second and (scope in old or not firsts[0]) and (scope in new or not firsts[1]):
                pairs[scope] = label_parts(old, name, label), label_parts(new, name, label)
            elif first := firsts[0] or firsts[1]:
                pairs[first] = first_edition_parts(old, name, label), first_edition_parts(new, name, label)
    return ((scope, *pair) for scope, pair in pairs.items())


def first_edition_parts(fingerprint: Fingerprint, name: str, label: Any) -> Scope:
    """Like `label_parts`, in the first edition."""
    scope = _first_edition_scope(fingerprint, name, label)
    return fingerprint[scope] if scope else first_edition.value_parts(label)


def _first_edition_scope(fingerprint: Fingerprint, name: str, label: Any) -> str:
    """The name of a label's scope in the first edition, which tells 2 from 2.0, or "" if it has none."""
    spellings = [f"{name}={label!r}", axis_scope(name, label).removeprefix(AXIS)]
    spellings += [] if isinstance(label, str) else [f"{name}={float(label)!r}"]
    return next((scope for scope in spellings if scope in fingerprint), "")


def _digest(scope: str, parts: Scope) -> str:
    return digest(dumps([scope, parts], sort_keys=True))


def _reachable(start: str, history: History) -> set[str]:
    reached = {start}
    for _ in history:
        reached |= {new for entry in history for old, new in entry["steps"] if old in reached}
    return reached


def _is_cache(scope: str) -> bool:
    return scope.startswith(CACHE)


def _cache_name(scope: str) -> str:
    return scope.removeprefix(CACHE).rpartition(" ")[0]


def _changes(scope: str, old: Scope, new: Scope) -> tuple[list[str], set[str]]:
    """The user's changes as clauses, and those of mcstudy's own modules that differ."""
    changed = {
        key: f"changed{_from_to(old[key], new[key])}"
        for key in new
        if key in old and not same_digest(old[key], new[key])
    }
    changed |= {key: "is new" for key in new if key not in old} | {
        key: "is gone" for key in old if key not in new
    }
    ours = {key for key in changed if key.startswith(_OUR_CODE)}
    own = [f"{_part(scope, key)} {how}" for key, how in changed.items() if key not in ours]
    if ours and not all(any(key.startswith(_OUR_CODE) for key in side) for side in (old, new)):
        return own or [f"{_part(scope, 'the use of mcstudy')} changed"], set()
    return own, {key.removeprefix("the code of ") for key in ours}


def _part(scope: str, key: str) -> str:
    """A part as a message names it."""
    if scope.startswith(FIXED):
        return f"the fixed value {scope.removeprefix(FIXED)!r}" if key == VALUE else key
    if _is_cache(scope):
        return f"an entry of {_cache_name(scope)}" if key == VALUE else key
    return key if scope in ("", COMMON) else f"{key} of {scope.removeprefix(AXIS)}"


def _from_to(old: str, new: str) -> str:
    if "#" in old + new:
        return ""
    short = [text.removesuffix(".0") for text in (old, new)]
    return " from {} to {}".format(*((old, new) if short[0] == short[1] else short))
