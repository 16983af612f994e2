"""The benchmarks' data."""

import numpy as np
from numpy.typing import NDArray


def noise(index: NDArray[np.int64]) -> NDArray[np.float64]:
    """Between -1 and 1, and the same as in large.rs."""
    mixed = (index.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed >> np.uint64(11)) / 2.0**52 - 1.0
