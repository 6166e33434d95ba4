"""Which of a file's variables holds the channels. The choice is made before any values are read."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from mcstudy.dfrc.files.memory import Budget, TooLargeError
from mcstudy.dfrc.files.variables import Variable, paired, with_parts_joined
from mcstudy.errors import InputError

_MOST_LISTED = 30
_UNOPENED = "too many entries to open within max_bytes"


def choose(found: Sequence[Variable], wanted: object, budget: Budget) -> Variable:
    """The variable that `wanted` names or, without a name, the only one that can be meant."""
    if wanted is None:
        chosen = _only_candidate(_all_opened(found, budget))
    elif isinstance(wanted, str):
        chosen = replace(_named(found, wanted, budget), strays={})
    elif isinstance(wanted, tuple | list) and len(wanted) == 2 and wanted[0] != wanted[1]:
        real, imaginary = (_named(found, str(name), budget) for name in wanted)
        chosen = paired(f"{wanted[0]} + j {wanted[1]}", real, imaginary)
    else:
        raise InputError(f"variable must be a name, or two names (real, imaginary), not {wanted!r}.")
    if chosen.unusable == _UNOPENED:
        raise InputError(f"{chosen.name!r} has {_UNOPENED}={budget.limit:.3g}. Save a part, or raise it.")
    if chosen.unusable:
        raise InputError(f"{chosen} is not an array of numbers.")
    if not chosen.size:
        raise InputError(f"{chosen} is empty.")
    return chosen


def _all_opened(found: Sequence[Variable], budget: Budget) -> list[Variable]:
    """With each struct and cell array replaced by what it holds. One that is too large spoils no other."""
    opened: list[Variable] = []
    for each in found:
        held = budget.held
        try:
            opened += list(each.contents("")) if each.contents else [each]
        except TooLargeError:
            budget.held = held
            opened.append(Variable(each.name, unusable=_UNOPENED))
    return opened


def _only_candidate(found: Sequence[Variable]) -> Variable:
    if not found:
        raise InputError("The file holds no arrays.")
    joined = with_parts_joined([each for each in found if not each.by_name])
    arrays = [each for each in joined if each.unusable == _UNOPENED or (not each.unusable and each.size > 1)]
    plain = [each for each in arrays if not each.secondary]
    # A workspace is full of real tables in structs, so there only a complex one competes.
    rivals = [each for each in joined if each.secondary and (each.is_complex or not each.matlab)]
    candidates = plain or arrays or joined
    if len(candidates) == 1:
        chosen = candidates[0]
        others = [str(each) for each in rivals if each is not chosen]
        if not others:
            return chosen
        if plain and chosen.is_complex:
            note = f"{chosen.name!r} is read, and not {others[0]}. Say which is meant, with variable=NAME."
            return replace(chosen, notes=(*chosen.notes, note))
    raise InputError(f"Say which array holds the channels, with variable=NAME. {_listing(found)}")


def _named(found: Sequence[Variable], name: str, budget: Budget) -> Variable:
    """Only the struct or cell array that the name starts with is opened, unless that leads nowhere."""
    sought, held = name.removeprefix("/"), budget.held
    options = [each for each in found if not each.contents]
    for each in found:
        if each.contents and re.match(rf"{re.escape(each.name)}($|[.{{(])", sought):
            options += each.contents(sought)
    if match := _match(options, sought):
        return match
    del options
    budget.held = held
    opened = _all_opened(found, budget)
    if match := _match(opened, sought):
        return match
    names = [each.name for each in opened]
    inner = [each for each in names if each.endswith(f".{name}")]
    close = inner or difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"There is no variable {name!r}.{hint} {_listing(opened)}")


def _match(options: Sequence[Variable], name: str) -> Variable | None:
    return next((each for each in (*options, *with_parts_joined(options)) if each.name == name), None)


def _listing(found: Sequence[Variable]) -> str:
    """Where the list must be cut, the likeliest channels come first: complex arrays, then large ones."""
    if len(found) > _MOST_LISTED:
        found = sorted(
            found,
            key=lambda each: (not (each.is_complex and each.size != 1), bool(each.unusable), -each.size),
        )
    lines = [f"  {each}" for each in found[:_MOST_LISTED]]
    if len(found) > _MOST_LISTED:
        lines.append(f"  and {len(found) - _MOST_LISTED} more")
    return "\n".join(["The file holds:", *lines])
