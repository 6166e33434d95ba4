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


_PAPER = {"solver": ["relaxed"], "refit": False}

ENTRIES = (
    Entry("detection", "detection", 100, "detection"),
    Entry("detection_paper", "detection", 100, "detection_as_paper", _PAPER),
    Entry("tracking", "tracking", 100, "tracking"),
    Entry("tracking_paper", "tracking", 100, "tracking_as_paper", _PAPER),
    # The paper has four-user results for 4 bits only.
    Entry("k4_paper", "k4", 100, "detection_as_paper", _PAPER | {"bits": [4]}),
    Entry("similarity", "similarity", 30, "similarity"),
    Entry("similarity_paper", "similarity", 30, "similarity", _PAPER | {"threshold": list(THRESHOLDS)}),
    Entry("bits", "bits", 30, "bits"),
    Entry("runtime", "runtime", 5, "runtime", uses_sdr=True),
    # Its 4-bit half is part of the runtime study, and is taken from there.
    Entry("convergence", "convergence", 5, "convergence", {"bits": [8]}, uses_sdr=True),
    Entry("k4", "k4", 100, "detection"),  # Last, because it is the longest by far.
)

_QUICK = {"symbols": 4, "csit_samples": 4}
_QUICK_SDR = {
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
    if entry.uses_sdr:
        return full.replace(draws=draws or 1, **_QUICK_SDR)
    ends = {name: list(full.grid[name]) for name in ("tau", "bits") if name in full.grid}
    small: dict[str, Any] = {name: sorted({labels[0], labels[-1]}) for name, labels in ends.items()}
    # The reference covariance grows with the pulse, and tau with its square.
    shrink = (_QUICK["symbols"] / mcstudy.dfrc.Scenario().symbols) ** 2
    small["tau"] = shrink * np.array(small["tau"]) if "tau" in small else shrink * full.fixed["tau"]
    return full.replace(draws=draws or 2, **_QUICK, **small)
