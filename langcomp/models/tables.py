"""Result tables that mean the same in every model."""

import functools
from typing import Any

import numpy as np

_WHOLE_STARTS = 1 << np.arange(63)
_BIN_STARTS = _WHOLE_STARTS.astype(float)
_NOISE_LIMIT = 2.0**63


def table(**columns: Any) -> np.ndarray:
    arrays = [np.asarray(column) for column in columns.values()]
    rows = np.empty(len(arrays[0]), _row_type(tuple(columns), *(array.dtype for array in arrays)))
    for name, array in zip(columns, arrays, strict=True):
        rows[name] = array
    return rows


@functools.lru_cache(maxsize=64)
def _row_type(names: tuple[str, ...], *kinds: np.dtype) -> np.dtype:
    return np.dtype(list(zip(names, kinds, strict=True)))


def size_histogram(sizes: np.ndarray) -> np.ndarray:
    """Counts in the doubling bins 1, 2-3, 4-7 and so on, up to the last that is filled."""
    counts = np.bincount(_BIN_STARTS.searchsorted(sizes, "right"))[1:]
    return table(size_from=_WHOLE_STARTS[: len(counts)], count=counts)


def bit_histogram(set_bits: np.ndarray) -> np.ndarray:
    counts = np.bincount(set_bits)
    return table(set_bits=np.arange(len(counts)), count=counts)


def with_noise(sizes: np.ndarray, noise: float, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Sizes times `steps` random factors, rounded once. Those rounded to nobody are dropped."""
    noisy = sizes.astype(float)
    for _ in range(steps):
        noisy *= rng.uniform(1 - noise, 1 + noise, len(noisy))
    if len(noisy) and noisy.max() >= _NOISE_LIMIT:
        raise OverflowError("noise took a language past 2^63 speakers; lower noise or noise_steps")
    noisy = np.rint(noisy)
    return noisy[noisy >= 1]


def spread_evenly(count: int, length: int) -> np.ndarray:
    """The middles of `count` equal parts of range(length), or all of it if that is shorter."""
    count = min(count, length)
    return (2 * np.arange(count) + 1) * length // (2 * count or 1)


def map_table(lines: np.ndarray, **layers: np.ndarray) -> np.ndarray:
    """Square layers, sampled where `lines` cross, as one row per site in reading order."""
    lines = lines.astype(np.int32)
    flat = {name: layer.ravel() for name, layer in layers.items()}
    return table(x=np.tile(lines, len(lines)), y=np.repeat(lines, len(lines)), **flat)
