"""The covariance R as a few vectors b_u see it, and the chain rule back to R.

Most figures depend on R only through b_u^H R b_v, for steering vectors or their derivatives.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import inner, mirror, product
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, splat


class Projection(NamedTuple):
    """A figure that is not in force has no vectors."""

    vectors: Block  # b_u, (P, n)
    images: Block  # R b_u after `project`, and Z-weighted sums of the vectors before `lift`, (P, n)


@inlined
def project(projection: Projection, covariance: Block) -> None:
    product(projection.images, projection.vectors, transposed(covariance), False)


@inlined
def gain(projection: Projection, u: int) -> Lanes:
    """b_u^H R b_u, after `project`."""
    total = splat(0)
    for chain in range(projection.vectors.shape[1]):
        total += inner(projection.images[u, chain], projection.vectors[u, chain])
    return total


@compiled
def lift(projection: Projection, slope: Block) -> None:
    """slope = B Z B^H, the derivative in R, where row u of `images` holds sum_v conj(Z_uv) b_v."""
    product(slope, transposed(projection.vectors), transposed(projection.images), True)
    mirror(slope)
