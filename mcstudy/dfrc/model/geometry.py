"""Arrays and targets, the steering vectors between them, and their derivatives.

`path_differences` is the only formula. Lengths are in wavelengths.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mcstudy.dfrc.model import validation
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.errors import InputError

SAME_PLACE = 1e-6
"""Points that are closer than this, in wavelengths, count as one."""
UNKNOWNS = ("angle_deg", "elevation_deg", "range_wavelengths")
"""The fields of a target that the radar estimates if they are given, in the order of the Fisher matrix."""


@dataclass(frozen=True, eq=False, repr=False)
class Array:
    """An antenna array of any shape. Broadside is the z axis.

    Args:
        positions: (elements, 3), the x, y and z of each element in wavelengths.

    Example:
        >>> dfrc.Array.planar(2, 2).positions
        array([[0. , 0. , 0. ],
               [0.5, 0. , 0. ],
               [0. , 0.5, 0. ],
               [0.5, 0.5, 0. ]])
        >>> len(dfrc.Array([[0, 0, 0], [0.5, 0, 0], [2, 0, 0]]))
        3
    """

    positions: Real

    def __post_init__(self) -> None:
        positions = validation.finite_array("positions", self.positions, float)
        if positions.ndim != 2 or positions.shape[1] != 3 or not len(positions):
            raise InputError(
                "positions must have the shape (elements, 3), with each element's x, y and z in wavelengths,"
                f" not {positions.shape}."
            )
        if twins := KDTree(positions).query_pairs(SAME_PLACE):
            first, second = min(twins)
            raise InputError(
                f"positions has the elements {first} and {second} (counting from 0) in the same place,"
                f" {positions[first].tolist()}."
            )
        positions += 0.0  # -0.0 becomes 0.0, so that equal arrays have equal bytes.
        positions.flags.writeable = False
        object.__setattr__(self, "positions", positions)

    @classmethod
    def linear(cls, elements: int, spacing: float = 0.5) -> Self:
        """A uniform line along x from the origin, with `spacing` in wavelengths.

        >>> dfrc.Array.linear(3).positions[:, 0]
        array([0. , 0.5, 1. ])
        """
        return cls.planar(1, validation.count("elements", elements), spacing)

    @classmethod
    def planar(cls, rows: int, columns: int, spacing: float = 0.5) -> Self:
        """A uniform grid with its columns along x and its rows along y, numbered row by row.

        >>> len(dfrc.Array.planar(4, 5))
        20
        """
        sizes = validation.count("rows", rows), validation.count("columns", columns)
        return cls(_grid(*sizes, validation.number("spacing", spacing, "(0, inf)")))

    def __len__(self) -> int:
        return len(self.positions)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Array) and self.positions.tobytes() == other.positions.tobytes()

    def __hash__(self) -> int:
        return hash(self.positions.tobytes())

    def __repr__(self) -> str:
        """The shortest call that makes it."""
        columns = max(int(np.count_nonzero(self.positions[:, 1] == 0)), 1)
        rows, spacing = len(self) // columns, float(self.positions[:2].max()) or 0.5
        if not np.array_equal(self.positions, _grid(rows, columns, spacing)):
            return f"Array({self.positions.round(6).tolist()})"
        call = f"linear({columns}" if rows == 1 else f"planar({rows}, {columns}"
        return f"Array.{call})" if spacing == 0.5 else f"Array.{call}, spacing={spacing})"


def _grid(rows: int, columns: int, spacing: float) -> Real:
    row, column = np.divmod(np.arange(rows * columns), columns)
    return spacing * np.column_stack([column, row, np.zeros(len(row))])


@dataclass(frozen=True, repr=False)
class Target:
    """A point target. The radar estimates its angle, and its elevation and range if they are given.

    It lies in the direction u = (sin t cos e, sin e, cos t cos e) from the origin.

    Args:
        angle_deg: t, from broadside toward x, in degrees.
        elevation_deg: e, toward y, in degrees. By default it is known to be 0.
        range_wavelengths: The distance from the origin, for a target in the near field.
        reflection: alpha, the complex amplitude of its echo, path loss included. By default the scenario's.

    Example:
        >>> dfrc.Target(35, elevation_deg=-5, reflection=0.05j)
        Target(35.0, elevation_deg=-5.0, reflection=0.05j)
    """

    angle_deg: float
    elevation_deg: float | None = None
    range_wavelengths: float | None = None
    reflection: complex | None = None

    def __post_init__(self) -> None:
        for name, interval in zip(UNKNOWNS, ("[-180, 180]", "(-90, 90)", "(0, inf)"), strict=True):
            if name == "angle_deg" or getattr(self, name) is not None:
                object.__setattr__(self, name, validation.number(name, getattr(self, name), interval))
        if self.reflection is not None:
            reflection = validation.finite_array("reflection", self.reflection, complex)
            if reflection.ndim or reflection == 0:
                raise InputError(f"reflection must be one number other than 0, not {self.reflection!r}.")
            object.__setattr__(self, "reflection", complex(reflection))

    def __repr__(self) -> str:
        given = [f"{name}={value}" for name, value in dataclasses.asdict(self).items() if value is not None]
        return f"Target({', '.join([str(self.angle_deg), *given[1:]])})"


def coordinates(target: Target) -> Real:
    """The angle and the elevation in radians, and the range, which is inf in the far field."""
    angles = math.radians(target.angle_deg), math.radians(target.elevation_deg or 0)
    return np.array([*angles, target.range_wavelengths or math.inf])


def direction(angle_rad: Any, elevation_rad: Any) -> Real:
    """The unit vector u, (..., 3)."""
    level = np.cos(elevation_rad)
    parts = np.sin(angle_rad) * level, np.sin(elevation_rad), np.cos(angle_rad) * level
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def path_differences(array: Array, angle_rad: Any, elevation_rad: Any, distance: Any) -> Real:
    """r - ||r u - p_n||, (..., N): how much nearer than the origin each element is to the point r u.

    It is written so that nothing cancels at a long range r, and gives p_n . u at r = inf.
    """
    along = direction(angle_rad, elevation_rad) @ array.positions.T
    curvature = np.reciprocal(distance)[..., None]
    excess = 2 * along - curvature * (array.positions**2).sum(axis=1)
    return excess / (1 + np.sqrt(1 - curvature * excess))


def steering(
    array: Array, angle_rad: ArrayLike, elevation_rad: ArrayLike = 0.0, distance: ArrayLike = math.inf
) -> Complex:
    """a_n = exp(j 2 pi (r - ||r u - p_n||)), (..., N)."""
    return np.exp(2j * np.pi * path_differences(array, angle_rad, elevation_rad, distance))


def phase_slopes(array: Array, places: Real) -> Real:
    """The derivatives of a_n's phase in the three `coordinates` of each of T `places`, (3, T, N).

    For a real formula f, Im f(x + j h) / h is f'(x) to full precision when h is tiny.
    """
    step = 1e-30
    moved = places + 1j * step * np.eye(3)[:, None]
    return 2 * np.pi / step * path_differences(array, *np.moveaxis(moved, -1, 0)).imag


def beampattern(covariance: Complex, directions: Complex) -> Real:
    """a^H R a for the steering vectors `directions`, (D, N), and R or a stack of them: (..., D)."""
    return np.maximum(np.vecdot(directions, directions @ covariance.mT).real, 0)
