"""The numbers that a candidate carries beside its beams: multipliers, settings and results.

In Python they are three arrays with a leading axis of candidates. In the kernel they are lanes.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.lanes import Lanes

# Columns of `numbers`. First, what the search sets:
RADIUS = 0  # the distance from the radar's reference to stay within
EASED = 1  # 1 if a round may add noise to this candidate, and 0 if its start already has deep nulls
FAIRNESS = 2  # 1 values each private stream at its true SNR under that noise, so that none is dropped for it
SEED = 3  # where in the table of random numbers its jitter starts
# What a round finds:
VALUE = 4  # the utility in nats that it would have on its limits, to first order; see `descent._value`
CHANGE = 5  # how far it is from settled, as a share of the utility
# What an evaluation finds:
MERIT = 6
UTILITY = 7  # in nats, and corrected to first order for the floors
BY_UTILITY = 8  # the merit's derivative in the utility
EXCESS = 9  # how far outside RADIUS it lies
SHORTFALL = 10  # the largest share by which it misses any other radar limit or floor
LIMIT_COST = 11  # the share of the utility that meeting the radar limits would cost
GAP = 12  # the sum of |multiplier * excess| over all limits, which is 0 at a solution
STIFFNESS = 13  # what multiplies its penalties; it grows from 1 while an excess refuses to fall
FIGURE = 14  # the excess of the sensing figure that is the objective
# The limits' multipliers, in shares of the objective. From the last on, min_pd has one for each target, and
# then target_gain does.
SIMILARITY, SUM_RATE, CRB, PATTERN_ERROR, METRIC, DETECTION = range(15, 21)

# Rows of `users`, which has 1 + K columns:
ORDER = 0  # the user in each place of the decoding order
WORTH = 1  # the utility's derivative in each stream's rate
NEED = 2  # the multiplier of each place's floor, or of its rate under max-min fairness

# Columns of `symbols`:
SHARE = 0  # the share of the pulse that this time slot takes
JITTER = 1  # how much to perturb its streams when it is next loaded, as a share of their size
PRICE = 2  # the merit gained for each share that it takes
RATES = 3  # its S streams' rates; then, for each stream that several users decode, their multipliers


class Record(NamedTuple):
    """Views of one stretch of memory, which `flat` covers."""

    numbers: Block  # (DETECTION + ...,)
    users: Block  # (3, 1 + K)
    symbols: Block  # (J, RATES + ...)
    flat: Block


class Terms(NamedTuple):
    """The constants of one round."""

    penalty: Lanes  # the augmented Lagrangian's weight on tau
    limit_penalty: Lanes  # on the other radar limits
    target_penalty: Lanes  # on the users' floors and fair rates, per nat
    sharpness: Lanes  # on the differences among a stream's decoders, per nat
    noise: Lanes  # the noise power in force; the true one is 1
    lift: Lanes  # what multiplies the private streams' SINRs
    floor_share: float  # the share of the rate floors that is asked for under that noise
    squarings: int  # the spectral norm is a Schatten norm of order 2^squarings + 2; 0 is Frobenius
    margin: float  # above 0, the merit is only the squared distance from being this far inside the limits
