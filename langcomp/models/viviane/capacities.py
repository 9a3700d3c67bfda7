"""Draw capacities. The capacity c of a site is the number of people that it holds."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy import uint16, uint32, uint64

from langcomp.models.jit.compile import Record, inline
from langcomp.models.jit.random import draw, fill, uniform

_PARTS = 2**16


class CapacityLaw(NamedTuple):
    """Under the inverse law c is floor((m + 1)^u), and as a rule the first bits of u decide it."""

    m: int
    inverse: bool
    log_range: float  # log(m + 1)
    # c in each of many equal parts of [0, 1), or 0 if it changes within that part.
    fine: np.ndarray
    coarse: np.ndarray  # for 16 parts at a time, which fits the fastest cache


@functools.lru_cache(maxsize=16)
def capacity_law(name: str, m: int) -> CapacityLaw:
    log_range, inverse = math.log(m + 1), name == "inverse"
    c = np.minimum(m, np.exp(np.linspace(0, log_range, inverse * _PARTS + 1))).astype(uint16)
    fine, coarse = (ends[1:] * (ends[:-1] == ends[1:]) for ends in (c, c[::16]))
    return CapacityLaw(m, inverse, log_range, fine, coarse)


@inline
def draw_capacities(law: CapacityLaw, random: np.ndarray, batch: Record, out: np.ndarray) -> None:
    if law.inverse:
        fill(random, batch.tickets, len(out))
        for k in range(uint64(len(out))):
            out[k] = _inverse_capacity(law, batch.tickets[k], random)
        return
    # Lemire's method, in a loop that vectorises. Where it would draw again, all are drawn again.
    m, is_unfair = uint32(law.m), True
    unfair = uint32(2**32 % m)
    while is_unfair:
        is_unfair = False
        fill(random, batch.seconds, len(out))
        for k in range(uint64(len(out))):
            product = uint64(batch.seconds[k]) * m
            out[k] = uint64(1) + (product >> uint64(32))
            is_unfair |= bool(uint32(product) < unfair)


@inline
def _inverse_capacity(law: CapacityLaw, part: uint16, random: np.ndarray) -> uint16:
    c = law.coarse[part >> uint16(4)]
    if c:
        return c
    if law.fine[part]:
        return law.fine[part]
    u = (part + uniform(draw(random))) / _PARTS
    return uint16(min(law.m, int(math.exp(u * law.log_range))))
