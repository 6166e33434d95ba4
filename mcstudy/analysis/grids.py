"""Fitting a grid of any size into tables and figures."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis import text

MOST_CURVES = 8
"""In one figure of a report."""


def points(ds: xr.Dataset, dims: Iterable[str]) -> int:
    """The number of combinations of the labels of `dims`."""
    return math.prod(ds.sizes[dim] for dim in dims)


def varying(ds: xr.Dataset, dims: Iterable[str]) -> list[str]:
    """Those of `dims` that `ds` has, with more than one label."""
    return [dim for dim in dims if ds.sizes.get(dim, 0) > 1]


def is_numeric(ds: xr.Dataset, dim: str) -> bool:
    """Whether the labels of `dim` have places on a number line."""
    return ds[dim].dtype.kind in "iuf" and bool(np.isfinite(ds[dim].values).all())


def longest(ds: xr.Dataset, dims: Sequence[str]) -> str | None:
    """The dimension that best serves as a sweep: numeric if one is, and then the longest."""
    return max(dims, key=lambda dim: (is_numeric(ds, dim), ds.sizes[dim]), default=None)


def thin(ds: xr.Dataset, dims: Sequence[str], most: int) -> tuple[xr.Dataset, str]:
    """At most `most` points of `dims`, evenly spread, and a sentence on what was left out, if anything."""
    sizes = {dim: ds.sizes[dim] for dim in dims}
    while math.prod(sizes.values()) > most:
        dim = max(sizes, key=lambda dim: (sizes[dim], is_numeric(ds, dim)))
        sizes[dim] -= max(1, sizes[dim] // 20)
    cut = {dim: size for dim, size in sizes.items() if size < ds.sizes[dim]}
    if not cut:
        return ds, ""
    kept = {dim: np.linspace(0, ds.sizes[dim] - 1, size).round().astype(int) for dim, size in cut.items()}
    shown = ", ".join(
        f"{size} of {ds.sizes[dim]} values of {text.printable(dim)}" for dim, size in cut.items()
    )
    return ds.isel(kept), f"Showing {shown}."


def split(ds: xr.Dataset, dims: Sequence[str]) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """The labels and the data of each combination of `dims`."""
    labels = {dim: text.without_residue(ds[dim].values) for dim in dims}
    for positions in itertools.product(*(range(ds.sizes[dim]) for dim in dims)):
        at = dict(zip(dims, positions, strict=True))
        yield {dim: labels[dim][position] for dim, position in at.items()}, ds.isel(at)


def curve_axes(ds: xr.Dataset, dims: Sequence[str], most: int = MOST_CURVES) -> list[str]:
    """As many of `dims`, in their order, as fit into one figure as at most `most` curves."""
    chosen: list[str] = []
    for dim in dims:
        if points(ds, [*chosen, dim]) <= most:
            chosen.append(dim)
    return chosen


def file_stem(name: str, labels: dict[str, Any]) -> str:
    """The name of the figure `name` at `labels`: "ee_bits=4"."""
    return "_".join([name, *(f"{dim}={text.label(value)}" for dim, value in labels.items())])


def missing_labels(whole: xr.Dataset, thinned: xr.Dataset, dims: Sequence[str]) -> str:
    """A sentence that names the labels which `thin` dropped, unless they are too many to read."""
    dropped = {dim: [at for at in whole[dim].values if at not in thinned[dim].values] for dim in dims}
    named = [f"{text.printable(dim)} = {', '.join(map(text.label, at))}" for dim, at in dropped.items() if at]
    return f"Left out: {'; '.join(named)}." if sum(map(len, dropped.values())) <= 24 else ""
