"""The words in a picture: parameters and their values, the names of files, and titles."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from langcomp.model_api.keys import Key
from langcomp.report import counted, value_text
from langcomp.results.curves import curves_by
from langcomp.results.stored import StoredRuns

_SYMBOLS = {"alpha": r"$\alpha$", "rho": r"$\rho$", "M_max": r"$M_\mathrm{max}$"}
_MOST_DECIMALS = 6  # a number that needs more, or as many zeros, gets a power of ten
_TYPED_DIGITS = 5  # a value with so few digits was probably typed, so it is never rounded


def plain(text: str) -> str:
    """Make a user's text safe to draw: no formulas, control characters or invalid Unicode."""
    return re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text.encode(errors="replace").decode()).replace(
        "$", r"\$"
    )


def without_formulas(label: str, escaped: bool = False) -> str:
    """A label with its symbols spelled out. If `escaped`, it is still fit to be drawn."""
    text = re.sub(
        r"(?<!\\)\$([^$]*)\$", lambda formula: re.sub(r"\\mathrm|[\\{}]", "", formula[1]), label
    )
    return text if escaped else text.replace(r"\$", "$")


def symbol(name: str) -> str:
    """Write a key's name, as a mathematical symbol if it has one."""
    return _SYMBOLS.get(name, f"${name}$" if len(name) == 1 and name.isascii() else name)


def words(name: str) -> str:
    """The name of a result, or of a table's column."""
    return plain(name.replace("_", " ").strip())


def against(first: str, second: str) -> str:
    return f"{first[:1].upper()}{first[1:]} against {second}"


def short_texts(values: Iterable[Any]) -> dict[Any, str]:
    """Each value in three digits, or in as many more as it takes to tell them all apart."""

    def text(value: Any, digits: int) -> str:
        if not isinstance(value, float):
            return f"{value:,}" if type(value) is int else plain(value_text(value))
        typed = float(f"{value:.{_TYPED_DIGITS}g}") == value
        return repr(float(value if typed else f"{value:.{digits}g}")).removesuffix(".0")

    distinct = dict.fromkeys(values)
    for digits in range(3, 18):
        strings = {value: text(value, digits) for value in distinct}
        if len(set(strings.values())) == len(strings):
            break
    return strings


def settings(
    values: dict[str, Any], keys: Iterable[str], among: Sequence[dict[str, Any]] = ()
) -> str:
    """Some of a point's values, in enough digits to tell it from the points that it is among."""
    strings = {name: short_texts(point[name] for point in [values, *among]) for name in keys}
    return ", ".join(f"{symbol(name)} = {strings[name][values[name]]}" for name in strings)


def point_label(results: StoredRuns, values: dict[str, Any], keys: Sequence[str]) -> str:
    """Name a point by these keys, and by those that the config changes along with them."""

    def cases(names: Sequence[str]) -> int:
        return len(curves_by(results.points, names))

    told_apart = cases(keys)
    along = [name for name in results.varied_keys(keys) if cases([*keys, name]) == told_apart]
    declared = results.plan.model.keys
    shown = [name for name in [*keys, *along] if declared[name].applies(values)]
    return settings(values, shown or keys, results.points)


def file_names(files: Sequence[StoredRuns]) -> list[str]:
    """Name files by their models, or by their names or paths if needed to tell them apart."""
    if len(files) == 1:
        return [""]
    for names in (
        [file.model for file in files],
        [file.path.stem for file in files],
        [str(file.path) for file in files],
        [f"{file.path.stem} ({k})" for k, file in enumerate(files, 1)],
    ):
        if len(set(names)) == len(files):
            break
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    return [plain(f"./{name}" if name.startswith("_") else name) for name in names]


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def add_title(
    axes: Axes,
    heading: str,
    results: StoredRuns,
    bars: bool = True,
    others: Sequence[StoredRuns] = (),
    mean: str = "mean ± s.e.",
) -> None:
    """Title a panel with a heading, the values that all its curves share, and their runs."""
    files, lines = [results, *others], []
    for name, file in zip(file_names(files), files, strict=True):
        shared = _shared(file)
        text = ", ".join(_unbroken(settings(shared, [key])) for key in shared)
        if bars:
            sizes = np.bincount(file.point_of_run)
            runs = ("up to " if min(sizes) < max(sizes) else "") + counted(max(sizes), "run")
            runs = _unbroken(f"{mean} of {runs}" if max(sizes) > 1 else runs)
            text = f"{text}; {runs}" if text else runs
        if bars and file.plan.sampled and len(file.points) > 1:
            text += " " + _unbroken(f"at each of {len(file.points):,} sampled points")
        lines.append(f"{name}: {text}" if name else text)
    title = axes.set_title("\n".join(lines), fontsize=7.5, color="0.3")
    axes.annotate(heading, (0, 1), (0, 4), title, "offset points", fontweight="bold")


def _unbroken(text: str) -> str:
    return text.replace(" ", "\u00a0") if len(text) < 40 else text


def _is_main(name: str, keys: dict[str, Key]) -> bool:
    """Tell whether a title states a key even at its default.

    It does so for numbers, for keys that set the defaults of others, and for keys whose default a
    config is warned about.
    """
    key = keys[name]
    is_preset = any(
        isinstance(other.default, dict) and name in other.default for other in keys.values()
    )
    return not key.minor and (key.kind in (int, float) or is_preset or bool(key.if_omitted))


def _shared(results: StoredRuns) -> dict[str, Any]:
    """Return the values worth stating that hold at all points to which their keys apply."""
    keys, shared = results.plan.model.keys, {}
    for name, key in keys.items():
        points = [point for point in results.points if key.applies(point)]
        if key.records or len({point[name] for point in points}) != 1:
            continue
        value = points[0][name]
        is_typed = any(value != key.default_for(point) for point in points)
        if is_typed or (_is_main(name, keys) and value is not None):
            shared[name] = value
    return shared


def with_error(value: float, error: float) -> str:
    """Write a number to the decimal place of the second digit of its error."""
    if not (math.isfinite(error) and error > 1e-9 * abs(value)):
        return f"{value:z,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:z.3g}"
    decimals = 1 - math.floor(math.log10(error))
    if abs(decimals) > _MOST_DECIMALS:
        power = math.floor(math.log10(max(abs(value), error)))
        return (
            f"({with_error(value / 10.0**power, error / 10.0**power)})e{power}"
            if power
            else f"{value:.10g} ± {error:.2g}"
        )
    shown = max(0, decimals)
    return f"{round(value, decimals):z,.{shown}f} ± {round(error, decimals):,.{shown}f}"
