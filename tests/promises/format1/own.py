"""A study whose stored results must always continue. Neither it nor they may ever change."""

import dataclasses
import functools
import time

import numpy as np
import xarray as xr

import mcstudy

GAIN = 2.0


@dataclasses.dataclass(frozen=True)
class Filter:
    pole: float

    def respond(self, value):
        return value / (1 - self.pole)


def uniform(rng, *, bits=20):
    """From the raw stream, which is the same in every NumPy."""
    return int(rng.bit_generator.random_raw()) % 2**bits / 2**bits


def shifted(value, offset):
    return GAIN * value + offset


@mcstudy.declare(whole=["level"])
def simulate(rng, *, draw, word, stage, level, taps, weights, shift):
    time.sleep(0.02)
    if (draw, word, stage.pole) == (1, "é", 0.5):
        raise ValueError("a stored failure")
    value = stage.respond(shift(uniform(rng)))
    return {
        "y": value * level + taps.sum(),
        "z": complex(value, draw),
        "count": draw,
        "even": draw % 2 == 0,
        "text": word * draw,
        "vector": value * weights,
        "solved_at": time.time(),
    }


study = mcstudy.Study(
    simulate,
    grid={"word": ["a", "é"], "stage": {"slow": Filter(0.5), "fast": Filter(0.25)}, "level": [0.25, 0.5]},
    fixed={
        "taps": np.array([1.0, 0.5]),
        "weights": xr.DataArray([1.0, 3.0], coords={"user": [1, 2]}),
        "shift": functools.partial(shifted, offset=0.125),
    },
    draws=2,
    seed=4,
)
