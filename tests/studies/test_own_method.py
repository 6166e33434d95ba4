from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc

STUDY = Path(__file__).parents[2] / "studies" / "own_method.py"


@pytest.fixture(scope="module")
def study():
    return mcstudy.load_study(STUDY)


def test_the_method_nulls_interference_on_the_strongest_antennas(study):
    method = study.grid["solver"][0]
    channels = np.random.default_rng(0).standard_normal((1, 2, 8, 2)) @ [1, 1j]
    design = dfrc.solve(dfrc.Scenario(tau=4, scheme="sdma"), channels, solver=method)
    norms = np.linalg.norm(channels[0], axis=0)
    assert design.feasible
    assert norms[design.active].min() > norms[~design.active].max()
    powers = (abs(channels[0].conj() @ design.precoders[..., 1:]) ** 2).sum(axis=0)
    assert max(powers[0, 1], powers[1, 0]) < 0.01 * powers.diagonal().min()


def test_the_method_is_feasible_over_the_papers_range_of_tau_and_loses_to_discrete(study):
    result = study.replace(draws=2, tau=[1, 8]).lazy().compute(scheduler="synchronous")
    own, ours = result.sel(solver="zero_forcing"), result.sel(solver="discrete")
    assert result.feasible.all()
    assert (own.iterations > 1).all()
    assert (ours.ee > own.ee).all()
    assert (own.ee > 0.7 * ours.ee).all()


def test_the_method_says_when_it_finds_nothing(study):
    cell = {"draw": 0, "solver": "zero_forcing", "tau": 8, "pull": 0.5}
    assert dfrc.cell_design(study.replace(min_rate=99), **cell).violations == ("not_found",)
