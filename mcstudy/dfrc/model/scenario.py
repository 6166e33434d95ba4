"""The scenario: every constant of the model and every solver setting."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from mcstudy.dfrc.model import dac, validation
from mcstudy.errors import InputError

MOST_BITS = 32

_COUNTS = ("antennas", "users", "symbols", "csit_samples")
_CHOICES = {
    "mode": ("detection", "tracking"),
    "scheme": ("rsma", "sdma"),
    "power_constraint": ("per_antenna", "total"),
    "quantizer": ("paper", "aqnm", "ideal"),
    "norm": ("frobenius", "spectral"),
    "start": ("chirp", "steering", "zf_0.5", "zf_0.7"),
}
_INTERVALS = {
    "tau": "[0, inf]",
    "min_rate": "[0, inf]",
    "csit_error": "[0, 1]",
    "antenna_power_w": "(0, inf)",
    "noise_w": "(0, inf)",
    "spacing_wavelengths": "(0, inf)",
    "reflection": "(0, inf)",
    "false_alarm": "(0, 1)",
    "amplifier_efficiency": "(0, 1]",
    "baseband_power_w": "[0, inf)",
    "circuit_power_w": "[0, inf)",
    "synthesizer_power_w": "[0, inf)",
    "dac_power_w": "[0, inf)",
    "interface_w_per_gbps": "[0, inf)",
    "dac_rate_gbps": "[0, inf)",
    "zeta": "(0, inf)",
    "ao_tolerance": "(0, inf)",
    "admm_tolerance": "(0, inf)",
    "sdr_tolerance": "(0, inf)",
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One radar-communication problem, less its channels. The defaults are the paper's values."""

    antennas: int = 8
    """N_t: antennas, each with its own RF chain."""
    users: int = 2
    """K: single-antenna users."""
    symbols: int = 10
    """L: symbols in a pulse, each with its own precoders."""
    bits: int | tuple[int, ...] = 4
    """b: DAC resolution, for all chains or for each."""
    quantizer: str = "paper"
    """One of "paper", "aqnm" and "ideal"."""
    scheme: str = "rsma"
    """Either "rsma", or "sdma" for no common stream."""
    min_rate: float = 0.1
    """R_th: the least sum rate of a feasible design, in bit/s/Hz."""
    csit_error: float = 0.0
    """sigma_ce: standard deviation of the channel estimation error."""
    csit_samples: int = 50
    """M: channel samples that a study averages over when `csit_error` is not 0."""
    antenna_power_w: float = 0.125
    """P_ant: transmit power of one antenna, distortion included."""
    power_constraint: str = "per_antenna"
    """Either "per_antenna", or "total" to share the active chains' power freely within each symbol."""
    noise_w: float = 1e-3
    """sigma_n^2: noise power at each user and each radar antenna."""

    mode: str = "detection"
    """The radar's reference covariance: "detection" or "tracking"."""
    tau: float = 7.0
    """The greatest squared distance from the reference, in W^2; inf for no radar."""
    norm: str = "frobenius"
    """The norm of that distance: "frobenius" or "spectral"."""
    target_angles_deg: tuple[float, ...] = (45.0,)
    """theta: the targets' angles from broadside. A single number is one target."""
    spacing_wavelengths: float = 0.5
    """d: distance between antennas."""
    reflection: float = 0.1
    """alpha_r: amplitude of each target's echo, path loss included."""
    false_alarm: float = 1e-7
    """P_F: false-alarm probability."""

    amplifier_efficiency: float = 0.39
    """eta_PA."""
    baseband_power_w: float = 1.0
    """P_BB."""
    circuit_power_w: float = 1.0
    """P_circ, for each active chain."""
    synthesizer_power_w: float = 2.0
    """P_syn."""
    dac_power_w: float = 1e-3
    """P_DAC: a DAC draws this times 2^bits."""
    interface_w_per_gbps: float = 0.025
    """p_int."""
    dac_rate_gbps: float = 0.125
    """S_DAC: sampling rate of each of a DAC's two ports."""

    refit: bool = True
    """Whether `relaxed` solves for the precoders again after rounding."""
    start: str = "zf_0.5"
    """The first precoders of `sdr`: "chirp", "steering", "zf_0.5" or "zf_0.7"."""
    zeta: float = 10.0
    """The ADMM penalty of `sdr`."""
    ao_tolerance: float = 1e-2
    """epsilon_ao: the change in EE that ends Algorithms 2 and 4 in `sdr`."""
    admm_tolerance: float = 1e-1
    """epsilon_admm: the residual that ends Algorithm 1 in `sdr`."""
    sdr_tolerance: float = 1e-2
    """epsilon_sdr: the change in EE that ends Algorithm 3 in `sdr`."""

    def __post_init__(self) -> None:
        for name, value in _checked_fields(self).items():
            object.__setattr__(self, name, value)
        _check_bits(self)
        _check_targets(self)

    @property
    def streams(self) -> int:
        """S = 1 + K: columns of a precoder matrix. SDMA leaves the first at zero."""
        return 1 + self.users


FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))


def _checked_fields(scenario: Scenario) -> dict[str, Any]:
    given = vars(scenario)
    checked: dict[str, Any] = {name: validation.count(name, given[name]) for name in _COUNTS}
    checked |= {name: validation.choice(name, given[name], options) for name, options in _CHOICES.items()}
    checked |= {name: validation.number(name, given[name], limits) for name, limits in _INTERVALS.items()}
    checked["refit"] = validation.flag("refit", scenario.refit)
    bits, angles = given["bits"], given["target_angles_deg"]
    if validation.is_sequence(bits):
        checked["bits"] = tuple(validation.count("bits", each, MOST_BITS) for each in bits)
    else:
        checked["bits"] = validation.count("bits", bits, MOST_BITS)
    checked["target_angles_deg"] = tuple(
        validation.number("target_angles_deg", angle, "(-90, 90)")
        for angle in (angles if validation.is_sequence(angles) else [angles])
    )
    return checked


def _check_bits(scenario: Scenario) -> None:
    if isinstance(scenario.bits, tuple) and len(scenario.bits) != scenario.antennas:
        raise InputError(
            f"bits has {len(scenario.bits)} values, but there are {scenario.antennas} antennas."
            " Give one number, or one for each antenna."
        )
    distortion = dac.fixed_distortion(scenario)
    if distortion.max() >= scenario.antenna_power_w:
        raise InputError(
            f"With bits={dac.bits(scenario)[distortion.argmax()]:.0f} and quantizer='paper', the DAC's"
            f" distortion ({distortion.max():.3g} W) reaches antenna_power_w"
            f" ({scenario.antenna_power_w:.3g} W) and leaves no power for the signal."
            " Use more bits, more power or quantizer='aqnm'."
        )


def _check_targets(scenario: Scenario) -> None:
    angles = scenario.target_angles_deg
    if not angles or len(set(angles)) < len(angles):
        raise InputError(f"target_angles_deg must hold one or more different angles, not {angles!r}.")
    if scenario.mode == "tracking" and scenario.antennas % len(angles):
        raise InputError(
            f"mode='tracking' gives each target an equal share of the array, but antennas={scenario.antennas}"
            f" cannot be divided among the {len(angles)} target_angles_deg."
        )
