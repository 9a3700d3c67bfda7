"""Arrays laid out for kernels."""

from typing import Any

import numpy as np


def aligned_zeros(count: int, dtype: Any) -> np.ndarray:
    """Return zeros that start on a cache line, and take no memory until they are used."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype)
