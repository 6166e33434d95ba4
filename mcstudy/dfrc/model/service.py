"""What the users get from a transmission, under the scenario's scheme, utility and floors."""

from typing import NamedTuple

from mcstudy.dfrc.model import noma, rates, schemes, utility
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.noma import Order
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.model.transmitter import Transmission


class Service(NamedTuple):
    """Rates in bit/s/Hz, averaged over symbols and samples. `Design` explains them."""

    user_rates: list[float]
    common_rate: float
    sum_rate: float
    utility: float
    order: Order | None


def serve(scenario: Scenario, sent: Transmission, channels: Complex, order: Order | None = None) -> Service:
    """Decode `sent` on `channels`, (M, K, N). A scheme that needs an `order` finds the best if given none."""
    if schemes.of(scenario).successive:
        return from_streams(scenario, noma.stream_rates(scenario, sent, channels, order))
    return from_streams(scenario, rates.stream_rates(scenario, sent, channels))


def from_streams(scenario: Scenario, streams: rates.Streams) -> Service:
    """Average the streams' rates over the symbols, and share out the common one."""
    symbols = len(streams.common)
    common = float(streams.common.sum()) / symbols
    user_rates = utility.share_common(scenario, (streams.private.sum(axis=0) / symbols).tolist(), common)
    return Service(user_rates, common, streams.sum_rate, utility.value(scenario, user_rates), streams.order)
