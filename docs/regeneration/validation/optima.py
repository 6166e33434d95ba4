"""Problems whose global optimum the semidefinite relaxation gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from docs.regeneration.validation.case import Row, random_channels, rate_of, scenario, solved
from mcstudy import dfrc


def _furthest(quantity: str, figure: str, **fields: Any) -> Row:
    """The draw on which `all_on` is furthest from the optimum. One without a design counts as that."""
    problem = scenario(objective=figure, scheme="sdma", users=3, min_user_rate=rate_of(15), **fields)
    draws = [random_channels(seed, problem) for seed in range(10)]
    pairs = [[solved(problem, each, solver, figure) for solver in ("convex", "all_on")] for each in draws]
    optimum, ours = pairs[np.argmax([abs(ours / optimum - 1) for optimum, ours in pairs])]
    return Row(quantity, optimum, "`convex`", ours, "all_on")


def relaxation() -> Iterator[Row]:
    """`solver="convex"` gives the global optimum, and shares no code with the search of `all_on`. Three
    users need an SINR of 15 dB under SDMA, beside one radar stream for each antenna. Each row is the worst
    of the random channels with the seeds 0 to 9. The planar array is 3 by 3, with targets at the angles and
    elevations (-20°, 10°) and (15°, -25°), the reflections 0.1 and 0.1j, and 64 symbols. The near targets
    are at 10° and 14°, 6 and 12 wavelengths away. The wide beam is from -20° to 20° on a grid of 1°,
    through 4-bit DACs under `quantizer="aqnm"`.
    """
    targets = (dfrc.Target(-20, 10, reflection=0.1), dfrc.Target(15, -25, reflection=0.1j))
    planar = {"array": dfrc.Array.planar(3, 3), "targets": targets, "symbols": 64, "radar_streams": 9}
    yield _furthest("Least CRB, planar array (rad²)", "crb", **planar)
    near = (dfrc.Target(10, range_wavelengths=6), dfrc.Target(14, range_wavelengths=12))
    yield _furthest("Target gain, near field (W)", "target_gain", targets=near, radar_streams=8)
    angles = np.arange(-90, 91)
    wanted = dfrc.Pattern(tuple(angles), tuple(abs(angles) <= 20))
    wide = {"pattern": wanted, "quantizer": "aqnm", "radar_streams": 8}
    yield _furthest("Least pattern error, wide beam", "pattern_error", **wide)


CASES = (relaxation,)
