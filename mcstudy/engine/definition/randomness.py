"""Notice cells that draw from NumPy's global generator, as libraries do when they are not given `rng`."""

import warnings
from typing import Any

import numpy as np

GLOBAL_GENERATOR = np.random.mtrand._rand  # noqa: SLF001
ADVICE = (
    "Such numbers do not follow the seed and the draw, and may repeat between draws. Take them from `rng`, "
    "as in `rng.normal()` or `law.rvs(random_state=rng)`."
)


def global_state() -> Any:
    """Something that changes whenever the global generator is used."""
    state = GLOBAL_GENERATOR.get_state(legacy=False)
    return {name: np.asarray(part).tobytes() for name, part in state["state"].items()}, state["has_gauss"]


def warn_if_used_since(state: Any) -> None:
    """Warn if cells have moved the global generator without seeding it."""
    is_seeded = np.random.mtrand.get_bit_generator().seed_seq is None
    if not is_seeded and global_state() != state:
        cause = "The study's function draws from NumPy's global generator, perhaps through a library."
        warnings.warn(f"{cause} {ADVICE}", stacklevel=1)
