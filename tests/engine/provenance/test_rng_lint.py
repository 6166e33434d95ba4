"""Random numbers that do not come from `rng` get a warning, and those that do get none."""

import warnings

import numpy as np
import pytest

from mcstudy import load_study

STUDY = """
import random
import numpy as np
import scipy.stats
from numpy.random import normal
import mcstudy

SHARED = np.random.default_rng(5)
DATA = SHARED.normal()
LAW = scipy.stats.rayleigh()

def fade(rng=None):
    if rng is None:
        rng = np.random.default_rng()
    return (rng or np.random.default_rng()).normal()

def simulate(rng, *, draw, given):
    {}

study = mcstudy.Study(simulate, grid={{}}, fixed={{"given": {}}}, draws=2)
"""


def said(write, body, given="0"):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        lazy = load_study(write("s.py", STUDY.format(body, given))).lazy()
        assert (lazy.status.compute(scheduler="sync") == 1).all()
    return " ".join(str(each.message) for each in seen)


@pytest.fixture(autouse=True)
def unseeded():
    """As in a fresh process."""
    before = np.random.get_bit_generator()
    np.random.set_bit_generator(np.random.MT19937())
    yield
    np.random.set_bit_generator(before)


@pytest.mark.parametrize(
    ("body", "given", "named"),
    [
        ("return {'y': SHARED.normal()}", "0", "a generator in the constant 'SHARED'"),
        (
            "return {'y': given[0].normal()}",
            "[np.random.RandomState(1)]",
            "a generator in the fixed value 'given'",
        ),
        ("return {'y': given.random()}", "random.Random(1)", "a generator in"),
        ("return {'y': np.random.normal()}", "0", "`numpy.random.normal`"),
        ("return {'y': normal()}", "0", "`np.random`"),
        ("return {'y': random.random()}", "0", "`random.random`"),
        ("import random as r; return {'y': r.gauss(0, 1)}", "0", "`random.gauss`"),
        ("return {'y': given.rvs()}", "LAW", "`given.rvs()`"),
        ("return {'y': given()}", "LAW.rvs", "global generator"),
        ("return {'y': rng.random() + np.random.default_rng().random()}", "0", "`np.random.default_rng()`"),
        ("return {'y': np.random.default_rng(given).random()}", "0", "`np.random.default_rng(given)`"),
        ("np.random.seed(0); return {'y': draw + np.random.normal()}", "0", "`numpy.random.normal`"),
    ],
)
def test_the_source_is_named_with_rng(write, body, given, named):
    text = said(write, body, given)
    assert named in text
    assert "`rng`" in text


@pytest.mark.parametrize(
    "body",
    [
        "return {'y': DATA + rng.normal()}",
        "return {'y': LAW.rvs(random_state=rng) + LAW.mean()}",
        "return {'y': fade(rng)}",
        "return {'y': np.random.default_rng(rng.integers(99)).normal()}",
        "return {'y': np.random.default_rng(draw).normal()}",
        "np.random.seed(draw); return {'y': np.random.normal()}",
    ],
)
def test_numbers_that_follow_the_draw_get_no_warning(write, body):
    assert said(write, body) == ""
