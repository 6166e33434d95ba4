"""Everything that decides a cell's value, as named digests, so that a change can be refused by name."""

import itertools
import math
import warnings
from typing import Any

import numpy as np

from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.names import function_name
from mcstudy.engine.provenance import first_edition
from mcstudy.engine.provenance.caches import Facts
from mcstudy.engine.provenance.contents import atom
from mcstudy.engine.provenance.dependencies import UserCode
from mcstudy.engine.provenance.digests import VALUE, value_text
from mcstudy.engine.provenance.walk import Context, Walk
from mcstudy.signatures import signature

Scope = dict[str, str]
"""A text for each named part: a short number, or `#` and a digest."""
Fingerprint = dict[str, Scope]
"""Scopes by name. Those of the second edition start with `+`, and the others are of the first."""

COMMON = "+"
"""The scope of the function, the seed and whatever else all cells depend on."""
FIXED = "+fixed "
"""Followed by its name, the scope of a fixed value."""
AXIS = "+axis "
"""Followed by `axis=label`, the scope of a label that stands for another value."""
CACHE = "+cache "
"""The start of the scope of one entry of a cache."""
_CACHE_ENTRIES = 32
"""So many entries of a cache are compared one by one, and any others together."""


def fingerprint(caller: Caller, *, with_first_edition: bool = False) -> tuple[Fingerprint, set[str]]:
    """The fingerprint, and the names of the user's own modules that the caller draws on.

    Warns of random numbers that do not come from `rng`.
    """
    # It comes first, since it would see what looking at an object leaves in it.
    first = _first_edition(caller) if with_first_edition else {}
    context, facts = Context(UserCode(caller.function)), Facts()
    derived, withheld = _effective(caller)
    root = context.walk(_roots(caller, derived, context.user_code), facts)
    common = {"the seed": str(caller.seed), "the NumPy version": ".".join(np.__version__.split(".")[:2])}
    scopes = {COMMON: common | root.parts} | _cache_scopes(root, "", context, facts)
    values = {FIXED + name: value for name, value in fixed_values(caller).items() if name not in withheld}
    for axis in (*caller.axes, *caller.whole):
        values |= {axis_scope(axis.name, label): value for label, value in axis.objects().items()}
    for scope, value in values.items():
        own_facts, name = Facts(facts), scope.partition(" ")[2]
        context.subject = f"the fixed value {name!r}" if scope.startswith(FIXED) else f"the value of {name}"
        branch = context.walk({VALUE: _as_parameter(value)}, own_facts)
        scopes[scope] = {key: text for key, text in branch.parts.items() if not _repeats(key, root)}
        scopes |= _cache_scopes(branch, f" of {name}", context, own_facts)
    if warning := context.rng_lint.warning(caller.function):
        warnings.warn(warning, stacklevel=1)
    return first | scopes, context.modules


def needs_first_edition(stored: Fingerprint) -> bool:
    """Whether a stored fingerprint has a scope in the first edition alone."""
    first = (scope for scope in stored if not scope.startswith(COMMON))
    return any((AXIS + scope if scope else COMMON) not in stored for scope in first)


def _first_edition(caller: Caller) -> Fingerprint:
    try:
        return first_edition.scopes_of(caller)
    except Exception:  # Then it cannot have been stored, so the result is of another study.
        return {"": {"something that release 0.1 could not read": "#"}}


def axis_scope(name: str, label: Any) -> str:
    """The scope of a label. 2 and 2.0 are one label, since an axis turns to floats when it gains one."""
    is_whole = isinstance(label, int) or (isinstance(label, float) and label.is_integer())
    return f"{AXIS}{name}={int(label) if is_whole else label!r}"


def label_parts(scopes: Fingerprint, name: str, label: Any) -> Scope:
    """The scope of a label. One that has none stands for itself."""
    value = _as_parameter(label)
    return scopes.get(axis_scope(name, label)) or {VALUE: value_text(value, atom(value))}


def _roots(caller: Caller, derived: list[str], user_code: UserCode) -> dict[str, Any]:
    roots: dict[str, Any] = {f"the function {function_name(caller.function)!r}": caller.function}
    prepare = declaration_of(caller.function).prepare
    if prepare is not None and user_code.includes(getattr(prepare, "__module__", None)):
        roots["`prepare`"] = prepare
    for name in derived:
        rule = caller.derived[name].rule
        passed = [each for each in (name, *rule.inputs) if each not in caller.withheld]
        roots[f"the derived value {name!r}"] = rule.function
        roots[f"what {name!r} is derived from"] = (rule.inputs, passed)
    return roots


def _effective(caller: Caller) -> tuple[list[str], frozenset[str]]:
    """The derived values that decide what the function gets, and the names that only `skip` depends on."""
    effective = [name for name in caller.derived if name not in caller.withheld]
    for name in effective:
        effective += caller.derived[name].rule.inputs if name in caller.derived else ()
    return sorted(caller.derived.keys() & effective), caller.withheld - set(effective)


def fixed_values(caller: Caller) -> dict[str, Any]:
    """The fixed values, and the plain defaults of the parameters that the study leaves out."""
    given = {"draw", *caller.derived, *caller.context, *(axis.name for axis in (*caller.axes, *caller.whole))}
    parameters = list(signature(caller.function).parameters.values())[1:]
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


def _cache_scopes(walk: Walk, where: str, context: Context, facts: Facts) -> Fingerprint:
    """A scope for each entry of each cache, so that an entry is compared only where both sides have it."""
    scopes: Fingerprint = {}
    for number, (name, entries) in enumerate(walk.caches):
        same_name = sum(earlier == name for earlier, _ in walk.caches[:number])
        groups = dict(itertools.islice(entries.items(), _CACHE_ENTRIES))
        for key, value in (*groups.items(), *([(..., entries)] if len(entries) > _CACHE_ENTRIES else ())):
            place = context.walk({VALUE: (same_name, key)}, facts.within_a_cache()).parts[VALUE]
            scopes[f"{CACHE}{name!r}{where} {place}"] = context.walk(
                {VALUE: value}, facts.within_a_cache()
            ).parts
    return scopes
