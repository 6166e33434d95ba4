"""The judge's designs, kept between runs. Each is scored afresh, so no stored figure is trusted."""

import dataclasses
import hashlib
from pathlib import Path

import numpy as np

from mcstudy import dfrc

from .search import search, worth

FOLDER = Path(__file__).parents[3] / "data" / "judge"


def _path(scenario, channels):
    """Named after the channels and the fields that are not at their default, so new fields change no name."""
    default = dfrc.Scenario()
    names = sorted(field.name for field in dataclasses.fields(scenario))
    changed = [
        (name, getattr(scenario, name)) for name in names if getattr(scenario, name) != getattr(default, name)
    ]
    rounded = channels.astype(np.complex64)
    return FOLDER / f"{hashlib.sha256(repr(changed).encode() + rounded.tobytes()).hexdigest()[:24]}.npz"


def is_stored(scenario, channels):
    return _path(scenario, channels).exists()


def judged(scenario, channels, searches=1):
    """The best feasible design of at least `searches` searches from different seeds, or None."""
    path, best, done = _path(scenario, channels), None, 0
    if path.exists():
        with np.load(path) as stored:
            done = int(stored["searches"])
            if "precoders" in stored:
                best = dfrc.evaluate(scenario, channels, stored["precoders"], stored["active"])
    for seed in range(done, searches):
        found = search(scenario, channels, np.random.default_rng(seed))
        best = max(best, found, key=lambda design: worth(scenario, design))
        arrays = {} if best is None else {"precoders": best.precoders, "active": best.active}
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(path.with_suffix(".part.npz"), searches=seed + 1, **arrays)
        path.with_suffix(".part.npz").replace(path)
    return best
