"""What each intrinsic of this folder does, in plain Python.

The kernels never call these functions. They are here to be read, and the tests hold each intrinsic
to the function of its name. Vectors are NumPy arrays. Left out are the intrinsics that only give
hints to the compiler or the processor: `prefetch`, `prefetch_far`, `keep_apart` and
`seldom_called`.
"""

import time

import numpy as np

Array = np.ndarray

_WORD = 2**64
_GENERATORS = 8  # that run side by side


# intrinsics.py


def wide_multiply(left: int, right: int) -> tuple[int, int]:
    return divmod(left * right, _WORD)


def pick(condition: bool, if_true: int, if_false: int) -> int:
    return if_true if condition else if_false


def count_bits(word: int) -> int:
    return word.bit_count()


def lowest_bit(word: int) -> int:
    return next((position for position in range(64) if word >> position & 1), 64)


def highest_bit(word: int) -> int:
    return word.bit_length() - 1


def set_bit(array: Array, position: int) -> None:
    array.view(np.uint32)[position // 32] |= 1 << position % 32


def mask_unequal(array: Array, start: int, value: int) -> int:
    return sum(1 << k for k in range(64) if array[start + k] != value)


def mask_at_most(array: Array, start: int, value: int) -> int:
    return sum(1 << k for k in range(64) if array[start + k] <= value)


# lists.py. The real functions may also write past the end of the list.


def append_places(listed: Array, count: int, base: int, mask: int) -> int:
    for k in range(64):
        if mask >> k & 1:
            listed[count] = base + k
            count += 1
    return count


# random.py


def _step(generator: Array) -> int:
    """Advance the four words of one xoshiro256++ generator, and return its output."""

    def rotated(word: int, by: int) -> int:
        return (word << by | word >> 64 - by) % _WORD

    a, b, c, d = generator.tolist()
    generator[:] = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17) % _WORD, rotated(d ^ b, 45)
    return (rotated((a + d) % _WORD, 23) + a) % _WORD


def _step_all(state: Array) -> Array:
    generators = state[: 4 * _GENERATORS].reshape(4, _GENERATORS).T
    return np.array([_step(generator) for generator in generators], np.uint64)


def draw(state: Array) -> int:
    return _step(state[4 * _GENERATORS :])


def fill(state: Array, buffer: Array, count: int) -> None:
    at_once = 64 // buffer.itemsize
    for start in range(0, count, at_once):
        buffer[start : start + at_once] = _step_all(state).view(buffer.dtype)


def fill_biased(state: Array, buffer: Array, count: int, numerator: int, digits: int) -> None:
    at_once = 64 // buffer.itemsize
    for start in range(0, count, at_once):
        bits = np.zeros(_GENERATORS, np.uint64)
        for digit in range(digits):
            if numerator >> digit & 1:
                bits |= _step_all(state)
            else:
                bits &= _step_all(state)
        buffer[start : start + at_once] = bits.view(buffer.dtype)


# threads.py. The real functions are safe when several threads use one counter.


def advance(counter: Array, amount: int) -> int:
    counter[0] += amount
    return counter[0] - amount


def wait_until(counter: Array, value: int) -> None:
    while counter[0] < value:
        time.sleep(0)


# vectors.py


def load(array: Array, start: int) -> Array:
    return array[start : start + 32 // array.itemsize].copy()


def store(array: Array, start: int, vector: Array) -> None:
    array[start : start + len(vector)] = vector


def repeated(like: Array, value: int) -> Array:
    return np.full(32 // like.itemsize, value % 256**like.itemsize, like.dtype)


def lane_numbers(like: Array) -> Array:
    return np.arange(32 // like.itemsize, dtype=like.dtype)


def lane_bits(mask: Array) -> int:
    return sum(1 << k for k, lane in enumerate(mask) if lane >> 8 * mask.itemsize - 1)


def up_by(distance: int, vector: Array) -> Array:
    """This stands for `up_by_1`, `up_by_2`, `up_by_4` and `up_by_8`."""
    moved = np.zeros_like(vector).reshape(2, -1)
    moved[:, distance:] = vector.reshape(2, -1)[:, :-distance]
    return moved.ravel()


def across_halves(vector: Array) -> Array:
    half = len(vector) // 2
    return np.repeat([0, vector[half - 1]], half).astype(vector.dtype)


def all_as_first(vector: Array) -> Array:
    return np.full_like(vector, vector[0])


def all_as_last(vector: Array) -> Array:
    return np.full_like(vector, vector[-1])
