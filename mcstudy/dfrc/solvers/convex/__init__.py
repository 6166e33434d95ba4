"""The semidefinite relaxation on cvxpy and SCS, for the sensing problems where it gives the global optimum.

Every figure depends on the precoders only through their covariance S, and a user's SINR floor is linear in
the streams' covariances. Dropping the rule that each of those has rank one leaves a convex problem. It loses
nothing, because the radar streams can send whatever is left of S beside the users' beams (X. Liu et al.,
IEEE Trans. Signal Process. 68, 2020).
"""

from mcstudy.dfrc.solvers.convex.passes import solve
from mcstudy.dfrc.solvers.convex.tightness import check

__all__ = ["check", "solve"]
