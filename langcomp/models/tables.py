"""Result tables that mean the same in every model."""

from typing import Any

import numpy as np

_BIN_STARTS = 2.0 ** np.arange(63)
_NOISE_LIMIT = 2.0**63


def table(**columns: Any) -> np.ndarray:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    length = len(next(iter(arrays.values())))
    rows = np.empty(length, [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        rows[name] = array
    return rows


def size_histogram(sizes: np.ndarray) -> np.ndarray:
    """Counts in the doubling bins 1, 2-3, 4-7 and so on, up to the last that is filled."""
    counts = np.bincount(np.searchsorted(_BIN_STARTS, sizes, side="right"))[1:]
    return table(size_from=1 << np.arange(len(counts)), count=counts)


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
