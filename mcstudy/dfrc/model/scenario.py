"""The scenario: every constant of the model and every solver setting."""

import dataclasses
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from mcstudy.dfrc.model import figures, radar, requirements
from mcstudy.dfrc.model.geometry import Array
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.errors import InputError


class _Original:
    """`dataclasses.replace` reads each init-only argument off the original. This one gives the original."""

    def __get__(self, scenario: Any, owner: type) -> Any:
        return scenario


@dataclass(frozen=True, kw_only=True)
class Scenario(Parameters):
    """One radar-communication problem, less its channels. The defaults are the paper's values.

    A base station serves its users and lights up a radar target with the same pulse. Solvers choose the RF
    chains to switch on and the precoders of each symbol. A scenario is frozen and checked when made; change
    it with `dataclasses.replace`. Any field can be an axis or a fixed value of a study.

    The transmitter and the users:
        antennas: N_t, the transmit antennas, each with its own RF chain.
        users: K, the single-antenna users.
        symbols: L, the symbols in a pulse, which are the radar's snapshots.
        precoding: Under "per_symbol" each symbol has its own precoders, so users can also share time. Under
            "per_pulse" one precoder matrix serves the whole pulse, as in most papers.
        radar_streams: How many streams carry no data and serve only the radar, up to 1,024.
        radar_interferes: Whether users hear those streams as noise. If False, they know and remove them.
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
        noise_w: sigma_n^2, the noise power in W at each user.

    What is maximised, and the floors:
        objective: "ee" maximises the utility over the consumed power, and "rate" the utility alone. With
            "crb", "pattern_error", "target_gain" or "metric", the design has the best such figure among those
            that meet the floors and the limits.
        fairness: The utility is the "sum" over users of weight times rate, or under "max_min" the least.
        weights: The users' weights, without units: one number, or a tuple with one for each user.
        min_rate: R_th, the least sum rate of a feasible design in bit/s/Hz.
        min_user_rate: The least rate of a user in bit/s/Hz: one number, or a tuple with one for each user.

    The radar's limits. All apply together, and tau is 7 unless it is set to inf:
        mode: The reference covariance is white for "detection". For "tracking" an equal part of the array
            steers at each target. With several targets the parts' beams can merge: `pattern` gives real ones.
        reference: Instead of the mode's, one symbol's wanted covariance over the antenna power, (N_t, N_t).
        tau: The greatest squared distance of the pulse's covariance from the reference, in W^2; inf for no
            such limit. It always holds the limit in force, also where `relative_tau` has set it.
        relative_tau: Instead of `tau`, the same limit over the reference's squared norm, so that it follows
            power, symbols and antennas. The paper's 7 is 0.56, and its 65 for tracking is 0.65.
        norm: The norm of that distance, "frobenius" or "spectral".
        max_crb: A ceiling on `Design.crb` in rad^2, or None.
        min_pd: A floor below 1 on `Design.pd_target`, or None.
        min_target_gain: A floor on `Design.target_gain` in W, or None.
        max_pattern_error: A ceiling on `Design.pattern_error`, or None.
        max_metric: A ceiling on `Design.metric`, or None.
        pattern: The wanted beampattern, a `Pattern`.
        metric: Your own figure: a smooth function (scenario, covariance) that is better when smaller. It may
            return its derivative G as a second value, so that a change dR changes it by Re tr(G^H dR).

    The arrays and the targets. A field that is not given stays None:
        spacing_wavelengths: d, the distance between the antennas of a uniform line, in wavelengths.
        array: Instead of `antennas` and `spacing_wavelengths`, an `Array` of any shape.
        receive_array: The radar's receive `Array`. By default it is the transmit array.
        target_angles_deg: theta, the targets' angles from broadside in degrees: one number or a tuple.
        targets: Instead, up to 16 `Target`s, each with its own elevation, range and reflection.
        reflection: alpha_r, the amplitude of an echo, path loss included, for each target that has none of
            its own. Such targets' echoes are in phase.
        radar_noise_w: The noise power in W at each receive element. By default it is `noise_w`.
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

    _original: InitVar[Any] = _Original()

    def __post_init__(self, original: "Scenario | None") -> None:
        # A value that the call gives is another object than the default, or than the one that is inherited.
        given = {name for name in _RIVALS if getattr(self, name) is not getattr(original or Parameters, name)}
        _keep_the_tau_given(self, given)
        angles = self.target_angles_deg
        for name, check in requirements.FIELD_CHECKS.items():
            if name != "target_angles_deg" or self.targets is None:
                _set(self, name, check(name, getattr(self, name)))
        if self.array is not None:
            _follow_the_array(self, self.array, given)
        if self.targets is not None:
            _set(self, "target_angles_deg", tuple(target.angle_deg for target in self.targets))
            if "target_angles_deg" in given and tuple(np.ravel(angles)) != self.target_angles_deg:
                raise InputError(f"target_angles_deg={angles} and targets both place the targets. Give one.")
        requirements.check_together(self)
        if self.relative_tau is not None:
            _set(self, "tau", self.relative_tau * radar.reference_size(self))


FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))
_RIVALS = ("tau", "relative_tau", "antennas", "spacing_wavelengths", "target_angles_deg")
"""The fields that another can replace."""
_set = object.__setattr__


def without_radar(scenario: Scenario) -> Scenario:
    """`scenario` with every radar limit lifted. A sensing objective gives way to the rate."""
    lifted: dict[str, Any] = {figure.limit: figure.lifted for figure in figures.FIGURES.values()}
    objective = "rate" if scenario.objective in figures.FIGURES else scenario.objective
    return dataclasses.replace(scenario, relative_tau=None, objective=objective, **lifted)


def _keep_the_tau_given(scenario: Scenario, given: set[str]) -> None:
    """Of `tau` and `relative_tau`, the one that this call gives replaces the one that it only inherits."""
    if scenario.relative_tau is None or "tau" not in given:
        return
    if "relative_tau" in given:
        raise InputError(
            f"tau={scenario.tau} and relative_tau={scenario.relative_tau} both set the radar's similarity"
            " limit. Give one of them."
        )
    _set(scenario, "relative_tau", None)


def _follow_the_array(scenario: Scenario, array: Array, given: set[str]) -> None:
    if "antennas" in given and scenario.antennas != len(array):
        raise InputError(
            f"antennas={scenario.antennas}, but array has {len(array)} elements. Give one of them."
        )
    spacing = scenario.spacing_wavelengths
    if "spacing_wavelengths" in given and array != Array.linear(len(array), spacing):
        raise InputError(
            f"spacing_wavelengths={spacing} and array both place the elements. Give one of them."
        )
    _set(scenario, "antennas", len(array))
