"""The yardstick: every chain set that tau allows gets a precoder step, and the leaders a thorough one."""

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, precoder_step, selection
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.chain_sets import all_sets
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError

MOST_ANTENNAS = 16
_CHUNK = 512


def check_size(scenario: Scenario) -> None:
    if scenario.antennas > MOST_ANTENNAS:
        raise InputError(
            f"solver='exhaustive' lists all 2^{scenario.antennas} chain sets, and takes at most"
            f" {MOST_ANTENNAS} antennas, not {scenario.antennas}. Use solver='discrete'."
        )


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.thorough)
    return selection.on_best_chains(scenario, channels, effort.thorough, _every_set)


def _every_set(step: precoder_step.PrecoderStep) -> selection.Screener:
    screened = {count: _screen_all(step, count) for count in step.problem.feasibility.counts}

    def screen_from(least: int) -> list[Candidates]:
        return [stack for count, stacks in screened.items() if count >= least for stack in stacks]

    return screen_from


def _screen_all(step: precoder_step.PrecoderStep, count: int) -> list[Candidates]:
    """Each chunk keeps only its leaders, which bounds the memory."""
    sets = all_sets(step.problem.scenario.antennas, count)
    sets = sets[step.problem.feasibility.left(sets) > 0]
    chunks = (sets[first : first + _CHUNK] for first in range(0, len(sets), _CHUNK))
    return [step.shortlist(step.screen(chunk), step.effort.to_restart) for chunk in chunks]
