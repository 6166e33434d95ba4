"""A scenario's fields, with the paper's values as defaults. `Scenario` explains and checks them.

The model's formulas take these, so that the checks can use the formulas.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mcstudy.dfrc.model.geometry import Array, Target
from mcstudy.dfrc.model.pattern import Pattern


class _Default(int):
    """Python keeps one object for each small int. This one can be told from a given value that equals it."""


_EIGHT = _Default(8)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    antennas: int = _EIGHT
    users: int = 2
    symbols: int = 10
    bits: int | tuple[int, ...] = 4
    quantizer: str = "paper"
    scheme: str = "rsma"
    precoding: str = "per_symbol"
    radar_streams: int = 0
    radar_interferes: bool = True
    csit_error: float = 0.0
    csit_samples: int = 50
    antenna_power_w: float = 0.125
    power_constraint: str = "per_antenna"
    noise_w: float = 1e-3

    objective: str = "ee"
    fairness: str = "sum"
    weights: float | tuple[float, ...] = 1.0
    min_rate: float = 0.1
    min_user_rate: float | tuple[float, ...] = 0.0

    mode: str = "detection"
    tau: float = 7.0
    relative_tau: float | None = None
    norm: str = "frobenius"
    max_crb: float | None = None
    min_pd: float | None = None
    min_target_gain: float | None = None
    max_pattern_error: float | None = None
    max_metric: float | None = None
    reference: tuple[tuple[complex, ...], ...] | None = None
    pattern: Pattern | None = None
    metric: Callable[..., Any] | None = None

    target_angles_deg: tuple[float, ...] = (45.0,)
    targets: tuple[Target, ...] | None = None
    spacing_wavelengths: float = 0.5
    array: Array | None = None
    receive_array: Array | None = None
    radar_noise_w: float | None = None
    reflection: float = 0.1
    false_alarm: float = 1e-7
    detector: str = "paper"

    amplifier_efficiency: float = 0.39
    baseband_power_w: float = 1.0
    circuit_power_w: float = 1.0
    synthesizer_power_w: float = 2.0
    dac_power_w: float = 1e-3
    interface_w_per_gbps: float = 0.025
    dac_rate_gbps: float = 0.125

    refit: bool = True
    start: str = "zf_0.5"
    zeta: float = 10.0
    ao_tolerance: float = 1e-2
    admm_tolerance: float = 1e-1
    sdr_tolerance: float = 1e-2

    _added_fields = (
        *("precoding", "radar_streams", "radar_interferes", "reference", "pattern", "metric"),
        *(
            "min_target_gain",
            "max_pattern_error",
            "max_metric",
            "targets",
            "array",
            "receive_array",
            "radar_noise_w",
        ),
    )
    """These count in a stored fingerprint only once they are set, since older results have none of them."""

    @property
    def streams(self) -> int:
        """S = 1 + K + `radar_streams`: the columns of a precoder matrix, whatever the scheme.

        >>> dfrc.Scenario(users=4).streams
        5
        """
        return 1 + self.users + self.radar_streams
