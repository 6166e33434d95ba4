"""Compare the derived values that a result lists with those of the study now.

They can change while the fingerprint does not, as when a derived function reads a calibration file.
"""

import itertools
import json
import math
from collections.abc import Collection, Iterator
from typing import Any

from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.provenance.header import Header

_ROUNDING = 1e-12
"""Machines may differ in the last digits."""


def derived_changes(stored: Header, current: Header, names: Collection[str]) -> Iterator[str]:
    """A clause for each of `names` that has another value at a point which both headers list."""
    old, new = (json.loads(header.attrs.get("derived", "{}")) for header in (stored, current))
    for name in sorted(old.keys() & new.keys() & set(names)):
        before = _by_point(old[name])
        for point, value in _by_point(new[name]).items():
            if point in before and not _agree(before[point], value):
                where = f" at {describe_cell(dict(point))}" if point else ""
                yield f"the derived value {name!r}{where} changed from {before[point]!r:.40} to {value!r:.40}"
                break


def _by_point(record: dict[str, Any]) -> dict[tuple[tuple[str, Any], ...], Any]:
    """The values that are listed and not skipped, by their labels."""
    axes = record.get("axes", {})
    points = (tuple(sorted(zip(axes, labels, strict=True))) for labels in itertools.product(*axes.values()))
    pairs = zip(points, record.get("values", ()), strict=False)
    return {point: value for point, value in pairs if value is not None}


def _agree(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_agree(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING) or (math.isnan(old) and math.isnan(new))
    return bool(old == new)
