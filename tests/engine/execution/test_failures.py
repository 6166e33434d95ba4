"""A failure marks its own cell and no other."""

import os
import signal
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from mcstudy import Study, declare
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.storage.tally import Counts

pytestmark = pytest.mark.filterwarnings("ignore:.*cells failed")


def fragile(rng, *, draw, how, log):
    with Path(log).open("a") as file:
        print(draw, how, file=file)
    if draw == 7 and not Path(log).with_name("repaired").exists():
        if how == "raise":
            raise ValueError("bad [bold]luck")
        if how == "exit":
            sys.exit(3)
        if how == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if how == "hang":
            sum(range(10**13))  # Holds the interpreter, as compiled code does.
    return {"y": draw}


def test_exceptions_and_crashes_fail_their_cell_alone_and_can_be_retried(run, calls, tmp_path):
    study = Study(
        fragile, grid={"how": ["raise", "exit", "crash", "well"]}, fixed={"log": calls.path}, draws=30
    )
    with pytest.warns(UserWarning, match="3 cells failed"):
        result = run(study, scheduler=None, workers=1)
    assert result.failure.sel(draw=7).values.tolist() == [
        "ValueError: bad [bold]luck",
        "SystemExit: 3",
        "The worker process crashed with SIGKILL.",
        "",
    ]
    assert np.argwhere(result.status.values != 1).tolist() == [[7, 0], [7, 1], [7, 2]]
    assert ((result.y == result.draw) | (result.status == 2)).all()

    calls.take()
    (tmp_path / "repaired").touch()
    assert run(study).equals(result)
    assert calls.take() == []
    result = run(study, retry_failed=True)
    assert sorted(calls.take()) == ["7 crash", "7 exit", "7 raise"]
    assert (result.status == 1).all()
    assert "failure" not in result


def test_the_time_limit_stops_a_cell_that_never_yields(run, calls):
    result = run(Study(fragile, grid={"how": ["hang"]}, fixed={"log": calls.path}, draws=40), time_limit_s=2)
    assert np.flatnonzero(result.status != 1).tolist() == [7]
    assert result.failure.sel(draw=7).item() == "The cell passed the time limit of 2 s."


def test_preparing_does_not_count_against_the_time_limit(run):
    def load(values):
        os.environ["KERNEL_OF"] = str(os.getpid())

    function = declare(prepare=load)(lambda rng: {"warm": os.environ.get("KERNEL_OF") == str(os.getpid())})
    assert run(Study(function, grid={}, draws=1), time_limit_s=60).warm


def test_a_broken_function_stops_early_and_its_repair_needs_no_restart(run, tmp_path):
    def broken(rng, *, x):
        return {"y": x.missing}

    with pytest.raises(RuntimeError, match=r"(?s)first 16 cells all failed.*in broken.*x\.missing"):
        run(Study(broken, grid={"x": range(100)}, draws=100))
    assert read_status(tmp_path / "result.nc").counts() == Counts(0, 16, 9984)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert run(Study(lambda rng, x: {"y": x}, grid={"x": range(100)}, draws=1)).y.sum() == 4950


def test_failures_in_the_first_corner_of_the_grid_do_not_stop_the_run(run):
    result = run(Study(lambda rng, a, b: {"y": 1 / a}, grid={"a": [0, 1], "b": range(100)}, draws=1))
    assert (result.status == 2).sum("b").values.tolist() == [[100, 0]]
