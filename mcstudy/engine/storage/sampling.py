"""A sample of the done cells on disk, spread over the draws and over the labels of every axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.storage.on_disk import OnDisk, Piece
from mcstudy.status import DONE

_SPARE_CANDIDATES = 4000


def sample_done(
    on_disk: OnDisk, layout: Layout, skipped: NDArray[np.bool_] | None, count: int
) -> list[CellBlock]:
    """Up to `count` done cells of a grid, always the same ones, with every label if they suffice."""
    rng, known = np.random.default_rng(0), layout.positions
    pieces: list[Piece] = []
    candidates: list[tuple[float, int, int, frozenset[tuple[str, Any]]]] = []
    room = count + _SPARE_CANDIDATES
    for piece, block in on_disk.blocks(values=False):
        if {*block.axes, *block.whole} != known.keys():
            continue
        usable = block.status == DONE
        for number, (name, own) in enumerate(block.axes.items()):
            usable &= np.array([label in known[name] for label in own])[block.index[:, number]]
        if skipped is not None and layout.axes.keys() <= block.axes.keys():
            usable &= ~skipped[_positions(block, layout)]
        rows = np.flatnonzero(usable)
        ranks = rng.random(len(rows))
        worst = candidates[-1][0] if len(candidates) == room else 1.0
        for at in (at for at in np.argsort(ranks)[:room] if ranks[at] < worst):
            point = zip(block.axes.items(), block.index[rows[at]], strict=True)
            cell = frozenset((name, own[position]) for (name, own), position in point)
            candidates.append((float(ranks[at]), len(pieces), int(rows[at]), cell))
        pieces.append(piece)
        candidates = sorted(candidates)[:room]
    chosen: dict[int, list[int]] = {}
    for _, number, row, _ in _new_labels_first(candidates)[:count]:
        chosen.setdefault(number, []).append(row)
    return [pieces[number].read().take(np.sort(rows)) for number, rows in chosen.items()]


def _positions(block: CellBlock, layout: Layout) -> tuple[NDArray[Any], ...]:
    """Each row's position on each of the layout's axes, or 0 for a label that it lacks."""
    index = dict(zip(block.axes, block.index.T, strict=True))
    return tuple(
        np.array([layout.positions[name].get(label, 0) for label in block.axes[name]])[index[name]]
        for name in layout.axes
    )


def _new_labels_first(candidates: list[Any]) -> list[Any]:
    """First the cells that bring a label not yet seen, then those at a grid point not yet seen."""
    labels: set[tuple[str, Any]] = set()
    points = set()
    groups: list[list[Any]] = [[], [], []]
    for candidate in candidates:
        point = candidate[-1]
        groups[(point <= labels) + (point in points)].append(candidate)
        labels |= point
        points.add(point)
    return [candidate for group in groups for candidate in group]
