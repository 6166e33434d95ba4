"""Outputs name what they need beside them, and a run says why no draw is feasible."""

import numpy as np
import pytest

from mcstudy import InputError, Output, Study, declare
from mcstudy.engine.definition import limits

OUTPUTS = {
    "y": Output(better="lower"),
    "feasible": Output(bool),
    "violations": Output(np.int8, flags=["floor", "cap"]),
}


@declare(outputs=OUTPUTS, whole=["cap"])
def limited(rng, *, draw, floor, cap):
    violations = (draw < floor) + 2 * (draw > cap)
    return {"y": draw, "feasible": violations == 0, "violations": violations}


def test_stored_and_lazy_outputs_name_status_and_feasible(fill):
    study = Study(limited, grid={"floor": [0], "cap": [9]}, draws=1)
    for result in (fill(study), study.lazy()):
        assert (result.y.ancillary_variables, result.y.better) == ("status feasible", "lower")
        assert result.feasible.ancillary_variables == "status"
        assert (result.violations.flag_masks.tolist(), result.violations.flag_meanings) == (
            [1, 2],
            "floor cap",
        )
    assert fill(Study(lambda rng: {"y": 1}, grid={}, draws=1), "plain.nc").y.ancillary_variables == "status"


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_run_names_the_constraint_that_fails_most_where_no_draw_is_feasible(run, capsys, monkeypatch):
    monkeypatch.setattr(limits, "SLAB_BYTES", 100)
    run(Study(limited, grid={"floor": [0, 3, 10], "cap": [1, 9]}, draws=10), quiet=False)
    assert capsys.readouterr().err.splitlines()[-2:] == [
        "No draw is feasible at 2 of 6 grid points, such as floor=10, cap=1. "
        "The constraint that fails most there is floor, in 20 of 20 draws.",
        "No draw is feasible at 1 of 6 grid points, such as floor=3, cap=1. "
        "The constraint that fails most there is cap, in 8 of 10 draws.",
    ]


def test_with_nothing_feasible_it_is_a_warning(run):
    with pytest.warns(UserWarning, match="No draw is feasible. .* is cap, in 4 of 4 draws"):
        run(Study(limited, grid={}, fixed={"floor": 1, "cap": -1}, draws=4))


@pytest.mark.parametrize(
    "output",
    [Output(float, flags=["a"]), Output(int, flags=["a b"]), Output(np.int8, flags=list("abcdefgh"))],
)
def test_flags_that_do_not_fit_are_refused(output):
    with pytest.raises(InputError, match="The flags of 'y'"):
        Study(declare(outputs={"y": output})(lambda rng: {}), grid={}, draws=1).lazy()
