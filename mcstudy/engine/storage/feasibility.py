"""Say which constraint fails most at the grid points where no draw is feasible.

A function takes part by returning `feasible`, and an integer `violations` that is declared with `flags`.
"""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.definition.schema import has_feasibility
from mcstudy.engine.progress import say
from mcstudy.engine.storage.result_reader import ResultFile
from mcstudy.status import DONE


def explain_infeasible_points(result: ResultFile, *, quiet: bool) -> None:
    """A sweep may well pass the edge of what is feasible. So this warns only if no point is feasible."""
    outputs = result.outputs or {}
    violations = outputs.get("violations")
    names = violations.attrs.get("flag_meanings", "").split() if violations and not violations.sizes else []
    if not names or not has_feasibility(outputs):
        return
    feasible, infeasible, *broken = _counts(result, len(names))
    grid = result.layout.axes | result.layout.whole
    has_no_feasible_draw, worst = (feasible == 0) & (np.max(broken, axis=0) > 0), np.argmax(broken, axis=0)
    sentences = []
    for bit in np.unique(worst[has_no_feasible_draw]):
        points = has_no_feasible_draw & (worst == bit)
        first = {name: grid[name][at] for name, at in zip(grid, np.argwhere(points)[0], strict=True)}
        where = f" at {points.sum():,} of {points.size:,} grid points, such as {describe_cell(first)}"
        sentences.append(
            f"No draw is feasible{where if grid else ''}. The constraint that fails most there is "
            f"{names[bit]}, in {broken[bit][points].sum():,} of {infeasible[points].sum():,} draws."
        )
    if sentences and not feasible.any():
        warnings.warn(" ".join(sentences), stacklevel=1)
    elif sentences:
        say("\n".join(sentences), quiet=quiet)


def _counts(result: ResultFile, bits: int) -> NDArray[np.int64]:
    """(2 + bits, *grid): the feasible draws, the infeasible ones, and those of them with each bit set."""
    layout, outputs = result.layout, result.outputs or {}
    result = replace(result, outputs={name: outputs[name] for name in ("feasible", "violations")})
    counts = np.zeros((2 + bits, *layout.shape[1:], *layout.whole_shape), np.int64)
    for slab in result.slabs():
        block = result.read(slab)
        values = {name: array.reshape(len(array), -1) for name, array in block.values.items()}
        done = ((block.status == DONE) & ~block.lacking("feasible"))[:, None]
        feasible = done & (values["feasible"] == 1)
        infeasible = done & ~feasible & ~block.lacking("violations")[:, None]
        broken = (infeasible & (values["violations"].astype(np.int64) >> bit & 1 == 1) for bit in range(bits))
        for row, mask in enumerate((feasible, infeasible, *broken)):
            counts[row, ...][slab.region[1:]] += mask.reshape(slab.shape + layout.whole_shape).sum(axis=0)
    return counts
