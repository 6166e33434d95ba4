"""The sensing figures in force, as the tables that the kernel reads. It has a term for those in `TERMS`.

Each table is scaled so that the figure's bound is 1. An objective has no bound, and takes a typical value.
"""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mcstudy.dfrc.model import detection, estimation, figures, geometry, pattern, radar, scene, schemes
from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.errors import InputError

Tables = dict[str, Any]
"""Arrays of `kernel.loading.Setup` and numbers of `kernel.layout.Options`, by name."""

_NO_MATRIX, _NO_TABLE = np.empty((0, 0), np.complex64), np.empty((0, 0), np.float32)
_NONE_IN_FORCE: Tables = {
    **dict.fromkeys(("reference", "reference_beams"), _NO_MATRIX),
    **dict.fromkeys(("fisher", "angles", "pattern_root", "pattern_lags"), _NO_TABLE),
}
_WITH_VECTORS = ("crb", "pd_target", "pattern_error", "target_gain")
"""In the order of `Setup.vectors`."""
_MOST_PATTERN_ENTRIES = 10**7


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
    lags, root = _pattern_form(scenario.pattern, scene.transmit_array(scenario))
    targets, unit = scene.target_steering(scenario), ceiling or 1.0
    tables = {"pattern_lags": lags, "pattern_root": root / np.sqrt(unit)}
    pairs = len(targets) * (len(targets) - 1) // 2
    if pairs and scenario.pattern.cross_weight:
        tables["vectors"] = targets * (scenario.pattern.cross_weight / pairs / unit) ** 0.25
    return tables


@lru_cache(maxsize=4)
def _pattern_form(wanted: pattern.Pattern, array: geometry.Array) -> tuple[np.ndarray, Real]:
    """The lags and the root of `kernel.pattern`. Pairs share a lag if their phases agree at three angles."""
    (i, j), odd = np.tril_indices(len(array)), geometry.steering(array, [0.3719, -1.1173, 2.2361])
    phases = (odd[:, i].conj() * odd[:, j]).T @ np.exp([0, 1, 1.5])
    _, first, lag = np.unique(phases.round(9), return_index=True, return_inverse=True)
    if len(first) * len(wanted.gains) > _MOST_PATTERN_ENTRIES:
        raise InputError(
            f"The pattern's {len(wanted.gains):,} points times the array's {len(first):,} different spacings"
            f" exceed {_MOST_PATTERN_ENTRIES:,}. Use fewer points, or elements on a regular grid."
        )
    lags, directions = np.zeros((len(array), len(array))), pattern.directions(wanted, array)
    lags[i, j] = lag
    gains = 2 * np.ascontiguousarray(directions[:, i[first]] * directions[:, j[first]].conj()).view(float)
    _, sizes, rows = np.linalg.svd(pattern.residual(wanted, gains.T).T, full_matrices=False)
    return lags, (sizes[:, None] * rows)[sizes >= 1e-6 * sizes[0]] / np.sqrt(len(gains))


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
        "vector_ends": np.array([0, *itertools.accumulate(counts)], np.int64),
        "objective": float(columns.get(scenario.objective, 0)),
    }


def _single(array: np.ndarray) -> np.ndarray:
    return np.array(array, np.complex64 if array.dtype.kind == "c" else np.float32, order="C")
