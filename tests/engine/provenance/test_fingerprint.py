"""What counts as a change of a study, and what does not."""

import dataclasses
import functools
import random
from pathlib import Path

import pytest
from scipy import stats

from mcstudy import Study, declare, dfrc, load_study
from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.provenance.staleness import in_words, unaccepted
from mcstudy.study import definition_of

HELPERS = """
GAIN = 2.0
UNUSED = 1

def scale(x):
    return GAIN * x
"""
LATE = "SHIFT = 10\n"
STUDY = '''
import dataclasses, functools
from pathlib import Path
import numpy as np
import xarray as xr
import mcstudy
import helpers

OFFSET = 3
TABLE = np.arange(5000.0)
HERE = Path(__file__).parent

@dataclasses.dataclass(frozen=True)
class Model:
    power: float

    def apply(self, x):
        return x ** self.power

@functools.cache
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

def rule(x, slope=7):
    return slope * x

def make(bias):
    return lambda x: x + bias

biased = make(11)

def simulate(rng, *, how, model, channels):
    """A docstring."""
    from late import SHIFT
    # A comment.
    y = helpers.scale(rng.normal()) + OFFSET + SHIFT + TABLE[1] + factorial(3) + HERE.exists()
    return {"y": biased(model.apply(np.abs(y)))}

def report(ds, folder):
    print("old report")

study = mcstudy.Study(
    simulate, grid={"how": ["plain", rule]}, draws=2, seed=1, reports=[report],
    fixed={"model": Model(1.5), "channels": xr.DataArray([0.25j], dims="user")},
)
'''


def change_after(write, old, new, folder="first"):
    def load(folder, edit):
        for name, text in {"helpers.py": HELPERS, "late.py": LATE, "s.py": STUDY}.items():
            path = write(f"{folder}/{name}", edit(text))
        return fingerprint(definition_of(load_study(path)).caller)[0]

    assert old in HELPERS + LATE + STUDY
    before = load("first", lambda text: text)
    entry = unaccepted([before], load(folder, lambda text: text.replace(old, new)), [])
    return entry and in_words(entry)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("rng.normal()", "rng.random()", "the function 'simulate' changed"),
        ("GAIN * x", "GAIN + x", "the helper 'scale' changed"),
        ("GAIN = 2.0", "GAIN = 2.5", "the constant 'GAIN' changed from 2 to 2.5"),
        ("OFFSET = 3", "OFFSET = 4", "the constant 'OFFSET' changed from 3 to 4"),
        ("SHIFT = 10", "SHIFT = 20", "the constant 'late.SHIFT' changed from 10 to 20"),
        ("arange(5000.0)", "ones(5000)", "the constant 'TABLE' changed"),
        ("n < 2", "n < 3", "the helper 'factorial' changed"),
        ("make(11)", "make(12)", "the constant 'bias' changed from 11 to 12"),
        ("x ** self.power", "x * self.power", "the helper 'Model.apply' changed"),
        ("Model(1.5)", "Model(2.5)", "the fixed value 'model' changed"),
        ("0.25j", "0.75j", "the fixed value 'channels' changed"),
        ("slope=7", "slope=8", "the helper 'rule' of how='rule' changed"),
        ("seed=1", "seed=2", "the seed changed from 1 to 2"),
    ],
)
def test_a_change_is_named(write, old, new, named):
    assert change_after(write, old, new) == named


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# A comment.", "# Another,\n\n    # and longer."),
        ('"""A docstring."""', ""),
        ("def scale(x):", "def scale(\n    x: float,\n) -> float:"),
        ("UNUSED = 1", "UNUSED = 2"),
        ("old report", "new report"),
        ('["plain", rule]', '["plain", "other"]'),
        ("draws=2", "draws=9"),
    ],
)
def test_comments_reports_the_grid_and_the_folder_do_not_count(write, old, new):
    assert change_after(write, old, new, folder="moved") is None


def test_a_scipy_distribution_counts_by_its_parameters_alone():
    def parts(scale):
        stats.norm.rvs()  # Moves the global generator that every distribution refers to.
        return fingerprint(
            definition_of(
                Study(lambda rng, law: {}, grid={}, fixed={"law": stats.norm(0, scale)}, draws=1)
            ).caller
        )

    assert parts(1) == parts(1) != parts(2)


def test_code_without_a_source_file_still_counts():
    def parts(text):
        namespace = {}
        exec(text, namespace)
        return fingerprint(definition_of(Study(namespace["f"], grid={}, draws=1)).caller)[0]

    plain = parts("def f(rng): return {'y': rng.normal(loc=1)}")
    assert plain == parts("def f(rng):\n  'Text.'\n  # More.\n  return {'y': rng.normal(loc=1)}")
    assert plain != parts("def f(rng): return {'y': rng.normal(scale=1)}")


def test_declared_code_counts_without_its_comments(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    study = Study(declare(code=["numerics"])(lambda rng: {}), grid={}, draws=1)
    write("numerics/__init__.py", "")
    found = []
    for text in ("A = 1", "'Text.'\nA = 1  # More.", "A = 2"):
        write("numerics/core.py", text)
        found.append(fingerprint(definition_of(study).caller)[0])
    assert found[0] == found[1]
    assert in_words(unaccepted(found[:1], found[2], [])) == "the code of numerics.core changed"


def test_a_function_that_calls_the_radio_model_depends_on_its_code():
    def function(rng):
        from mcstudy import dfrc

        return {"y": dfrc.Scenario().tau}

    assert (
        "the code of mcstudy.dfrc.model.rates"
        in fingerprint(definition_of(Study(function, grid={}, draws=1)).caller)[0]["+"]
    )


def test_every_file_of_the_model_and_the_solvers_counts_for_a_radio_study(stored, monkeypatch):
    study, root = Study(dfrc.simulate, grid={}, draws=1), Path(dfrc.__file__).parent
    before = stored(study)
    for file in (*root.glob("model/**/*.py"), *root.glob("solvers/**/*.py"), root / "simulate.py"):
        module = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        assert f"the code of mcstudy.dfrc.{module}" in before.scopes["+"]
    read = Path.read_bytes
    edited = root / "solvers" / "dispatch.py"
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"\nEDIT = 1" * (path == edited))
    assert before.refusal(study) == "mcstudy was updated, in its module mcstudy.dfrc.solvers.dispatch"


def test_pythons_own_generator_is_no_change(stored):
    def function(rng):
        return {"y": gauss(0, 1)}

    study, gauss = Study(function, grid={}, draws=1), random.gauss
    with pytest.warns(UserWarning, match="a generator in the constant 'gauss'"):
        before = stored(study)
    gauss(0, 1)
    with pytest.warns(UserWarning, match="`rng`"):
        assert before.refusal(study) is None


def test_deeply_linked_and_circular_values_run(run):
    @dataclasses.dataclass
    class Node:
        after: object

    loop = {"chain": functools.reduce(lambda rest, _: Node(rest), range(1500), None)}
    loop["loop"] = loop
    study = Study(lambda rng, x: {"y": x["loop"] is x}, grid={}, fixed={"x": loop}, draws=2)
    assert run(study).y.all()
