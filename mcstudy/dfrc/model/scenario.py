"""The scenario: every constant of the model and every solver setting."""

import dataclasses
from dataclasses import InitVar, dataclass
from typing import Any

from mcstudy.dfrc.model import radar, requirements
from mcstudy.errors import InputError

_PAPER_TAU = 7.0
"""The default is told from a given 7.0 by being this very object."""


class _Original:
    """`dataclasses.replace` reads each init-only argument off the original. This one gives the original."""

    def __get__(self, scenario: Any, owner: type) -> Any:
        return scenario


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One radar-communication problem, less its channels. The defaults are the paper's values.

    A base station serves its users and lights up a radar target with the same pulse. Solvers choose the RF
    chains to switch on and the precoders of each symbol. A scenario is frozen and checked when made; change
    it with `dataclasses.replace`. Any field can be an axis or a fixed value of a study.

    The transmitter and the users:
        antennas: N_t, the antennas of a uniform linear array, each with its own RF chain.
        users: K, the single-antenna users.
        symbols: L, the symbols in a pulse, each with its own precoders.
        bits: b, the DACs' resolution from 1 to 32: one number, or a tuple with one for each antenna.
        quantizer: "paper" adds a fixed, white distortion; "aqnm" a white one in proportion to the signal;
            "ideal" none. "uniform" is a real DAC, whose distortion is correlated between antennas.
            At the defaults, "paper" promises about a third more rate than real DACs deliver, "aqnm" a few
            percent more, and "uniform" is within 0.5%.
        scheme: "rsma" sends a common stream and a private one for each user; "sdma" the private ones;
            "multicast" the common one. Under "noma" all users decode the private streams in one order, each
            up to its own. Under "oma" each symbol serves one user.
        csit_error: sigma_ce, the standard deviation of the channel estimate's error, relative to the
            channel's RMS gain, from 0 to 1. Only studies use it, to draw the samples.
        csit_samples: M, the channel samples that a study averages over when `csit_error` is not 0.
        antenna_power_w: P_ant, the transmit power of one antenna in W, distortion included.
        power_constraint: "per_antenna" makes each active antenna send exactly P_ant in each symbol. Under
            "total" they send at most their sum.
        noise_w: sigma_n^2, the noise power in W at each user and each radar antenna.

    What is maximised, and the floors:
        objective: "ee" maximises the utility over the consumed power, and "rate" the utility alone.
        fairness: The utility is the "sum" over users of weight times rate, or under "max_min" the least.
        weights: The users' weights, without units: one number, or a tuple with one for each user.
        min_rate: R_th, the least sum rate of a feasible design in bit/s/Hz.
        min_user_rate: The least rate of a user in bit/s/Hz: one number, or a tuple with one for each user.

    The radar:
        mode: The reference covariance is white for "detection", and has a beam on each target for "tracking".
        tau: The greatest squared distance of the pulse's covariance from the reference, in W^2; inf for no
            such limit. It always holds the limit in force, also where `relative_tau` has set it.
        relative_tau: Instead of `tau`, the same limit over the reference's squared norm, so that it follows
            power, symbols and antennas. The paper's 7 is 0.56, and its 65 for tracking is 0.65.
        norm: The norm of that distance, "frobenius" or "spectral".
        max_crb: A ceiling on `Design.crb` in rad^2, or None. It applies beside tau: set tau=inf for it alone.
        min_pd: A floor below 1 on `Design.pd_target`, or None. It too applies beside tau.
        target_angles_deg: theta, the targets' angles from broadside in degrees: one number or a tuple.
        spacing_wavelengths: d, the distance between antennas in wavelengths.
        reflection: |alpha_r|, the amplitude of each target's echo, path loss included, without units.
        false_alarm: P_F, the probability of a false alarm.
        detector: "paper" is the printed formula for Pd. "glrt" is the real test, averaged over the symbols.
            The printed one is far from it: under 0.01 for an echo that a real detector finds half the time.

    The power drawn:
        amplifier_efficiency: eta_PA, the share of an amplifier's power that is radiated.
        baseband_power_w: P_BB in W, drawn once.
        circuit_power_w: P_circ in W, for each active chain.
        synthesizer_power_w: P_syn in W, drawn once.
        dac_power_w: P_DAC in W. A chain's DAC draws this times 2^bits.
        interface_w_per_gbps: p_int, the power of the link to the DACs in W for each Gbit/s.
        dac_rate_gbps: S_DAC, the rate of each of a DAC's two ports in Gbit/s for each bit of resolution.

    Settings of the paper's solvers:
        refit: Whether `relaxed` solves for the precoders again after rounding.
        start: The first precoders of `sdr`: "chirp", "steering", "zf_0.5" or "zf_0.7".
        zeta: The ADMM penalty of `sdr`.
        ao_tolerance: epsilon_ao, the change in EE (bit/s/Hz/W) that ends Algorithms 2 and 4 in `sdr`.
        admm_tolerance: epsilon_admm, the residual that ends Algorithm 1 in `sdr`.
        sdr_tolerance: epsilon_sdr, the change in EE (bit/s/Hz/W) that ends Algorithm 3 in `sdr`.

    Example:
        >>> import dataclasses
        >>> scenario = dfrc.Scenario(users=3, fairness="max_min", relative_tau=0.5)
        >>> scenario.tau
        6.25
        >>> dataclasses.replace(scenario, antenna_power_w=0.25).tau
        25.0
    """

    antennas: int = 8
    users: int = 2
    symbols: int = 10
    bits: int | tuple[int, ...] = 4
    quantizer: str = "paper"
    scheme: str = "rsma"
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
    tau: float = _PAPER_TAU
    relative_tau: float | None = None
    norm: str = "frobenius"
    max_crb: float | None = None
    min_pd: float | None = None
    target_angles_deg: tuple[float, ...] = (45.0,)
    spacing_wavelengths: float = 0.5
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

    _original: InitVar[Any] = _Original()

    def __post_init__(self, original: "Scenario | None") -> None:
        _keep_the_tau_given(self, original)
        for name in FIELDS:
            object.__setattr__(self, name, requirements.FIELD_CHECKS[name](name, getattr(self, name)))
        requirements.check_together(self)
        if self.relative_tau is not None:
            object.__setattr__(self, "tau", self.relative_tau * radar.reference_size(self))

    @property
    def streams(self) -> int:
        """S = 1 + K: the columns of a precoder matrix, whatever the scheme. The common stream is first.

        >>> dfrc.Scenario(users=4).streams
        5
        """
        return 1 + self.users


FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))


def _keep_the_tau_given(scenario: Scenario, original: Scenario | None) -> None:
    """Of `tau` and `relative_tau`, the one that this call gives replaces the one that it only inherits."""
    inherited = (original.tau, original.relative_tau) if original else (_PAPER_TAU, None)
    if scenario.relative_tau is None or scenario.tau is inherited[0]:
        return
    if scenario.relative_tau is not inherited[1]:
        raise InputError(
            f"tau={scenario.tau} and relative_tau={scenario.relative_tau} both set the radar's similarity"
            " limit. Give one of them."
        )
    object.__setattr__(scenario, "relative_tau", None)
