"""Dual-functional radar-communication: the model, its solvers and the function that studies call."""

from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.scenario import Scenario

__all__ = ["Design", "Scenario"]
