"""Names for the array types in signatures."""

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Indicator = Real | Mask
"""The paper's lambda, one for each chain: binary, or relaxed to [0, 1]."""
