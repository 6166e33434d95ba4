"""What the study's own code fills is no change, and what a user puts there is one."""

import cvxpy as cp
import pytest

from mcstudy import Study, load_study

STUDY = """
import cvxpy as cp
import mcstudy

START = 1.0
MEMO = {"seed": START}
TABLE = {"a": 1}
LAZY = None
X, P = cp.Variable(), cp.Parameter(value=4.0)
PROBLEM = cp.Problem(cp.Minimize(cp.abs(X - P)))

class Array:
    def __init__(self):
        self._steering, self._gain, self.table = {}, None, {}

    def steering(self, angle):
        try:
            return self._steering[angle]
        except KeyError:
            self._steering[angle] = 2 * angle
            return self._steering[angle]

    def gain(self):
        if self._gain is None:
            self._gain = 3
        return self._gain

    def add(self, name, value):
        self.table[name] = value

ARRAY = Array()

def remembering(function):
    seen = {}
    return lambda n: seen.get(n) or seen.setdefault(n, function(n))

@remembering
def double(n):
    return 2 * n

def triple(n, known={}):
    if n not in known:
        known[n] = 3 * n
    return known[n]

def lazy():
    global LAZY
    if LAZY is None:
        LAZY = [5]
    return LAZY[0]

def simulate(rng, *, n, solve=False):
    if solve:
        P.value = float(n)
        PROBLEM.solve()
    y = MEMO.setdefault(n, n) + TABLE.get(n, 0) + ARRAY.steering(n) + ARRAY.gain() + ARRAY.table.get(n, 0)
    return {"y": y + double(n) + triple(n) + lazy() + (X.value or 0)}

study = mcstudy.Study(simulate, grid={"n": [1]}, draws=1)
"""


@pytest.fixture
def study(write):
    return load_study(write("s.py", STUDY))


def test_filling_and_emptying_caches_continues_with_a_word(study, stored, write):
    empty = stored(study)
    for n in range(50):
        study.function(None, n=n, solve=n == 2)
    full = stored(study)
    with pytest.warns(
        UserWarning, match="The entries of 'LAZY', 'MEMO', '_gain', '_steering', 'known', 'seen' are"
    ):
        assert empty.refusal(study) is None
    with pytest.warns(UserWarning, match="no change"):
        assert full.refusal(load_study(write("s.py", STUDY))) is None


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("MEMO[1] = 9", "an entry of 'MEMO' changed from 1 to 9"),
        ("MEMO[45] = 9", "an entry of 'MEMO' changed"),
        ("LAZY[0] = 9", "an entry of 'LAZY' changed"),
        ("ARRAY._gain = 9", "an entry of '_gain' changed from 3 to 9"),
        ("ARRAY._steering[1] = 9", "an entry of '_steering' changed from 2 to 9"),
        ("TABLE[1] = 9", "the constant 'TABLE' changed"),
        ("ARRAY.add(1, 9)", "the constant 'ARRAY' changed"),
    ],
)
def test_a_value_that_is_set_by_hand_is_a_change(study, stored, statement, named):
    for n in range(50):
        study.function(None, n=n)
    before = stored(study)
    exec(statement, study.function.__globals__)
    assert before.refusal(study).startswith(named)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('{"seed": START}', '{"seed": START, 1: 9}'),
        ("START = 1.0", "START = 2.0"),
        ("TABLE = ", "MEMO[1] = 9\nTABLE = "),
        ("TABLE = ", "MEMO.update({1: 9})\nTABLE = "),
        ("LAZY = None", "LAZY = [9]"),
        ("value=4.0", "value=5.0"),
        ("known={}", "known={1: 9}"),
        ("{}, None, {}", "{}, 9, {}"),
        ("ARRAY = Array()", "ARRAY = Array()\nARRAY._gain = 9"),
        ("ARRAY = Array()", "ARRAY = Array()\nARRAY._steering[1] = 9"),
        ("seen = {}", "seen = {1: 9}"),
    ],
)
def test_an_edit_to_what_a_cache_starts_with_is_a_change(study, stored, write, old, new):
    assert "changed" in stored(study).refusal(load_study(write("s.py", STUDY.replace(old, new))))


def test_the_data_that_cells_leave_in_a_cached_problem_is_no_change(stored):
    problems = {}

    def function(rng, *, n):
        if 0 not in problems:
            problems[0] = cp.Problem(cp.Minimize(cp.abs(cp.Variable() - cp.Parameter())))
        problems[0].parameters()[0].value = n
        return {"y": n}

    study = Study(function, grid={"n": [1]}, draws=1)
    function(None, n=1)
    before = stored(study)
    function(None, n=2)
    assert before.refusal(study) is None
