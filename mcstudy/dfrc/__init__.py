"""Dual-functional radar-communication: the model, its solvers and the function that studies call.

A `Scenario` is the problem, `solve` turns it and one draw's channels into a `Design`, and `simulate` does
that for each cell of a study.

Example:
    >>> scenario = dfrc.Scenario(antennas=4, users=2, relative_tau=0.56)
    >>> dfrc.solve(scenario, [[1, 1, 1, 1], [1, -1, 1, -1]]).feasible
    True
"""

from mcstudy.dfrc.bounds.upper import upper_bound
from mcstudy.dfrc.designs import evaluate, scale_to_power, solve
from mcstudy.dfrc.files import load_channels
from mcstudy.dfrc.measurement import Measurement, measure
from mcstudy.dfrc.model.channels import Rayleigh, Rician
from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.geometry import Array, Target
from mcstudy.dfrc.model.pattern import Pattern
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.sensing import fisher_matrix, steering
from mcstudy.dfrc.simulate import cell_design, simulate

__all__ = [
    "Array",
    "Design",
    "Measurement",
    "Pattern",
    "Rayleigh",
    "Rician",
    "Scenario",
    "Target",
    "cell_design",
    "evaluate",
    "fisher_matrix",
    "load_channels",
    "measure",
    "scale_to_power",
    "simulate",
    "solve",
    "steering",
    "upper_bound",
]
