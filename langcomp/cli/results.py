"""The commands that print what result files hold."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from langcomp.cli.common import PATH, RUNS, emit, open_results, real_data_options, selection_options
from langcomp.messages import note, silenced, warn
from langcomp.real_data.options import DataOptions

if TYPE_CHECKING:
    from langcomp.results.stored import StoredRuns

_SCALE = click.Choice(["linear", "log"], case_sensitive=False)
_statistic_option = click.option(
    "-y",
    "--y",
    required=True,
    metavar="RESULT",
    help="A result, which stands for its mean, or a column of the summary, such as X_lifetime.",
)


@click.command("export")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option(
    "--summary", is_flag=True, help="Print a row per point, with statistics over its replicates."
)
@click.option(
    "--table",
    metavar="NAME",
    help="Print a stored table of all runs, such as language_sizes. With --summary, "
    "print its means over the replicates.",
)
@click.option("--columns", metavar="A,B,C", help="Print only these columns, in this order.")
@click.option("--tables", is_flag=True, help="List the file's tables and their columns.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["newick", "fasta", "nexus"], case_sensitive=False),
    help="Print the true tree or its tips' bit strings, for programs that infer trees.",
)
@click.option(
    "--min-speakers",
    type=click.IntRange(min=0),
    metavar="N",
    help="With --format, keep only the lineages that have at least N speakers.",
)
@click.option(
    "--newick", is_flag=True, help="Print each run's whole genealogy as annotated Newick."
)
@selection_options
@real_data_options
def export_command(
    file: Path,
    summary: bool,
    table: str | None,
    columns: str | None,
    tables: bool,
    form: str | None,
    min_speakers: int | None,
    newick: bool,
    where: tuple[str, ...],
    run: tuple[int, ...],
    data_options: DataOptions,
) -> None:
    """Print results as CSV, one row per run.

    language_distance and family_distance say how far a run's size distributions are from the real
    ones, in doublings; lower is closer. Rank a sweep by their means in --summary, since single
    runs can be lucky, and look at the number of languages too.
    """
    from langcomp.results.export import point_to_draws, runs_csv, summary_csv, table_csv, table_list
    from langcomp.results.stored import real_data_for
    from langcomp.results.trees import newick_trees, phylogenies

    if sum(map(bool, (summary or table or columns, tables, form, newick))) > 1:
        raise click.UsageError(
            "choose one of --tables, --format, --newick, and CSV (--summary, --table, --columns)"
        )
    if any(data_options) and (table or tables or form or newick):
        raise click.UsageError("real data is only for the distances in plain export and --summary")
    if min_speakers is not None and not form:
        raise click.UsageError("--min-speakers needs --format newick, fasta or nexus")
    results = open_results(file, where, run)
    chosen = [name.strip() for name in (columns or "").split(",") if name.strip()]
    table = table and table.replace("-", "_")
    if any(data_options) and not results.has_sizes:
        warn(f"the real data are not used, since {results.model} gives no sizes of languages.")
    if not (tables or form or newick):
        point_to_draws(results)
    if tables:
        emit(table_list(results))
    elif summary:
        emit(
            summary_csv(
                results, real_data_for([] if table else [results], data_options), table, chosen
            )
        )
    elif table:
        emit(table_csv(results, table, chosen))
    elif form:
        emit(phylogenies(results, form, min_speakers or 1))
    elif newick:
        emit(newick_trees(results))
    else:
        emit(runs_csv(results, real_data_for([results], data_options), chosen))


@click.command("locate")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option("-x", "--x", required=True, metavar="KEY", help="The key along which to look.")
@_statistic_option
@click.option("--level", required=True, type=float, metavar="V", help="The value to cross.")
@click.option(
    "-o", "--output", type=PATH, metavar="PICTURE", help="Also draw the crossings in this file."
)
@selection_options
def locate_command(
    file: Path,
    x: str,
    y: str,
    level: float,
    output: Path | None,
    where: tuple[str, ...],
    run: tuple[int, ...],
) -> None:
    """Find where a result's mean crosses a level.

    This finds the place of a transition, for example. It prints CSV with a row for each
    combination of the other keys that vary. KEY is where the mean first crosses V, and KEY_se is
    its standard error. Both are empty if it never does.
    """
    from langcomp.results.crossing import locate

    results = open_results(file, where, run)
    found = locate(results, x, y, level)
    _print_curves(results, found.columns(), found.curves[0].others)
    if output:
        _draw("locate", results, output, x=x, y=y, level=level)


@click.command("slope")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option(
    "-x", "--x", required=True, metavar="NAME", help="A key, or a result whose mean is used."
)
@_statistic_option
@click.option(
    "--xscale", type=_SCALE, default="log", help="Fit x itself, or by default its logarithm."
)
@click.option(
    "--yscale", type=_SCALE, default="log", help="Fit y itself, or by default its logarithm."
)
@click.option(
    "-o", "--output", type=PATH, metavar="PICTURE", help="Also draw the lines in this file."
)
@selection_options
def slope_command(
    file: Path,
    x: str,
    y: str,
    xscale: str,
    yscale: str,
    output: Path | None,
    where: tuple[str, ...],
    run: tuple[int, ...],
) -> None:
    """Fit a power law or an exponential law, with its error.

    This fits a straight line to the natural logarithms of x and y, so the slope is the exponent of
    a power law. With --xscale linear, it is the rate c of y = A exp(c x). It prints CSV with a row
    for each combination of the other keys that vary: slope, its standard error slope_se,
    intercept, chi_squared, and the number of points that were fitted.
    """
    from langcomp.results.slope import slope

    results = open_results(file, where, run)
    found = slope(results, x, y, xscale, yscale)
    _print_curves(results, found.columns(), found.curves[0].others)
    if output:
        _draw("slope", results, output, x=x, y=y, xscale=xscale, yscale=yscale)


def _print_curves(
    results: "StoredRuns", columns: dict[str, list[Any]], keys: Collection[str]
) -> None:
    """Print a row for each curve, with the values of its `keys` written as in any export."""
    from langcomp.results.export import columns_csv, key_column

    encoded = {}
    for name, values in columns.items():
        kind = results.plan.model.keys[name].kind if name in keys else type(values[0])
        encoded[name] = key_column(values, kind)
    emit(columns_csv(encoded))


def _draw(kind: str, results: "StoredRuns", output: Path, **options: Any) -> None:
    from langcomp.plots.api import plot, save

    with silenced():  # the warnings have been given
        picture = plot(kind, results, **options)
    save(picture, output)


@click.command("verify")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE.h5]...")
@click.option("--markdown", is_flag=True, help="Print the table as Markdown.")
@real_data_options
def verify_command(files: tuple[Path, ...], markdown: bool, data_options: DataOptions) -> None:
    """Set the paper's claims beside the measured values.

    Without arguments, this reads the result files that `make figures` and `make claims` leave in
    runs/. A file counts for a claim if its model and parameters are those of the claim's bundled
    config. Only the paper's own models, schulze and viviane, are judged.

    A claim that does not hold is a finding and not an error, so the exit code is still 0.
    """
    from langcomp.paper.verify import as_markdown, as_text, default_files, verification
    from langcomp.real_data.sources import read_real_data

    paths = files or default_files(RUNS)
    if not paths:
        note(f"no full-size results in {RUNS}/, so only the claims on real data are tested.")
    rows = verification([open_results(path) for path in paths], read_real_data(data_options))
    emit(as_markdown(rows) if markdown else as_text(rows))
