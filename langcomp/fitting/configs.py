"""The configs that follow from a fit: its best point, a narrower sweep, and its next round."""

import math
from collections.abc import Iterable
from typing import Any

from langcomp.config.blocks import SETTINGS
from langcomp.config.plan import MOST_RUNS
from langcomp.config.values import Range
from langcomp.config.writing import as_yaml, config_text
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.rejection import most_accepted
from langcomp.fitting.varied import Varied
from langcomp.report import value_text

_RUNS_AT_BEST_POINT = 20
_FEWEST_NARROWED_RUNS = 400


def best_config(fit: Posterior, model: str, seed: int) -> str:
    """`seed` is that of the whole fit, which `langcomp status` shows."""
    block = _block(fit, fit.values(fit.best), records=True)
    settings = {"model": model, "seed": new_seed(fit, 1), "replicates": _RUNS_AT_BEST_POINT}
    origin = {"runs": fit.results.path.name, "seed": seed, "data": str(fit.targets)}
    notes = fit.targets.as_notes() | {"fit": origin}
    return config_text(heading_of(fit, "New runs at the best point"), settings, [block], notes)


def narrowed_config(fit: Posterior, model: str) -> str:
    """Return a config that samples only the ranges of the accepted runs.

    Names and nulls cannot be put in a range, so each accepted combination of them gets a block.
    All blocks together have about as many runs as the fitted sweep.
    """
    blocks, choices = {}, []
    for row in fit.accepted.rows[: most_accepted(len(fit.results))]:
        every = {varied.name: _span(fit, varied, row) for varied in fit.varied}
        spans = {name: span for name, span in every.items() if span}
        block = _block(fit, fit.values(row), records=False)
        block |= {name: text for name, (text, _) in spans.items()}
        blocks[str(block)] = block
        choices.append(math.prod(count for _, count in spans.values()))
    runs = math.ceil(
        min(max(len(fit.results), _FEWEST_NARROWED_RUNS), MOST_RUNS // 4) / len(blocks)
    )
    # If the ranges hold few points, more samples would only repeat them, so replicates are added.
    settings = {"seed": new_seed(fit, 2), "replicates": math.ceil(runs / min(runs, max(choices)))}
    if max(choices) > 1:
        settings["samples"] = runs
    typed = [
        Range(
            varied.name,
            *fit.ends(varied, as_typed=True),
            bool(varied.logarithmic),
            varied.key.kind is int,
        )
        for varied in fit.varied
        if varied.numbers
    ]
    heading = heading_of(fit, "The ranges of the accepted runs")
    notes = fit.targets.as_notes() | {"ranges": [typed]}
    return config_text(heading, {"model": model} | settings, list(blocks.values()), notes)


def round_config(fit: Posterior, settings: dict[str, int], points: Iterable[dict[str, Any]]) -> str:
    blocks = [_block(fit, point, records=True) for point in points]
    heading = ["# A later round of a fit, drawn near the runs that the round before accepted"]
    return config_text(heading, {"model": fit.results.model} | settings, blocks, None)


def _span(fit: Posterior, varied: Varied, row: int) -> tuple[str, float] | None:
    """Return a key's range for the block of the run in `row`, and how many values it holds.

    The range covers the accepted values. It ends at the next values that were tried beyond them,
    since a grid says nothing of what lies between its values.
    """
    if not varied.numeric[row] or varied.key.choices:
        return None
    rows = fit.accepted.rows
    accepted = varied.ranks[rows[varied.numeric[rows]]]
    tried = varied.ranks[fit.kinds == fit.kinds[row]]
    low = varied.levels[max(accepted.min() - 1, tried.min())]
    high = varied.levels[min(accepted.max() + 1, tried.max())]
    if low == high:
        return None
    scale = ", scale: log" if varied.logarithmic else ""
    text = f"{{from: {value_text(low)}, to: {value_text(high)}{scale}}}"
    return text, high - low + 1 if varied.key.kind is int else math.inf


def _block(fit: Posterior, point: dict[str, Any], records: bool) -> dict[str, str]:
    """Write a point as a config's entries, without the fixed keys that are at their defaults.

    Keys that only choose what is stored are left out too, unless `records`.
    """
    varied = [varied.name for varied in fit.varied]
    return {
        name: as_yaml(point[name])
        for name, key in fit.results.plan.model.keys.items()
        if key.applies(point)
        and (records or not key.records)
        and (name in varied or key.if_omitted or point[name] != key.default_for(point))
    }


def new_seed(fit: Posterior, step: int) -> int:
    """The sweep's own seed would repeat the very runs that were accepted, with their noise."""
    return (fit.results.plan.seed + step) % int(SETTINGS["seed"].high + 1)


def heading_of(fit: Posterior, title: str) -> list[str]:
    """Return the comments by which a later fit can tell which data a file came from."""
    lines = [f"# {title}, from fitting {fit.results.path.name} to {fit.targets}"]
    lines.append(f"# Data {fit.targets.digest}")
    return ["".join(filter(str.isprintable, line)) for line in lines]
