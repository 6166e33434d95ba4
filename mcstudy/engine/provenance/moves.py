"""Read a stored fingerprint as if a fixed value had been an axis, or an axis a fixed value."""

import inspect
import warnings
from collections.abc import Iterable
from typing import Any

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.provenance import first_edition
from mcstudy.engine.provenance.digests import COMMON, FIXED, VALUE, Fingerprint, Scope, alike, axis_scope
from mcstudy.engine.provenance.fingerprint import fingerprint, fixed_values, label_scope
from mcstudy.engine.provenance.staleness import first_edition_scope

_latest: list[tuple[Caller, Fingerprint]] = []


def as_axis(stored: Fingerprint, name: str, caller: Caller) -> tuple[Any, Fingerprint] | None:
    """The label of the axis `name` whose value was the fixed one, and `stored` with that axis. Or None."""
    current, key = _fingerprint_of(caller), f"the fixed value {name!r}"
    labels = next(axis.labels for axis in (*caller.axes, *caller.whole) if axis.name == name)
    first = dict(stored.get("", {}))
    first_text = first.pop(key, None)
    if COMMON in stored:
        old = stored.get(FIXED + name, {})
        scopes = ((label, current.get(axis_scope(name, label)) or label_scope(label)) for label in labels)
    else:
        old = {VALUE: first_text} if first_text else _default_parts(caller, name)
        scopes = ((label, _first_edition_parts(current, name, label)) for label in labels)
    label, new = _closest(old if COMMON in stored else first | old, scopes)
    if label is None:
        return None
    moved = {scope: parts for scope, parts in stored.items() if scope != FIXED + name}
    if COMMON in stored:
        moved[axis_scope(name, label)] = old
    if "" in stored:
        # The first edition keeps what a fixed value reaches among the parts of all cells.
        reached = {part: first[part] for part in new if part in first}
        moved[""] = {
            part: text for part, text in first.items() if part not in reached or part in current.get("", {})
        }
        moved[f"{name}={label!r}"] = reached | {VALUE: first_text or new[VALUE]}
    return label, moved


def as_fixed(
    stored: Fingerprint, name: str, labels: list[Any], caller: Caller
) -> tuple[Any, Fingerprint] | None:
    """The stored label whose value is now the fixed one (None if none is), and `stored` without that axis.

    Returns None if `name` is neither fixed now nor left to a plain default.
    """
    current, key = _fingerprint_of(caller), f"the fixed value {name!r}"
    if FIXED + name not in current:
        return None
    moved = dict(stored)
    if COMMON in stored:
        scopes = ((label, stored.get(axis_scope(name, label)) or label_scope(label)) for label in labels)
        label, old = _closest(current[FIXED + name], scopes)
        moved[FIXED + name] = old or current[FIXED + name]
        return label, moved
    new = first_edition.value_parts(fixed_values(caller)[name], caller.function)
    label, old = _closest(new, ((label, _first_edition_parts(stored, name, label)) for label in labels))
    reached = {key if part == VALUE else part: text for part, text in (old or new).items()}
    moved[""] = (reached if name in caller.fixed else {}) | stored[""]
    return label, moved


def _fingerprint_of(caller: Caller) -> Fingerprint:
    """Kept for the latest caller, which is asked about for each stored piece."""
    if not _latest or _latest[0][0] is not caller:
        with warnings.catch_warnings(action="ignore"):
            _latest[:] = [(caller, fingerprint(caller)[0])]
    return _latest[0][1]


def _first_edition_parts(scopes: Fingerprint, name: str, label: Any) -> Scope:
    scope = first_edition_scope(scopes, name, label)
    return scopes[scope] if scope else first_edition.value_parts(label)


def _default_parts(caller: Caller, name: str) -> Scope:
    """If the default has changed since, so has the function."""
    default = getattr(inspect.signature(caller.function).parameters.get(name), "default", None)
    return first_edition.value_parts(default) if isinstance(default, int | float | str) else {}


def _closest(wanted: Scope, scopes: Iterable[tuple[Any, Scope]]) -> tuple[Any, Scope]:
    """The label with the same value. Of several, such as two lambdas, the one with most parts the same."""
    fitting = [(label, scope) for label, scope in scopes if scope[VALUE] == wanted.get(VALUE)]

    def agreement(pair: tuple[Any, Scope]) -> int:
        return sum(alike(text, wanted.get(part, "")) for part, text in pair[1].items())

    return max(fitting, key=agreement, default=(None, {}))
