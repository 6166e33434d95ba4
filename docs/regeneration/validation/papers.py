"""Numbers that other groups have published."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from docs.regeneration.validation.case import Row, random_channels, rate_of, scenario, solved
from mcstudy import dfrc
from mcstudy.dfrc.model import estimation, scene


def _whole_crb(problem: dfrc.Scenario, covariance: np.ndarray) -> tuple[float, np.ndarray]:
    """tr F^-1, and its derivative in the covariance."""
    inverse, partials = np.linalg.inv(dfrc.fisher_matrix(problem, covariance)), estimation.partials(problem)
    mixed = np.tensordot(inverse, partials, 1).reshape(-1, problem.antennas)
    return inverse.trace(), -2 / scene.noise_w(problem) * mixed.conj().T @ mixed


def fang() -> Iterator[Row]:
    """The radar-only result stored with the code of Fang, Ma, Juntti, Shlezinger, Swindlehurst and Nguyen,
    arXiv:2503.09489. A 4 by 4 array sends 0.1 W in total for 128 symbols, and one of 4 rows and 5 columns
    receives. Their steering vectors have unit norm, so their noise of 0.001 is our 0.32. The targets'
    angles, elevations and reflections are (-12.387903°, 67.773660°, 0.07278014 + 0.04770203j),
    (-4.658008°, 54.534270°, 0.04819685 + 0.11384107j) and
    (-9.696658°, 44.625908°, -0.04792895 + 0.06999359j). The figure includes the reflections' bounds, so it
    is a `metric` of our own.
    """
    problem = scenario(
        array=dfrc.Array.planar(4, 4),
        receive_array=dfrc.Array.planar(4, 5),
        targets=(
            dfrc.Target(-12.387903, 67.773660, reflection=0.07278014 + 0.04770203j),
            dfrc.Target(-4.658008, 54.534270, reflection=0.04819685 + 0.11384107j),
            dfrc.Target(-9.696658, 44.625908, reflection=-0.04792895 + 0.06999359j),
        ),
        antenna_power_w=0.1 / 16,
        power_constraint="total",
        symbols=128,
        radar_noise_w=0.32,
        radar_streams=16,
        objective="metric",
        metric=_whole_crb,
    )
    ours = solved(problem, random_channels(0, problem), "radar_only", "metric")
    yield Row("Least trace of the inverse Fisher matrix", 0.498547, "Fang et al.", ours, "radar_only")


_LIU = "Liu et al., reproduced"


def _three_beams() -> dfrc.Scenario:
    tenths, beams = np.arange(-900, 901), (-40, 0, 40)
    gains = np.any([abs(tenths - 10 * beam) <= 50 for beam in beams], axis=0)
    return scenario(
        antennas=10,
        antenna_power_w=0.1,
        noise_w=0.01,
        scheme="sdma",
        radar_streams=10,
        target_angles_deg=beams,
        pattern=dfrc.Pattern(tuple(tenths / 10), tuple(gains), cross_weight=1),
        objective="pattern_error",
    )


def liu_radar() -> Iterator[Row]:
    """The problem of X. Liu et al., IEEE Trans. Signal Process. 68, 2020, with the numbers of its
    reproduction in the GitHub repository LoonyReina/ISAC. 10 antennas send 0.1 W each, in 10 radar streams.
    The wanted gain is 1 within 5° of the targets at -40°, 0° and 40°, on a grid of 0.1°, and `cross_weight`
    is 1.
    """
    problem = _three_beams()
    for solver in ("radar_only", "convex"):
        ours = solved(problem, random_channels(0, problem), solver, "pattern_error")
        yield Row("Least pattern error", 0.313699, _LIU, ours, solver)


def liu_users() -> Iterator[Row]:
    """The same with 2 users under SDMA, who hear the radar streams and a noise of 0.01 W. The mean is over
    the 32 random channels with the seeds from 2026101201. Their rows are hᴴ, so ours are their conjugates.
    """
    for sinr_db, published in ((12, 0.313904), (20, 0.322438)):
        problem = dataclasses.replace(_three_beams(), min_user_rate=rate_of(sinr_db))
        draws = [random_channels(2026101201 + draw, problem).conj() for draw in range(32)]
        for solver in ("all_on", "convex"):
            ours = float(np.mean([solved(problem, channels, solver, "pattern_error") for channels in draws]))
            yield Row(f"Mean pattern error at an SINR of {sinr_db} dB", published, _LIU, ours, solver)


CASES = (fang, liu_radar, liu_users)
