"""Result tables that mean the same in every model."""

import functools
from typing import Any

import numpy as np

from langcomp.errors import InputError

_WHOLE_STARTS = 1 << np.arange(63)
_BIN_STARTS = _WHOLE_STARTS.astype(float)
_NOISE_LIMIT = 2.0**63
_FACTORS_AT_ONCE = 2**14


def table(**columns: Any) -> np.ndarray:
    arrays = [np.asarray(column) for column in columns.values()]
    rows = np.empty(len(arrays[0]), _row_type(tuple(columns), *(array.dtype for array in arrays)))
    for name, array in zip(columns, arrays, strict=True):
        rows[name] = array
    return rows


@functools.lru_cache(maxsize=64)
def _row_type(names: tuple[str, ...], *kinds: np.dtype) -> np.dtype:
    return np.dtype(list(zip(names, kinds, strict=True)))


def size_histogram(sizes: Any) -> np.ndarray:
    """A table of how many sizes lie in the doubling bins 1, 2-3, 4-7 and so on.

    It has the columns `size_from` and `count`, and ends at the last bin that is filled.

    Args:
        sizes: A list or an array of sizes. Those below 1 and masked ones are not counted.
    """
    if isinstance(sizes, np.ma.MaskedArray):
        sizes = sizes.compressed()
    counts = np.bincount(_BIN_STARTS.searchsorted(sizes, "right"))[1:]
    if len(counts) == len(_BIN_STARTS) and not np.isfinite(sizes).all():  # they sort last
        raise InputError("size_histogram cannot count a size that is NaN or infinite")
    return table(size_from=_WHOLE_STARTS[: len(counts)], count=counts)


def bit_histogram(set_bits: np.ndarray) -> np.ndarray:
    counts = np.bincount(set_bits)
    return table(set_bits=np.arange(len(counts)), count=counts)


def with_noise(sizes: np.ndarray, noise: float, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Sizes times `steps` random factors, rounded once. Those rounded to nobody are dropped."""
    noisy = sizes.astype(float)
    at_once = 1 + _FACTORS_AT_ONCE // (1 + len(noisy))
    for done in range(0, steps, at_once):
        factors = rng.uniform(1 - noise, 1 + noise, (min(at_once, steps - done), len(noisy)))
        factors[0] *= noisy
        noisy = factors.prod(axis=0)
    if len(noisy) and noisy.max() >= _NOISE_LIMIT:
        raise OverflowError("noise took a language past 2^63 speakers; lower noise or noise_steps")
    noisy = np.rint(noisy)
    return noisy[noisy >= 1]
