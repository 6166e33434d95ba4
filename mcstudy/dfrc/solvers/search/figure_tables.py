"""The sensing figures in force, as the tables that the kernel reads. It has a term for those in `TERMS`.

Each table is scaled so that the figure's bound is 1. An objective has no bound, and takes a typical value.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mcstudy.dfrc.model import detection, estimation, figures, geometry, pattern, radar, scene, schemes
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import record

Tables = dict[str, Any]
"""Arrays of `kernel.loading.Setup` and numbers of `kernel.layout.Options`, by name."""

_NO_MATRIX, _NO_TABLE = np.empty((0, 0), np.complex64), np.empty((0, 0), np.float32)
_NONE_IN_FORCE: Tables = {
    **dict.fromkeys(("reference", "reference_beams"), _NO_MATRIX),
    **dict.fromkeys(("fisher", "angles", "pattern_root"), _NO_TABLE),
}
_WITH_VECTORS = ("crb", "pd_target", "pattern_error", "target_gain")
"""In the order of `Setup.vectors`."""
_UNEXPLAINED = 1e-10
"""The share of a gain's squared size that the chosen angles of a pattern may leave unexplained."""


def _mismatch(scenario: Scenario, tau: float | None) -> Tables:
    tables: Tables = {"reference": radar.unit_reference(scenario)}
    if scenario.norm == "frobenius" or radar.is_white(scenario):
        return tables
    if scenario.reference is None:
        return tables | {"reference_beams": radar.reference_beams(scenario).T}
    return tables | {"whole_reference": 1.0}


def _crb(scenario: Scenario, ceiling: float | None) -> Tables:
    """With D_i = G_i B^H, the Fisher matrix is F_ij = Re tr(G_j^H G_i Y). See `kernel.estimation`."""
    steering, unknown = scene.target_steering(scenario), estimation.estimated(scenario)
    turned = (estimation.phase_slopes(scenario)[..., : scenario.antennas] * steering)[unknown]
    basis = np.linalg.qr(np.concatenate([steering, turned]).T)[0]
    factors = (
        estimation.partials(scenario) @ basis * np.sqrt(2 * radar.energy(scenario) / scene.noise_w(scenario))
    )
    flat = factors.reshape(len(factors), -1)
    white = (flat @ flat.conj().T).real
    sizes = np.sqrt(white.diagonal() + 1e-300)
    whitening = (
        np.linalg.inv(np.linalg.cholesky(white / sizes / sizes[:, None] + 1e-12 * np.eye(len(white)))) / sizes
    )
    factors, (i, j) = (whitening @ flat).reshape(factors.shape), np.tril_indices(len(white))
    forms = factors[j].conj().mT @ factors[i]
    forms = (forms + forms.conj().mT) / 2
    angles = whitening[:, : estimation.directions(scenario)].T
    unit = len(angles) * ceiling if ceiling else (angles**2).sum()
    fisher = (forms.real - forms.imag).reshape(len(i), -1)
    # The clip matters only for an angle that the arrays cannot see, where every bound is out of reach.
    return {"vectors": basis.T, "fisher": fisher, "angles": np.clip(angles / np.sqrt(unit), -1e9, 1e9)}


def _pd_target(scenario: Scenario, floor: float | None) -> Tables:
    """The gain that min_pd asks of each symbol for the weakest echo, and the curvature of `kernel.detection`.

    The curvature matches what the detector loses when half the symbols gain what the others give up.
    """
    gains, symbols = detection.least_gains(scenario) / scenario.symbols, schemes.free_symbols(scenario)
    if not gains.all():
        return {}
    least, half, step, bend = gains.max(), symbols // 2, 0.3, 0.0
    if half:
        changes = np.zeros((symbols, 3))
        changes[:, 1], changes[:half, 2], changes[half : 2 * half, 2] = -0.01, step, -step
        amplitude = abs(scene.reflections(scenario)).min()
        even, weaker, uneven = np.log(detection.miss_at_gains(scenario, least * (1 + changes), amplitude))
        if weaker > even:
            bend = min(0.01 * (uneven - even) / (weaker - even) / (half * step**2 / symbols), 0.9)
    return {
        "vectors": scene.target_steering(scenario) * np.sqrt(least / gains)[:, None],
        "gain_floor": least / scenario.antenna_power_w,
        "curvature": bend / (1 - bend) if bend > 0.02 else 0.0,
    }


