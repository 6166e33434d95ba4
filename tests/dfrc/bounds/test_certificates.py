"""Each link of the proof holds at arbitrary dual points, so a poor or broken iteration can only loosen it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from mcstudy import dfrc
from mcstudy.dfrc.bounds import dirty_paper, forms, newton, regions
from mcstudy.dfrc.bounds.boxes import ONLY, Boxes, Dual
from mcstudy.dfrc.model import transmitter

SETTINGS = [
    {"power_constraint": constraint, "norm": norm, "mode": mode, "quantizer": quantizer}
    for (constraint, norm, mode), quantizer in zip(
        itertools.product(["per_antenna", "total"], ["frobenius", "spectral"], ["detection", "tracking"]),
        ["paper", "aqnm", "uniform", "paper", "aqnm", "uniform", "paper", "ideal"],
        strict=True,
    )
]
ACTIVE = np.array([True, False, True, True])


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def random_design(rng, **fields):
    """A scenario whose tau the design just meets, the channels, and the design."""
    scenario = dfrc.Scenario(antennas=4, symbols=2, bits=(2, 3, 4, 6), min_rate=0, **fields)
    channels, precoders = normal(rng, 1, 2, 4), normal(rng, 2, 4, 3) * 10 ** rng.uniform(-1, 0, (2, 1, 3))
    precoders[..., 0] *= scenario.scheme == "rsma"
    design = dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, precoders, ACTIVE), ACTIVE)
    return replace(scenario, tau=design.mismatch), channels, design


@pytest.mark.parametrize("fields", SETTINGS)
def test_no_price_charges_a_feasible_design_more_than_the_budget(fields):
    rng = np.random.default_rng(0)
    scenario, channels, design = random_design(rng, **fields)
    sent = transmitter.transmit(scenario, design.precoders, ACTIVE)
    whole = transmitter.covariance(sent) / scenario.symbols / scenario.antenna_power_w
    signal = (whole - np.diag(regions.certain_distortion(scenario)))[ACTIVE][:, ACTIVE]
    assert np.linalg.eigvalsh(signal).min() > -1e-12
    for region, covariance in (
        (regions.of_sets(scenario, channels, ACTIVE[None]), signal),
        (regions.of_counts(scenario, channels, 2, 3), whole),
    ):
        rows, count = np.zeros(400, int), region.basis.shape[1]
        points = rng.standard_normal((400, count + len(region.diagonals)))
        points[:, count:] = np.where(region.inequalities, abs(points[:, count:]), points[:, count:])
        # Half of the prices push the way that the design has gone, where the ball is nearly tight.
        points[:200] *= 0.02
        points[:200, :count] += newton.flat(region.basis[0]) @ newton.flat(covariance) - region.centre_charges
        budgets = region.radar_budget(rows, points[:, :count], np.zeros(400))
        budgets += region.power_budget(rows, points[:, count:])
        assert np.all(newton.flat(region.matrix(rows, points)) @ newton.flat(covariance) <= budgets)


@pytest.mark.parametrize("fields", SETTINGS[::3])
def test_disturbed_dirty_paper_points_still_bound_the_capacity(fields):
    rng = np.random.default_rng(1)
    scenario, channels, design = random_design(rng, **fields)
    region = regions.of_sets(scenario, channels, np.tile(ACTIVE, (30, 1)))
    sizes = np.geomspace(1e-3, 3, 30)[:, None]
    with np.errstate(all="ignore"):
        best, _, points = dirty_paper.bound(region, 1e-5)
        disturbed = points * (1 + sizes * rng.standard_normal(points.shape))
        rates, _ = dirty_paper.verify(region, disturbed, 1 + sizes[:, None] * rng.standard_normal((30, 1, 2)))
    assert np.all(rates >= best * (1 - 1e-4))
    assert rates.min() < 1.01 * best[0]
    assert best[0] >= design.sum_rate * np.log(2)


@pytest.mark.parametrize("scheme", ["rsma", "sdma"])
def test_a_box_bounds_a_symbol_inside_it_at_any_dual_point(scheme):
    rng = np.random.default_rng(2)
    scenario = dfrc.Scenario(antennas=3, symbols=1, scheme=scheme, tau=np.inf)
    channels, active = normal(rng, 1, 2, 3), np.ones(3, bool)
    design = dfrc.solve(scenario, channels, active=active)
    region = regions.of_sets(scenario, channels, active[None])
    beams = transmitter.transmit(scenario, design.precoders, active).beams[0] / np.sqrt(
        scenario.antenna_power_w
    )
    heard = abs(region.channels[0, 0].conj() @ beams) ** 2
    logs = np.tile(np.log1p([heard[0, 2], heard[1, 1]]), (40, 1))
    form = forms.of(scenario, region.channels[0])
    boxes = Boxes(form.weights.repeat(40, axis=0), logs - 0.05, logs + 0.05)
    dual = Dual(region, form, boxes, region.matrix(ONLY, np.zeros((1, 3)))[0])
    with np.errstate(all="ignore"):
        points = newton.minimise(dual, dual.inside(dual.start(), 0.1), 0.05, 1e-5, -np.inf)[0]
        points *= 1 + np.geomspace(1e-6, 3, 40)[:, None] * rng.standard_normal(points.shape)
        excess = dual.verify(points) - design.sum_rate * np.log(2)
    assert 0 <= excess.min() < 0.01


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
@pytest.mark.parametrize("angles", [None, (45,), (45, -10), (45, 0, -30)])
def test_the_fewest_chains_are_those_of_the_smallest_set_that_tau_allows(norm, angles):
    sets = np.array(list(itertools.product([False, True], repeat=6)))[1:]
    radar = {"mode": "tracking", "target_angles_deg": angles} if angles else {}
    for share in np.linspace(0, 1.1, 34):
        scenario = dfrc.Scenario(antennas=6, norm=norm, relative_tau=share, **radar)
        assert regions.fewest_chains(scenario) == sets[regions.room(scenario, sets) > 0].sum(axis=1).min()
