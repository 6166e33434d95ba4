"""Everything that decides a cell's value, as named digests, so that a change can be refused by name."""

import inspect
import itertools
import math
import warnings
from typing import Any

import numpy as np

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.names import function_name
from mcstudy.engine.provenance import first_edition
from mcstudy.engine.provenance.contents import atom
from mcstudy.engine.provenance.digests import (
    CACHE,
    COMMON,
    FIXED,
    VALUE,
    Fingerprint,
    Scope,
    axis_scope,
    value_text,
)
from mcstudy.engine.provenance.facts import Facts
from mcstudy.engine.provenance.reach import Ownership
from mcstudy.engine.provenance.walk import Survey, Walk

__all__ = ["Fingerprint", "fingerprint", "fixed_values", "label_scope"]

_CACHE_ENTRIES = 32
"""So many entries of a cache are compared one by one, and any others together."""


def fingerprint(caller: Caller) -> tuple[Fingerprint, set[str]]:
    """The fingerprint, and the names of the user's own modules that the caller draws on.

    Warns of random numbers that do not come from `rng`.
    """
    first = _first_edition(caller)  # First, since it would see what looking at an object leaves in it.
    survey, facts = Survey(Ownership(caller.function)), Facts()
    derived, withheld = _deciding(caller)
    root = survey.walk(_roots(caller, derived, survey.ownership), facts)
    common = {"the seed": str(caller.seed), "the NumPy version": ".".join(np.__version__.split(".")[:2])}
    scopes = {COMMON: common | root.parts} | _cache_scopes(root, "", survey, facts)
    values = {FIXED + name: value for name, value in fixed_values(caller).items() if name not in withheld}
    for axis in (*caller.axes, *caller.whole):
        values |= {axis_scope(axis.name, label): value for label, value in axis.objects().items()}
    for scope, value in values.items():
        own_facts, name = Facts(facts), scope.partition(" ")[2]
        survey.subject = f"the fixed value {name!r}" if scope.startswith(FIXED) else f"the value of {name}"
        branch = survey.walk({VALUE: _as_parameter(value)}, own_facts)
        scopes[scope] = {key: text for key, text in branch.parts.items() if not _repeats(key, root)}
        scopes |= _cache_scopes(branch, f" of {name}", survey, own_facts)
    if warning := survey.chance.warning(caller.function):
        warnings.warn(warning, stacklevel=1)
    return first | scopes, survey.modules


def _first_edition(caller: Caller) -> Fingerprint:
    try:
        return first_edition.scopes_of(caller)
    except Exception:  # Release 0.1 failed here too, so any result that it has left is of another study.
        return {"": {"something that release 0.1 could not read": "#"}}


def label_scope(label: Any) -> Scope:
    """The scope that a label would have, which stands for itself."""
    value = _as_parameter(label)
    return {VALUE: value_text(value, atom(value))}


def _roots(caller: Caller, derived: list[str], ownership: Ownership) -> dict[str, Any]:
    roots: dict[str, Any] = {f"the function {function_name(caller.function)!r}": caller.function}
    prepare = declaration_of(caller.function).prepare
    if prepare is not None and ownership.owns(getattr(prepare, "__module__", None)):
        roots["`prepare`"] = prepare
    for name in derived:
        rule = caller.derived[name].rule
        passed = [each for each in (name, *rule.inputs) if each not in caller.withheld]
        roots[f"the derived value {name!r}"] = rule.function
        roots[f"what {name!r} is derived from"] = (rule.inputs, passed)
    return roots


def _deciding(caller: Caller) -> tuple[list[str], frozenset[str]]:
    """The derived values that decide what the function gets, and the names that only `skip` depends on."""
    deciding = [name for name in caller.derived if name not in caller.withheld]
    for name in deciding:
        deciding += caller.derived[name].rule.inputs if name in caller.derived else ()
    return sorted(caller.derived.keys() & deciding), caller.withheld - set(deciding)


def fixed_values(caller: Caller) -> dict[str, Any]:
    """The fixed values, and the plain defaults of the parameters that the study leaves out."""
    given = {"draw", *caller.derived, *caller.context, *(axis.name for axis in (*caller.axes, *caller.whole))}
    parameters = list(inspect.signature(caller.function).parameters.values())[1:]
    defaults = {
        each.name: each.default
        for each in parameters
        if each.name not in given and isinstance(each.default, int | float | str)
    }
    return dict(sorted((defaults | caller.fixed).items()))


def _as_parameter(value: Any) -> Any:
    """4, 4.0 and `np.int64(4)` are one value, since axes and `--set` turn them into each other."""
    if type(value) in (np.float64, np.int64, np.bool_, np.str_):
        value = value.item()
    is_whole = type(value) is float and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole and (value or math.copysign(1, value) > 0) else value


def _repeats(key: str, root: Walk) -> bool:
    return key.startswith("the code of") and key in root.parts


def _cache_scopes(walk: Walk, where: str, survey: Survey, facts: Facts) -> Fingerprint:
    """A scope for each entry of each cache, so that an entry is compared only where both sides have it."""
    scopes: Fingerprint = {}
    for number, (name, entries) in enumerate(walk.filled):
        namesakes = sum(earlier == name for earlier, _ in walk.filled[:number])
        groups = dict(itertools.islice(entries.items(), _CACHE_ENTRIES))
        for key, value in (*groups.items(), *([(..., entries)] if len(entries) > _CACHE_ENTRIES else ())):
            place = survey.walk({VALUE: (namesakes, key)}, facts.within_a_cache()).parts[VALUE]
            scopes[f"{CACHE}{name!r}{where} {place}"] = survey.walk(
                {VALUE: value}, facts.within_a_cache()
            ).parts
    return scopes
