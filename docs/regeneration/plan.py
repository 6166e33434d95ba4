"""What is published: each file, the study behind it, and its draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import mcstudy
from mcstudy.dfrc.solvers.rounding import THRESHOLDS

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Entry:
    """data/published/`name`.nc: the study studies/`source`.py with `changes`."""

    name: str
    source: str
    draws: int
    report: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    uses_sdr: bool = False
    is_quick: bool = True
    """Whether the quick mode runs it."""
    unpublished: tuple[str, ...] = ()
    """Outputs that are left out of the file, for its size."""


_MINOR = (
    *("user_rates", "common_rate", "pd_target", "target_gain", "worst_user_rate_holdout"),
    *("utility", "utility_per_w", "utility_holdout"),
)
_ALL_ON = {"solver": ["all_on"], "scheme": ["rsma"], "bits": [4], "threshold": [0.5]}
_RELAXED = {"solver": ["relaxed"], "refit": False, "reflection": 0.1}
# The paper's whole procedure: the best of three starts, three penalties and every threshold.
_SDR = {"solver": ["sdr"], "zeta": [1.0, 10.0, 20.0], "reflection": 0.1, "extras": ("time",)}
_SDR_DETECTION = _SDR | {"start": ["chirp", "zf_0.5", "zf_0.7"]}
_SDR_TRACKING = _SDR | {"start": ["steering", "zf_0.5", "zf_0.7"], "extras": ("time", "beampattern")}
_SDR_DRAWS = 5
"""A draw of the three grids is 252 solves, and about 22 minutes on one core."""


def _sweep(name: str, draws: int, report: str, **changes: Any) -> Entry:
    source, _, solver = name.partition("_")
    return Entry(name, source, draws, report, changes, uses_sdr=solver == "sdr", unpublished=_MINOR)


def _example(name: str, draws: int, report: str | None = None) -> Entry:
    return Entry(name, name, draws, report or name, is_quick=False)


ENTRIES = (
    _example("ber", 100, "default"),
    _example("max_min", 100),
    _example("rate_region", 100),
    _example("power", 30),
    _example("crb_limit", 30),
    _example("crb_sinr", 50, "sensing"),
    _example("three_beams", 20, "sensing"),
    _example("clutter", 30, "sensing"),
    _example("own_method", 20, "default"),
    _example("hardware", 20),
    _example("bound", 20),
    Entry("radar_streams", "radar_streams", 20, "radar_streams", is_quick=False, unpublished=_MINOR),
    Entry("similarity", "similarity", 30, "similarity"),
    Entry("bits", "bits", 30, "bits"),
    _sweep("detection", 100, "detection"),
    _sweep("tracking", 100, "tracking"),
    _sweep("detection_all_on", 30, "detection", **_ALL_ON),
    _sweep("tracking_all_on", 30, "tracking", **_ALL_ON),
    _sweep("detection_relaxed", 50, "detection_as_paper", **_RELAXED),
    _sweep("tracking_relaxed", 50, "tracking_as_paper", **_RELAXED),
    # The paper has four-user results for 4 bits only.
    _sweep("k4_relaxed", 50, "detection_as_paper", **_RELAXED, bits=[4]),
    _sweep("similarity_relaxed", 30, "similarity", **_RELAXED, threshold=list(THRESHOLDS)),
    Entry("runtime", "runtime", 5, "runtime", uses_sdr=True),
    # Its 4-bit half is part of the runtime study, and is taken from there.
    Entry("convergence", "convergence", 5, "convergence", {"bits": [8]}, uses_sdr=True),
    _sweep("k4", 100, "detection"),
    _sweep("detection_sdr", _SDR_DRAWS, "detection_as_paper", **_SDR_DETECTION, tau=[3.0, 7.0]),
    _sweep("tracking_sdr", 9, "tracking_as_paper", **_SDR_TRACKING, tau=[50.0, 80.0], bits=[4]),
    _sweep("k4_sdr", _SDR_DRAWS, "detection_as_paper", **_SDR_DETECTION, tau=[7.0], bits=[4]),
)

_QUICK = {"symbols": 4, "csit_samples": 4}
_QUICK_SDR: dict[str, Any] = {
    "antennas": 3,
    "symbols": 1,
    "csit_samples": 2,
    "tau": {"detection": 0.04, "tracking": 0.1},
    "ao_tolerance": 1.0,
    "sdr_tolerance": 1.0,
    "admm_tolerance": 1.0,
}


def study(entry: Entry, *, draws: int | None, quick: bool) -> "mcstudy.Study":
    """The study of `entry`. A quick one has two draws, a short pulse and two values of each long axis."""
    full = mcstudy.load_study(ROOT / "studies" / f"{entry.source}.py").replace(**entry.changes)
    if not quick:
        return full.replace(draws=draws or entry.draws)
    if "start" in full.grid:
        # A corner of the procedure, with a floor that so small an array can reach.
        taus = [0.1, 0.12] if full.fixed["mode"] == "tracking" else [0.04]
        point = {"tau": taus, "zeta": [10.0], "csit_error": [0.2], "bits": [4]}
        tries = {"start": list(full.grid["start"])[:2], "min_rate": 0.1}
        return full.replace(draws=draws or 1, **_QUICK_SDR | point | tries)
    if entry.uses_sdr:
        return full.replace(draws=draws or 1, **_QUICK_SDR)
    small: dict[str, Any] = {}
    if "bits" in full.grid:
        small["bits"] = [bits for bits in full.grid["bits"] if bits in (4, 8)]
    # The reference covariance grows with the pulse, and tau with its square.
    shrink = (_QUICK["symbols"] / mcstudy.dfrc.Scenario().symbols) ** 2
    small["tau"] = shrink * (np.array(full.grid["tau"])[[0, -1]] if "tau" in full.grid else full.fixed["tau"])
    return full.replace(draws=draws or 2, **_QUICK, **small)
