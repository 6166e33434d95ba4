"""Sensing objectives and limits in the compiled solvers: closed forms, orderings, and own figures."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from mcstudy import InputError, dfrc
from mcstudy.dfrc.model import figures, requirements, utility

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ANGLES = np.arange(-90, 91, 2)
BASE = dfrc.Scenario(
    antennas=4,
    targets=(dfrc.Target(-25, reflection=0.1), dfrc.Target(30, reflection=0.1j)),
    pattern=dfrc.Pattern(ANGLES, abs(ANGLES - 30) <= 10, cross_weight=1),
    objective="crb",
    scheme="sdma",
    precoding="per_pulse",
    radar_streams=4,
    quantizer="ideal",
    noise_w=0.01,
    tau=np.inf,
    min_user_rate=2,
)


def inverse_trace(scenario, covariance):
    inverse = np.linalg.inv(covariance)
    return inverse.trace().real, -inverse @ inverse


@pytest.mark.parametrize("sinr", [3, 30, 45])
def test_the_gain_beside_one_user_meets_its_closed_form(rayleigh, sinr):
    """One beam in the plane of h and a, turned from a toward h just far enough for the SINR."""
    fields = {"users": 1, "power_constraint": "total", "objective": "target_gain", "targets": dfrc.Target(20)}
    scenario, target = replace(BASE, min_user_rate=np.log2(1 + sinr), **fields), dfrc.steering(BASE, 20)
    h = rayleigh(scenario)[0, 0]
    h /= np.linalg.norm(h)
    apart, allowed = np.arccos(abs(np.vdot(h, target)) / 2), np.arccos(np.sqrt(sinr * 0.01 / 0.5))
    design = dfrc.solve(scenario, h[None], "all_on")
    assert design.feasible
    assert design.target_gain == pytest.approx(0.5 * 4 * np.cos(max(apart - allowed, 0)) ** 2, rel=1e-3)


def test_radar_only_finds_the_best_figure_whatever_the_channels(rayleigh):
    """tr(R^-1) is least for white signals."""
    scenario = replace(BASE, objective="metric", metric=inverse_trace, min_user_rate=50)
    first, second = (dfrc.solve(scenario, rayleigh(scenario, seed), "radar_only") for seed in (0, 1))
    assert first.feasible
    assert first.metric == second.metric == pytest.approx(4 / 1.25, rel=1e-3)


def test_radar_only_sends_an_own_reference(rayleigh):
    beams = np.exp(1j * np.outer(range(4), [0.3, 2])) / np.sqrt(2)
    scenario = replace(BASE, objective="ee", reference=beams @ beams.conj().T, power_constraint="total")
    assert dfrc.solve(scenario, rayleigh(scenario), "radar_only").mismatch < 1e-20


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
def test_an_own_reference_gives_the_designs_of_the_mode_that_it_copies(rayleigh, norm):
    tracking = dfrc.Scenario(antennas=6, mode="tracking", relative_tau=0.6, norm=norm)
    steering = dfrc.steering(tracking, 45)
    own = replace(tracking, mode="detection", reference=np.outer(steering, steering.conj()))
    first, second = (dfrc.solve(each, rayleigh(each)) for each in (tracking, own))
    assert second.feasible
    assert second.ee == pytest.approx(first.ee, rel=3e-3)


@pytest.mark.parametrize(
    "shape", [lambda x: 1e-20 * x, lambda x: 1e6 * x + 1e3, lambda x: -1 / x, np.log, lambda x: x**4]
)
def test_an_own_figure_of_any_sign_and_size_reaches_the_built_in_optimum(rayleigh, shape):
    def crb(scenario, covariance):
        return shape(np.linalg.inv(dfrc.fisher_matrix(scenario, covariance)).diagonal()[:2].mean())

    channels = rayleigh(BASE)
    best = dfrc.solve(BASE, channels, "all_on").crb
    assert dfrc.solve(replace(BASE, objective="metric", metric=crb), channels, "all_on").crb < 1.002 * best
    fields = {
        "objective": "rate",
        "fairness": "max_min",
        "min_user_rate": 0,
        "max_metric": shape(1.02 * best),
    }
    backward = dfrc.solve(replace(BASE, metric=crb, **fields), channels, "all_on")
    assert backward.feasible
    assert backward.utility > 0.998 * 2


VARIANTS = [
    {"scheme": "rsma", "radar_streams": 0, "precoding": "per_symbol", "quantizer": "paper"},
    {"scheme": "noma", "radar_streams": 1, "radar_interferes": False, "quantizer": "aqnm"},
    {"scheme": "oma", "precoding": "per_symbol", "power_constraint": "total"},
    {"scheme": "multicast", "quantizer": "uniform", "array": dfrc.Array.linear(4, 0.7)},
]


@pytest.mark.parametrize(
    ("name", "fields"), list(itertools.product(["crb", "pattern_error", "target_gain", "metric"], VARIANTS))
)
def test_a_figure_as_a_limit_admits_the_design_that_it_gave_as_the_objective(rayleigh, name, fields):
    scenario = replace(
        BASE, objective=name, min_user_rate=1, metric=inverse_trace if name == "metric" else None, **fields
    )
    channels, figure = rayleigh(scenario, samples=4), figures.FIGURES[name]
    best = dfrc.solve(scenario, channels, "all_on")
    bound = getattr(best, name) * (1 - 0.03 * figure.sign)
    limited = dfrc.solve(replace(scenario, objective="ee", **{figure.limit: bound}), channels)
    assert best.feasible
    assert limited.feasible
    assert limited.ee > best.ee


@pytest.mark.parametrize("name", ["crb", "pattern_error", "target_gain"])
@pytest.mark.parametrize("richer", [{"scheme": "rsma"}, {"precoding": "per_symbol"}, {"radar_streams": 4}])
def test_more_freedom_never_gives_a_worse_figure(rayleigh, name, richer):
    poor, channels = replace(BASE, objective=name, radar_streams=0), rayleigh(BASE, seed=3)
    first, second = (getattr(dfrc.solve(each, channels), name) for each in (poor, replace(poor, **richer)))
    assert figures.FIGURES[name].sign * (second / first - 1) > -2e-3


def test_a_long_pulse_of_one_precoder_takes_no_memory(rayleigh):
    short, long = (dfrc.solve(replace(BASE, symbols=n, detector="glrt"), rayleigh(BASE)) for n in (10, 10**7))
    assert long.precoders.shape == (10**7, 4, 7)
    assert long.crb * 10**6 == pytest.approx(short.crb, rel=1e-3)


def fails_later(scenario, covariance):
    return covariance[0, 1].real if covariance[0, 1].real > -1 else 1 / 0


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (fails_later, "fails_later raised ZeroDivisionError"),
        (lambda scenario, covariance: np.nan, "returned NaN"),
        (lambda covariance: 1.0, r"TypeError.*metric\(scenario, covariance\)"),
        (lambda scenario, covariance: covariance.diagonal(), "must return a real number"),
        (lambda scenario, covariance: (1.0, np.eye(2)), r"derivative of the shape \(2, 2\)"),
    ],
)
def test_a_faulty_metric_is_named(rayleigh, metric, message):
    with pytest.raises(InputError, match=message):
        dfrc.solve(
            replace(BASE, objective="metric", metric=metric, min_user_rate=0), rayleigh(BASE), "all_on"
        )


def test_ctrl_c_inside_a_metric_ends_the_solve(rayleigh):
    calls = itertools.count()

    def interrupted(scenario, covariance):
        if next(calls) == 50:
            raise KeyboardInterrupt
        return covariance[0, 1].real

    with pytest.raises(KeyboardInterrupt):
        dfrc.solve(replace(BASE, objective="metric", metric=interrupted), rayleigh(BASE), "all_on")
    assert next(calls) == 51


@pytest.mark.parametrize("solver", ["discrete", "all_on", "exhaustive", "relaxed", "sdr", "convex"])
@pytest.mark.parametrize(
    ("field", "table", "like"), [("objective", "OBJECTIVES", "ee"), ("fairness", "UTILITIES", "sum")]
)
def test_a_new_kind_is_refused_until_a_solver_has_a_term_for_it(
    monkeypatch, rayleigh, solver, field, table, like
):
    monkeypatch.setitem(getattr(utility, table), "new", getattr(utility, table)[like])
    monkeypatch.setitem(requirements.FIELD_CHECKS, field, lambda name, value: value)
    scenario = dfrc.Scenario(**{field: "new"})
    with pytest.raises(InputError, match=f"{field}='new'" if solver != "convex" else "convex"):
        dfrc.solve(scenario, rayleigh(scenario), solver)
