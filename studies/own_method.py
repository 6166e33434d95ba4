"""Your own method: zero forcing that also lights up the radar, against `discrete`.

It has a parameter of its own on an axis and outputs of its own, and it says when it finds nothing.
"""

import numpy as np
import scipy.linalg

import mcstudy
from mcstudy import dfrc

MOST_ITERATIONS = 200


@mcstudy.declare(outputs={"iterations": mcstudy.Output(int, long_name="Iterations", units="1")})
def zero_forcing(scenario, channels, *, pull=0.5):
    """Try the strongest antennas in growing numbers, and keep the feasible design of highest EE."""
    estimate = channels.mean(axis=0)
    rank = np.argsort(np.argsort(-np.linalg.norm(estimate, axis=0)))
    best, answer = 0, None
    for chains in range(scenario.users, scenario.antennas + 1):
        active = rank < chains
        precoders, outputs = spread(scenario, estimate, active, pull)
        design = dfrc.evaluate(scenario, channels, precoders, active)
        if design.feasible and design.ee > best:
            best, answer = design.ee, (precoders, active, outputs)
    return answer  # None says that nothing was found.


def spread(scenario, estimate, active, pull):
    """Alternate between precoders without interference and the nearest ones with a white covariance.

    `pull`, from 0 to 1, is how far each turn moves toward the white covariance that the radar wants.
    """
    heard = estimate[:, active].conj()
    others = [np.delete(heard, user, axis=0) for user in range(scenario.users)]
    unheard = np.array([np.eye(active.sum()) - np.linalg.pinv(rows) @ rows for rows in others])
    noise = np.random.default_rng(0).normal(size=(scenario.symbols, active.sum(), scenario.users, 2))
    beams = heard.conj().T + 0.3 * abs(heard).mean() * noise @ [1, 1j]  # Equal symbols would stay equal.
    iterations, converged = 0, False
    while iterations < MOST_ITERATIONS and not converged:
        last = beams
        white = np.stack(np.hsplit(scipy.linalg.polar(np.hstack(beams))[0], scenario.symbols))
        beams = (1 - pull) * beams / np.linalg.norm(beams) + pull * white / np.linalg.norm(white)
        beams = np.einsum("kij,ljk->lik", unheard, beams)
        beams /= np.linalg.norm(beams, axis=2, keepdims=True)
        iterations, converged = iterations + 1, abs(beams - last).max() < 1e-3
    precoders = np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex)
    precoders[:, active, 1:] = beams  # No common stream.
    return dfrc.scale_to_power(scenario, precoders, active), {
        "iterations": iterations,
        "converged": converged,
    }


study = mcstudy.Study(
    dfrc.simulate,
    # `discrete` has no `pull`, and is solved once for both values.
    grid={"solver": [zero_forcing, "discrete"], "tau": range(1, 9), "pull": [0.05, 0.5]},
    # At the paper's echo of 0.1, Pd would be 1 throughout.
    fixed={"users": 2, "scheme": "sdma", "min_rate": 8, "reflection": 0.03},
    draws=20,
    seed=1,
)