def _target_gain(scenario: Scenario, floor: float | None) -> Tables:
    unit = floor / scenario.antenna_power_w if floor else scenario.antennas
    return {"vectors": scene.target_steering(scenario) / np.sqrt(unit)}


def _pattern_error(scenario: Scenario, ceiling: float | None) -> Tables:
    assert scenario.pattern is not None
    chosen, root = _reduced_pattern(scenario.pattern, scene.transmit_array(scenario))
    targets, unit = scene.target_steering(scenario), ceiling or 1.0
    pairs = len(targets) * (len(targets) - 1) // 2
    if pairs and scenario.pattern.cross_weight:
        chosen = np.concatenate([chosen, targets * (scenario.pattern.cross_weight / pairs / unit) ** 0.25])
    return {"vectors": chosen, "pattern_root": root / np.sqrt(unit)}


@lru_cache(maxsize=4)
def _reduced_pattern(wanted: pattern.Pattern, array: geometry.Array) -> tuple[Complex, Real]:
    """Steering vectors whose gains g fix all others, and the upper triangular root of the error g^T Q g.

    They are the pivots of a Cholesky factorisation of the matrix |a_i^H a_j|^2.
    """
    directions = pattern.directions(wanted, array)
    most = min(len(directions), len(array) ** 2)
    factor, left, chosen = np.zeros((most, len(directions))), np.ones(len(directions)), list[int]()
    while len(chosen) < most and left[pivot := int(left.argmax())] > _UNEXPLAINED:
        earlier = factor[: len(chosen)]
        column = abs(directions @ directions[pivot].conj() / len(array)) ** 2 - earlier[:, pivot] @ earlier
        factor[len(chosen)] = column = column / np.sqrt(left[pivot])
        left -= column**2
        chosen.append(pivot)
    factor = factor[: len(chosen)]
    interpolation = np.linalg.solve(factor[:, chosen], factor)
    root = np.linalg.qr(pattern.residual(wanted, interpolation).T, mode="r") / np.sqrt(len(directions))
    return directions[chosen], root


TERMS: dict[str, Callable[[Scenario, float | None], Tables]] = {
    "mismatch": _mismatch,
    "crb": _crb,
    "pd_target": _pd_target,
    "target_gain": _target_gain,
    "pattern_error": _pattern_error,
    "metric": lambda scenario, ceiling: {},  # `own_figure.py` answers the kernel's calls instead.
}
_COLUMNS = {"crb": record.CRB, "pattern_error": record.PATTERN_ERROR, "metric": record.METRIC}
OBJECTIVES = (*_COLUMNS, "target_gain")


def of(scenario: Scenario, names: list[str]) -> Tables:
    """The tables of the figures `names`, in single precision. A limit on the objective itself needs none."""
    bounds, tables, vectors = figures.bounds(scenario) | {scenario.objective: None}, dict(_NONE_IN_FORCE), {}
    for name in names:
        for key, value in TERMS[name](scenario, bounds[name]).items():
            if key == "vectors":
                vectors[name] = value
            else:
                tables[key] = _single(value) if isinstance(value, np.ndarray) else float(value)
    counts = [len(vectors.get(name, ())) for name in _WITH_VECTORS]
    stacked = [vectors[name] for name in _WITH_VECTORS if name in vectors]
    columns = _COLUMNS | {"target_gain": record.DETECTION + counts[1]}
    return tables | {
        "vectors": _single(np.concatenate(stacked)) if stacked else _NO_MATRIX,
        "vector_ends": np.cumsum([0, *counts], dtype=np.int64),
        "objective": float(columns.get(scenario.objective, 0)),
    }


def _single(array: np.ndarray) -> np.ndarray:
    return np.array(array, np.complex64 if np.iscomplexobj(array) else np.float32, order="C")
