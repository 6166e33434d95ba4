"""Use stored cells after a fixed value has become an axis, or an axis a fixed value."""

from dataclasses import replace
from typing import Any

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.provenance import first_edition
from mcstudy.engine.provenance.digests import VALUE, same_digest
from mcstudy.engine.provenance.fingerprint import (
    COMMON,
    FIXED,
    Fingerprint,
    Scope,
    axis_scope,
    fixed_values,
    label_parts,
)
from mcstudy.engine.provenance.staleness import first_edition_parts
from mcstudy.engine.storage.on_disk import Piece
from mcstudy.signatures import signature


class Mover:
    """Brings stored blocks onto the axes of a study, as far as their fingerprints allow."""

    def __init__(self, caller: Caller, current: Fingerprint) -> None:
        self._caller, self._current = caller, current
        self._axes = {axis.name: axis.labels for axis in (*caller.axes, *caller.whole)}
        self._known: dict[str, tuple[Fingerprint, Fingerprint, dict[str, Any], dict[str, Any]]] = {}

    def moved(self, piece: Piece, block: CellBlock) -> tuple[Piece, CellBlock, Fingerprint]:
        """The piece and its block on those axes, and the fingerprint to compare with the study's.

        The piece gains axes but loses none, since the cells at the other labels of a lost axis are kept.
        """
        stored = block.axes | block.whole
        new = [name for name in self._axes if name not in stored]
        lost = {name: labels for name, labels in stored.items() if name not in self._axes}
        if not new and not lost:
            return piece, block, piece.fingerprint
        if (key := repr((piece.fingerprint, new, lost))) not in self._known:
            gained, pinned, fingerprint = {}, {}, piece.fingerprint
            for name in new:
                if found := self.as_axis(fingerprint, name):
                    gained[name], fingerprint = found
            to_store = fingerprint
            for name, labels in lost.items():
                if found := self.as_fixed(fingerprint, name, labels):
                    pinned[name], fingerprint = found
            self._known[key] = to_store, fingerprint, gained, pinned
        to_store, to_compare, gained, pinned = self._known[key]

        def move(old: CellBlock) -> CellBlock:
            return replace(old.split(pinned).with_axes(gained), pinned=pinned)

        return (
            replace(piece.recast(move), fingerprint=to_store, is_recast=bool(gained)),
            move(block),
            to_compare,
        )

    def as_axis(self, stored: Fingerprint, name: str) -> tuple[Any, Fingerprint] | None:
        """The label of the axis `name` whose value was the fixed one, and `stored` with that axis."""
        current, labels = self._current, self._axes[name]
        if COMMON in stored:
            moved = dict(stored)
            old = moved.pop(FIXED + name, {})
            label, _ = _closest(old, {each: label_parts(current, name, each) for each in labels})
            return None if label is None else (label, moved | {axis_scope(name, label): old})
        # The first edition keeps a fixed value, and what it leads to, among the parts of all cells.
        common = dict(stored[""])
        text = common.pop(f"the fixed value {name!r}", None)
        old = common | ({VALUE: text} if text else _default_parts(self._caller, name))
        label, new = _closest(old, {each: first_edition_parts(current, name, each) for each in labels})
        own = {part: old[part] for part in new if part in old}
        common = {part: text for part, text in common.items() if part not in own or part in current[""]}
        return None if label is None else (label, stored | {"": common, f"{name}={label!r}": own})

    def as_fixed(self, stored: Fingerprint, name: str, labels: list[Any]) -> tuple[Any, Fingerprint] | None:
        """The stored label whose value is now the fixed one, if any is, and `stored` without that axis.

        Returns None if `name` is neither fixed now nor left to a plain default.
        """
        if (new := self._current.get(FIXED + name)) is None:
            return None
        if COMMON in stored:
            label, old = _closest(new, {each: label_parts(stored, name, each) for each in labels})
            return label, stored | {FIXED + name: old or new}
        new = first_edition.value_parts(fixed_values(self._caller)[name], self._caller.function)
        label, old = _closest(new, {each: first_edition_parts(stored, name, each) for each in labels})
        own = dict(old or new)
        own[f"the fixed value {name!r}"] = own.pop(VALUE)
        return label, stored | {"": (own if name in self._caller.fixed else {}) | stored[""]}


def _default_parts(caller: Caller, name: str) -> Scope:
    """If the default has changed since, so has the function."""
    default = getattr(signature(caller.function).parameters.get(name), "default", None)
    return first_edition.value_parts(default) if isinstance(default, int | float | str) else {}


def _closest(wanted: Scope, scopes: dict[Any, Scope]) -> tuple[Any, Scope]:
    """The label with the same value. Of several, such as two lambdas, the one with most parts the same."""
    fitting = [(label, scope) for label, scope in scopes.items() if scope[VALUE] == wanted.get(VALUE)]

    def agreement(pair: tuple[Any, Scope]) -> int:
        return sum(same_digest(text, wanted.get(part, "")) for part, text in pair[1].items())

    return max(fitting, key=agreement, default=(None, {}))
