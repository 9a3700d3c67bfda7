"""The report of a fit, with what the methods section of a paper needs."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

from langcomp.config.sampling import typed_ranges
from langcomp.config.values import Range
from langcomp.fitting.configs import heading_of
from langcomp.fitting.outcome import Fit
from langcomp.fitting.posterior import Posterior
from langcomp.fitting.targets import ERROR_SUFFIX, Sizes, Table, Target
from langcomp.fitting.varied import Varied
from langcomp.messages import Message, current_listener, listening
from langcomp.real_data.sources import CITATIONS
from langcomp.report import aligned, counted, value_text
from langcomp.results.results import unwrapped
from langcomp.results.stored import StoredRuns
from langcomp.version import __version__

_MOST_LISTED = 30  # values of a key


def recording(messages: list[Message]) -> contextlib.AbstractContextManager[None]:
    """For a while, add every message to the list, besides passing it on."""
    listener = current_listener()

    def record(message: Message) -> None:
        messages.append(message)
        listener(message)

    return listening(record)


def report_text(found: Fit, checksums: dict[Path, str]) -> str:
    """`checksums` has the files of the draws and of the band, each with its SHA-256 checksum."""
    fit, rounds = found.posterior, [unwrapped(sweep) for sweep in found.rounds]
    sections = {
        "Result": [str(found)],
        "Remarks and warnings": [
            f"{message.label}: {message.text}" if message.label else message.text
            for message in found.messages
            if message.label or not message.text.startswith("Wrote ")
        ],
        "Data": [line for target in fit.targets for line in _data(target)],
        "Priors": list(_priors(fit, rounds[0])),
        "Method": list(_method(found, rounds)),
        "Versions": list(_versions(rounds)),
        "Files, with their SHA-256 checksums": [
            aligned([[path.name, checksum] for path, checksum in checksums.items()])
        ],
    }
    if not (fit.is_later_round and found.replicates is None):  # such a config lists every draw
        sections["Config"] = list(_config(rounds[0]))
    parts = ["\n".join(heading_of(fit, "A report"))]
    parts += ["\n".join([f"## {title}", "", *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join(parts) + "\n"


def _data(target: Target) -> Iterator[str]:
    if isinstance(target, Sizes):
        credit = f" Source: {CITATIONS[target.source]}." if target.source in CITATIONS else ""
        yield f"{target}: {target.real.sum():,} in all, which count as exact.{credit}"
        counts = ", ".join(f"{count:.0f}" for count in target.real)
        yield f"Counts in the doubling bins from 1, 2, 4 and so on: {counts}."
        return
    yield f"{target}:"
    for name in target.measured_names:
        sources = (
            ["the errors given with the data"]
            if target.errors[target.columns == name].any()
            else []
        )
        if name in target.with_model_error:
            sources.append(f"the model's {name}{ERROR_SUFFIX}")
        if len(sources) == 2:
            yield f"{name} has {' and '.join(sources)}, added in quadrature."
        else:
            yield f"{name} has {sources[0]}." if sources else f"{name} counts as exact."
    if isinstance(target, Table):
        columns = target.census.columns
        cells = [
            [name, *("" if cell is None else value_text(cell) for cell in column)]
            for name, column in columns.items()
        ]
        yield "\n" + aligned(list(zip(*cells, strict=True)))


def _priors(fit: Posterior, first: StoredRuns) -> Iterator[str]:
    """The ranges are those of the first round, for which the weights of later rounds stand."""
    ranges = fit.ranges
    if fit.is_later_round:
        ranges = [span for block in typed_ranges(fit.results.plan) for span in block]
    keys, rows = fit.results.plan.model.keys, []
    for varied in fit.varied:
        spans = dict.fromkeys(span for span in ranges if span.name == varied.name)
        prior = "; or ".join(map(_range_text, spans)) or _listed_text(varied, first)
        rows.append([varied.name, prior, varied.key.meaning])
    best, varied_names = fit.values(fit.best), {varied.name for varied in fit.varied}
    for name, key in keys.items():
        if name not in varied_names and key.applies(best) and not key.records:
            is_fixed = len({point[name] for point in first.points if key.applies(point)}) == 1
            prior = f"fixed at {value_text(best[name])}" if is_fixed else "follows another key"
            rows.append([name, prior, key.meaning])
    yield aligned([["key", "prior", "meaning"], *rows])


def _range_text(span: Range) -> str:
    text = f"{'log-uniform' if span.log else 'uniform'} from {value_text(span.low)}"
    return f"{text} to {value_text(span.high)}{', whole numbers' if span.integer else ''}"


def _listed_text(varied: Varied, first: StoredRuns) -> str:
    values = {point[varied.name] for point in first.points if varied.key.applies(point)}
    texts = [value_text(value) for value in sorted(values, key=lambda it: (it is None, it))]
    if len(texts) > _MOST_LISTED:
        return f"one of {len(texts):,} values from {texts[0]} to {texts[-1]}"
    return f"one of {', '.join(texts)}"


def _method(found: Fit, rounds: list[StoredRuns]) -> Iterator[str]:
    fit = found.posterior
    if found.replicates is None:
        kind = "a later round of a fit" if fit.is_later_round else "a sweep"
        yield f"The stored runs of {kind} with seed {rounds[0].plan.seed} were fitted as they are."
    else:
        yield f"The fit had seed {rounds[0].plan.seed} and {counted(len(rounds), 'round')}."
    if fit.is_later_round:
        yield (
            "The first round sampled the priors. Each later round drew nine points in ten near the "
            "best runs of the round before, and the tenth from the priors, with importance weights "
            "(population Monte Carlo). The result comes from the last round alone."
        )
    if fit.likelihood:
        yield "Runs were weighted by the likelihood of independent Gaussian errors."
    if fit.distances is not None:
        yield "The runs closest to the exact data were accepted (approximate Bayesian computation)."
    if fit.has_intervals:
        yield "Intervals and bands reach from the 5% to the 95% quantile of the weighted draws."
    rows = [["file", "seed", "runs", "failed"]]
    for runs in rounds + ([unwrapped(found.replicates)] if found.replicates else []):
        rows.append([str(runs.path), str(runs.plan.seed), str(len(runs)), str(len(runs.failures))])
    yield "\n" + aligned(rows)


def _versions(rounds: list[StoredRuns]) -> Iterator[str]:
    import scipy

    versions = sorted({version for sweep in rounds for version in sweep.runs.versions})
    yield f"Fitted by langcomp {__version__}, with SciPy {scipy.__version__}."
    yield f"The runs were made by langcomp {' and '.join(versions)}."
    for libraries in sorted({text for sweep in rounds for text in sweep.runs.libraries}):
        yield f"They were made with {libraries}."
    if rounds[-1].plan.model.source:
        yield f"The source of {rounds[-1].model} is stored in {rounds[-1].path}."


def _config(first: StoredRuns) -> Iterator[str]:
    # The line `fitted_to` only repeats the data.
    lines = first.plan.config.strip().splitlines()
    yield from (f"    {line}" for line in lines if not line.startswith("fitted_to:"))
    if first.plan.overrides:
        options = [word for override in first.plan.overrides for word in ("--set", override)]
        yield f"\nOverrides: {shlex.join(options)}"
