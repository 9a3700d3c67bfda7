"""Look for slow corners: the cost of a site or visit at the ends of every key's range.

Each end is run with an ordinary case as it stands, and again with each other choice of each key
that has choices. A line shows the first of these and the dearest, as nanoseconds of processor time
and as a multiple of the ordinary case. A `!` marks a multiple above ten, which is a fault unless
the run does ten times the work. The last column is the dearest run's forecast over its real time.
"""

import argparse
import functools
import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from langcomp import InputError, Key
from langcomp.model_api import loading
from langcomp.model_api.simulation import Simulation
from langcomp.models import bundled_model

Values = dict[str, Any]


class Case(NamedTuple):
    model: str
    values: Values
    size: str  # the key that is lowered where a run would take too long
    unit: str


_SCHULZE = {"p": 0.1, "q": 0.5, "r": 0.9, "order": "shift_first", "iterations": 20}
ORDINARY = {
    "viviane-a": Case("viviane", {"variant": "a", "L": 600}, "L", "site"),
    "viviane-b": Case("viviane", {"variant": "b", "L": 600}, "L", "site"),
    "schulze-lattice": Case("schulze", _SCHULZE | {"L": 200}, "L", "visit"),
    "schulze-network": Case(
        "schulze", _SCHULZE | {"topology": "network", "N": 40_000}, "N", "visit"
    ),
}
FIXED = ("variant", "topology", "L", "N", "iterations")  # they make the case, or set its size
# What a key needs beside it to be allowed its ends, or to have any effect.
COMPANIONS: dict[str, Values] = {"Q": {"F": 2}, "noise": {"noise_steps": 10}}
LONGEST_SECONDS = 0.3


class Timing(NamedTuple):
    nanoseconds: float
    multiple: float
    forecast: float
    note: str


def ends_of(key: Key, ordinary: Values) -> list[Any]:
    if key.kind is bool:
        return [False, True]
    if key.kind is tuple:
        return [tuple(range(ordinary["iterations"] + 1))]
    ends = [key.kind(end) for end in (key.low, key.high) if math.isfinite(end)]
    return ends + [None] * key.nullable


def changes(case: Case, of_choices: bool) -> Iterator[Values]:
    """First no change, then each other choice, or else each end of a range."""
    model = bundled_model(case.model)
    ordinary = model.resolve(case.values)
    yield {}
    for name, key in model.keys.items():
        if name not in FIXED and key.applies(ordinary) and bool(key.choices) == of_choices:
            for value in key.choices or ends_of(key, ordinary):
                if value != ordinary[name]:
                    yield {name: value} | COMPANIONS.get(name, {})


def seconds_of(name: str, values: Values) -> float:
    """The least of a few tries, so that loading or compiling a kernel is left out."""
    tries: list[float] = []
    while len(tries) < 2 or (len(tries) < 5 and sum(tries) < 0.03):
        began = time.process_time()
        Simulation(bundled_model(name), values, 1, 0).finish(values)
        tries.append(time.process_time() - began)
    return min(tries)


@functools.cache
def ordinary_seconds(title: str, size: int) -> float:
    case = ORDINARY[title]
    values = bundled_model(case.model).resolve(case.values | {case.size: size})
    return min(seconds_of(case.model, values) for _ in range(3))


def timing(title: str, end: Values, choice: Values) -> Timing | None:
    """None if the model refuses these values."""
    case = ORDINARY[title]
    model = bundled_model(case.model)
    values = model.resolve(case.values | choice | end)
    try:
        loading.cautions(model, values)
        while loading.estimate(model, values).seconds > LONGEST_SECONDS and values[case.size] > 80:
            values[case.size] //= 2
        seconds = seconds_of(case.model, values)
    except (InputError, OverflowError):
        return None
    size = values[case.size]
    units = (size**2 if case.size == "L" else size) * values.get("iterations", 1)
    smaller = {case.size: size} if size < case.values[case.size] else {}
    return Timing(
        1e9 * seconds / units,
        seconds / ordinary_seconds(title, size),
        loading.estimate(model, values).seconds / seconds,
        text_of(choice | smaller),
    )


def text_of(values: Values) -> str:
    shown = {name: "all" if isinstance(it, tuple) else it for name, it in values.items()}
    return ", ".join(f"{name}: {'null' if it is None else it}" for name, it in shown.items())


def report(title: str, keys: list[str]) -> None:
    case = ORDINARY[title]
    print(f"{title} ({text_of(case.values)}), in ns a {case.unit}")
    print(f"  {'':32}{'as it stands':>18} {'dearest':>18}  {'with':42}forecast", flush=True)
    for end in changes(case, of_choices=False):
        if keys and end and next(iter(end)) not in keys:
            continue
        timings = [timing(title, end, choice) for choice in changes(case, of_choices=True)]
        if dearest := max(filter(None, timings), key=lambda it: it.multiple, default=None):
            first, last = (
                f"{it.nanoseconds:9.1f}{it.multiple:8.1f}x{'!' if it.multiple > 10 else ' '}"
                if it
                else f"{'refused':>18} "
                for it in (timings[0], dearest)
            )
            name = text_of(end) or "ordinary"
            print(f"  {name:32}{first}{last} {dearest.note:42}{dearest.forecast:8.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(ORDINARY)}, or a model's name")
    parser.add_argument("--key", action="append", default=[], help="try only this key's ends")
    options = parser.parse_args()
    if unknown := [it for it in options.cases if not any(t.startswith(it) for t in ORDINARY)]:
        parser.error(f"unknown case {unknown[0]}")
    for title in ORDINARY:
        if title.startswith(tuple(options.cases or [""])):
            report(title, options.key)


if __name__ == "__main__":
    main()
