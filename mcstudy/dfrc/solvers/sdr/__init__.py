"""The paper's Algorithms 1 to 4 on cvxpy and SCS. Rates are in nats inside; every EE is in bits."""

from mcstudy.dfrc.solvers.sdr.alternation import solve

__all__ = ["solve"]
