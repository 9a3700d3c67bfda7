"""langcomp export"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit, open_results, reality_options, selection_options


@click.command("export")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option("--table", metavar="NAME", help="A table in long form, such as language_sizes.")
@click.option("--tables", is_flag=True, help="List the file's tables and their columns.")
@click.option("--newick", is_flag=True, help="Each run's genealogy as a Newick tree.")
@selection_options
@reality_options
def command(
    file: Path,
    table: str | None,
    tables: bool,
    newick: bool,
    where: tuple[str, ...],
    run: int | None,
    speakers: Path | None,
    families: Path | None,
) -> None:
    """Print results as CSV, one row per run.

    language_distance and family_distance say how far a run's size distributions are from the real
    ones, in doublings; lower is closer.
    """
    from langcomp.analysis.export import runs_csv, table_csv
    from langcomp.analysis.newick import newick_trees
    from langcomp.analysis.reality import read_reality

    if sum(map(bool, (table, tables, newick, speakers or families))) > 1:
        raise click.UsageError("choose one of --table, --tables, --newick and your own real data")
    results = open_results(file, where, run)
    if tables:
        stored = results.runs.tables.items()
        emit(f"{name}: {', '.join(rows.dtype.names or ())}\n" for name, rows in stored)
    elif table:
        emit(table_csv(results, table.replace("-", "_")))
    else:
        emit(
            newick_trees(results) if newick else runs_csv(results, read_reality(speakers, families))
        )
