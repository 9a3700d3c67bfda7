"""Write numbers with as many digits as their uncertainty calls for."""

import math
from collections.abc import Sequence

_DIGITS_OF_WIDTH = 2
_MANY_DECADES = 100  # a ratio between the ends, beyond which they cannot share their decimals
_MOST_DECIMALS = 8


def number_text(value: float, digits: int = 6) -> str:
    """Round to so many significant digits, and drop trailing zeros."""
    return format(float(f"{value:.{digits}g}"), f"{_separator(value)}.12g")


def texts_within(values: Sequence[float], low: float, high: float) -> list[str]:
    """Write values that lie in or near an interval, so that its width shows two digits.

    An interval that does not hold 0 also shows two digits of its smaller end.
    """
    if not 0 < high - low < math.inf:
        return [number_text(value) for value in values]
    decimals = _decimals_for(high - low)
    smaller, larger = sorted((abs(low), abs(high)))
    if low > 0 or high < 0:
        if larger > _MANY_DECADES * smaller:
            return [number_text(value, 3) for value in values]
        decimals = max(decimals, _decimals_for(smaller))
    return [_with_decimals(value, decimals) for value in values]


def text_with_error(value: float, error: float, digits: int) -> str:
    """Write a value and two digits of its error. If that is 0 or NaN, the value gets `digits`."""
    if not 0 < error < math.inf:
        return number_text(value, digits)
    decimals = _decimals_for(error)
    return f"{_with_decimals(value, decimals)} +- {_with_decimals(error, decimals)}"


def _decimals_for(size: float) -> int:
    return _DIGITS_OF_WIDTH - 1 - math.floor(math.log10(size))


def _with_decimals(value: float, decimals: int) -> str:
    value = round(value, decimals) + 0.0  # which turns -0.0 into 0.0
    if decimals > _MOST_DECIMALS or abs(value) >= 1e15:
        return f"{value:.15g}"
    return format(value, f"{_separator(value)}.{max(0, decimals)}f")


def _separator(value: float) -> str:
    """Four digits may be a year, which takes no comma."""
    return "," if abs(value) >= 10_000 else ""
