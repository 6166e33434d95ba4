"""The study behind the stored samples. Neither it nor they may ever change."""

import xarray as xr

import mcstudy

SCALE = 0.5


@mcstudy.declare(whole=["level"])
def simulate(rng, *, draw, word, level, gain):
    if (draw, word) == (1, "é"):
        raise ValueError("a stored failure")
    return {
        "value": SCALE * gain * draw + level,
        "bits": int(rng.bit_generator.random_raw()) % 1000,
        "even": draw % 2 == 0,
        "text": word * draw,
        "vector": xr.DataArray([draw, 1j], coords={"user": [1, 2]}),
    }


study = mcstudy.Study(simulate, grid={"word": ["a", "é"], "level": [0.25, 0.5]}, fixed={"gain": 4}, draws=3)
