"""Keep one cell from changing what the next one gets."""

import copy
from typing import Any

import numpy as np


def private(value: Any) -> Any:
    """A copy of a container for one cell. An array above 64 kB is given as a read-only view instead."""
    if isinstance(value, np.ndarray) and value.nbytes > 2**16:
        view = value.view()
        view.flags.writeable = False
        return view
    return copy.deepcopy(value) if isinstance(value, list | dict | set | np.ndarray) else value
