"""The first edition still gives the digests that release 0.1 stored, so that its results continue."""

import json
from pathlib import Path

from mcstudy import load_study

HELPERS = {
    "lab/__init__.py": "GAIN = 2.0\n",
    "lab/radar.py": "def echo(x):\n    from . import late\n    return late.SHIFT * x\n",
    "lab/late.py": "SHIFT = 3\n",
    "numerics.py": "'Text.'\nA = f'{1}'\n",
}
STUDY = """
import dataclasses, functools, math
from pathlib import Path
import numpy as np
import pandas as pd
import xarray as xr
import mcstudy
import lab

@dataclasses.dataclass
class Link:
    noise: float

    @property
    def level(self):
        return self.noise

    @functools.cached_property
    def twice(self):
        return 2 * self.noise

    @classmethod
    def quiet(cls):
        return cls(0)

    def __call__(self):
        return 1

@functools.cache
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

def make(bias):
    def biased(x, slope=7, *, floor=0.5):
        return slope * x + bias + floor
    return biased

ONE, TWO = make(1), make(2)
LOOP = [np.float32(0.5), 4.0, 1e300, 2j, b"x", range(3), None, {3, 1}, {"b": (1,), "a": math.sqrt}, np.sin]
LOOP.append(LOOP)
SPREAD = np.vectorize(factorial)

@mcstudy.declare(code=["numerics"])
def simulate(rng, **given):
    import numerics
    return {"y": lab.GAIN + lab.radar.echo(1) + ONE(1) + TWO(1) + SPREAD(3) + np.pi + numerics.A + LOOP}

study = mcstudy.Study(
    simulate, grid={"rule": ["plain", factorial], "taps": {1.5: (1, 2)}}, draws=1, seed=3,
    fixed={
        "small": np.arange(3), "large": np.arange(2000.0), "scalar": np.array(1.5), "count": 4, "word": "é",
        "array": xr.DataArray([0.25j], {"user": [1]}), "table": pd.DataFrame({"a": [1]}),
        "file": Path(__file__).with_name("h.mat"), "link": Link(0.1), "call": Link(0.2).__call__,
        "part": functools.partial(make, bias=3), "spread": SPREAD,
    },
)
"""


def test_every_kind_of_part_has_its_released_digest(write, stored):
    for name, text in HELPERS.items():
        write(name, text)
    scopes = stored(load_study(write("s.py", STUDY)), first_edition=True).scopes
    del scopes[""]["the NumPy version"]
    assert scopes == json.loads(Path(__file__).with_name("first_edition.json").read_text("utf-8"))
