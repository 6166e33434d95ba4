"""Random channel models. All of them shape the same CN(0, 1) numbers, so their results are paired."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcstudy.dfrc.model import scene, validation
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Independent CN(0, 1) numbers. A longer first axis starts with the values of a shorter one."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


@dataclass(frozen=True, kw_only=True)
class _Fading:
    correlation: float | tuple[tuple[complex, ...], ...] = 0.0
    path_loss_db: float | tuple[float, ...] = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "correlation", _checked_correlation(self.correlation))
        object.__setattr__(self, "path_loss_db", _numbers("path_loss_db", self.path_loss_db, "[-300, 300]"))

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario with other numbers of users or antennas than this model describes."""
        _check_length("path_loss_db", self.path_loss_db, "users", scenario.users)
        _check_length("correlation", self.correlation, "antennas", scenario.antennas)

    def gains(self, scenario: Scenario) -> Real:
        """g_k, the RMS gain from any antenna to each user, (K,)."""
        return np.broadcast_to(10 ** (-np.asarray(self.path_loss_db) / 20), scenario.users)

    def _scattering(self, scenario: Scenario, rng: np.random.Generator) -> Complex:
        """w_k ~ CN(0, C) in each row, (K, N)."""
        self.check(scenario)
        white = complex_normal(rng, (scenario.users, scenario.antennas))
        if self.correlation == 0:
            return white
        matrix = np.asarray(self.correlation)
        if matrix.ndim == 0:
            index = np.arange(scenario.antennas)
            matrix = matrix ** abs(index[:, None] - index)
        return white @ _square_root(matrix).T


@dataclass(frozen=True, kw_only=True)
class Rayleigh(_Fading):
    """h_k = g_k w_k, with w_k ~ CN(0, C). The defaults give the paper's i.i.d. channels of unit gain.

    Give it to a study of `dfrc.simulate` as `channels`, fixed or on an axis. A model of your own needs only
    the method `draw`.

    Args:
        correlation: C = E[w w^H] between antennas: r in [0, 1] for C_mn = r^|m - n|, or a Hermitian matrix
            (antennas, antennas) with a unit diagonal.
        path_loss_db: In dB, for all users or for each: g_k = 10^(-path_loss_db / 20).

    >>> near_and_far = dfrc.Rayleigh(correlation=0.9, path_loss_db=(0, 20))
    >>> scenario = dfrc.Scenario(antennas=4, users=2)
    >>> near_and_far.draw(scenario, np.random.default_rng(0)).shape
    (2, 4)
    >>> near_and_far.gains(scenario).tolist()
    [1.0, 0.1]
    """

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> Complex:
        """One draw, (users, antennas)."""
        scattering = self._scattering(scenario, rng)
        return self.gains(scenario)[:, None] * scattering


@dataclass(frozen=True, kw_only=True)
class Rician(_Fading):
    """h_k = g_k (sqrt(kappa_k / (1 + kappa_k)) a(theta_k) + sqrt(1 / (1 + kappa_k)) w_k), w_k ~ CN(0, C).

    a is the steering vector of the scenario's array, so a beam toward theta_k reaches user k. A draw is
    (users, antennas).

    Args:
        k_factor: kappa, for all users or for each: direct over scattered power, not in dB. inf leaves no
            scattering.
        user_angles_deg: theta_k, each user's angle from broadside, in degrees.
        correlation: C, as in `Rayleigh`.
        path_loss_db: Sets g_k, in dB, as in `Rayleigh`.

    >>> direct = dfrc.Rician(k_factor=np.inf, user_angles_deg=(0, 30))
    >>> h = direct.draw(dfrc.Scenario(antennas=2, users=2), np.random.default_rng(0))
    >>> np.allclose(h, [[1, 1], [1, 1j]])
    True
    """

    k_factor: float | tuple[float, ...]
    user_angles_deg: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        angles = _numbers("user_angles_deg", self.user_angles_deg, "[-90, 90]")
        object.__setattr__(self, "user_angles_deg", angles if isinstance(angles, tuple) else (angles,))
        object.__setattr__(self, "k_factor", _numbers("k_factor", self.k_factor, "[0, inf]"))

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario with other numbers of users or antennas than this model describes."""
        super().check(scenario)
        _check_length("user_angles_deg", self.user_angles_deg, "users", scenario.users)
        _check_length("k_factor", self.k_factor, "users", scenario.users)

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> Complex:
        """One draw, (users, antennas)."""
        scattering = self._scattering(scenario, rng)
        line_of_sight = scene.steering(scenario, np.radians(self.user_angles_deg))
        scattered_share = 1 / (1 + np.reshape(self.k_factor, (-1, 1)))
        mixed = np.sqrt(1 - scattered_share) * line_of_sight + np.sqrt(scattered_share) * scattering
        return self.gains(scenario)[:, None] * mixed


def _square_root(matrix: Complex) -> Complex:
    """The Hermitian root. Unlike a Cholesky factor, it exists for singular matrices too."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T


def _numbers(name: str, value: Any, interval: str) -> float | tuple[float, ...]:
    if validation.is_sequence(value):
        return tuple(validation.number(name, each, interval) for each in value)
    return validation.number(name, value, interval)


def _check_length(name: str, value: object, field: str, wanted: int) -> None:
    if isinstance(value, tuple) and len(value) != wanted:
        raise InputError(f"{name} is given for {len(value)} {field}, but the scenario has {field}={wanted}.")


def _checked_correlation(value: Any) -> float | tuple[tuple[complex, ...], ...]:
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return validation.number("correlation", value, "[0, 1]")
    rows = validation.covariance("correlation", value)
    if (fault := abs(np.diagonal(rows) - 1).max()) > validation.MATRIX_TOLERANCE:
        raise InputError(
            "correlation must be 1 on its diagonal (path_loss_db sets the gain), but it is off by"
            f" {fault:.3g}."
        )
    return rows
