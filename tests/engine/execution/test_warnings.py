"""A warning that cells raise comes once in a run, with its first cell, and under the user's filters."""

import subprocess
import sys
import warnings

import pytest

from mcstudy import Study

SCRIPT = """
import warnings, mcstudy
def cell(rng, x):
    warnings.warn(f"The echo is {rng.random():.3f}.")
    return {"y": x}
study = mcstudy.Study(cell, grid={"x": [1]}, draws=40)
if __name__ == "__main__":
    study.run("s.nc", workers=1, report=False, quiet=True)
"""


class WeakEcho(UserWarning):
    pass


class Fussy(WeakEcho):
    def __init__(self, low, high):
        super().__init__(f"Between {low} and {high}.")


def noisy(rng, *, x):
    if x > 1:
        warnings.warn(f"The echo is {rng.random()}.", WeakEcho, stacklevel=1)
        warnings.warn(Fussy(0, rng.random()), stacklevel=1)
    return {"y": x}


@pytest.fixture(params=["run", "threads"])
def solve(request, run):
    study, names = Study(noisy, grid={"x": [1, 2]}, draws=20), iter("abc")
    if request.param == "run":
        return lambda: run(study, f"{next(names)}.nc")
    return lambda: study.lazy().compute(scheduler="threads", num_workers=4)


def test_each_line_warns_once_in_each_run_with_its_class_and_cell(solve):
    show = warnings.showwarning
    with warnings.catch_warnings(record=True, action="default") as seen:
        for runs in (1, 2):
            assert (solve().status == 1).all()
            assert [each.category for each in seen] == [WeakEcho] * 2 * runs
    assert sorted(str(each.message)[:7] for each in seen[:2]) == ["Between", "The ech"]
    assert all(str(each.message).endswith("x=2.)") for each in seen)
    assert warnings.showwarning is show


@pytest.mark.parametrize("rule", [{"category": WeakEcho}, {"message": "The echo|Bet"}, {"module": __name__}])
def test_a_filter_silences_it(solve, rule):
    with warnings.catch_warnings(record=True, action="always") as seen:
        warnings.filterwarnings("ignore", **rule)
        solve()
    assert seen == []


def test_a_filter_turns_it_into_an_error(run):
    study = Study(noisy, grid={"x": [1, 2]}, draws=2)
    for solve in (lambda: run(study), lambda: study.lazy().compute(scheduler="sync")):
        with warnings.catch_warnings(action="error", category=WeakEcho), pytest.raises(WeakEcho):
            solve()


def test_a_lazy_result_on_a_cluster_warns_its_client(client, until):
    lazy = Study(noisy, grid={"x": [1, 2]}, draws=5).lazy()
    with warnings.catch_warnings(record=True, action="always") as seen, client.as_current():
        lazy.y.mean().compute(scheduler=client)
        until(lambda: len(seen) >= 2)
    assert [each.category for each in seen] == [WeakEcho] * 2


@pytest.mark.parametrize("words", [["s.py"], ["-m", "mcstudy", "run", "s.py", "-q", "--no-report"]])
def test_a_terminal_gets_one_plain_line(write, words):
    folder = write("s.py", SCRIPT).parent
    told = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True, check=True)
    (line,) = told.stderr.splitlines()
    assert "Warning: The echo is 0." in line
    assert "(First in the cell draw=" in line
