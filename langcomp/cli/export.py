"""langcomp export"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit, open_results, selection_options
from langcomp.cli.real_data import real_data_options
from langcomp.reality.choice import RealData


@click.command("export")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option("--table", metavar="NAME", help="A table in long form, such as language_sizes.")
@click.option("--tables", is_flag=True, help="List the file's tables and their columns.")
@click.option("--newick", is_flag=True, help="Each run's genealogy as a Newick tree.")
@selection_options
@real_data_options
def command(
    file: Path,
    table: str | None,
    tables: bool,
    newick: bool,
    where: tuple[str, ...],
    run: int | None,
    real_data: RealData,
) -> None:
    """Print results as CSV, one row per run.

    language_distance and family_distance say how far a run's size distributions are from the real
    ones, in doublings; lower is closer.
    """
    from langcomp.export.newick import newick_trees
    from langcomp.export.tables import runs_csv, table_csv
    from langcomp.reality.sources import read_reality

    if sum(map(bool, (table, tables, newick, any(real_data)))) > 1:
        raise click.UsageError("choose one of --table, --tables, --newick and your own real data")
    results = open_results(file, where, run)
    if tables:
        stored = results.runs.tables.items()
        emit(f"{name}: {', '.join(rows.dtype.names or ())}\n" for name, rows in stored)
    elif table:
        emit(table_csv(results, table.replace("-", "_")))
    else:
        emit(newick_trees(results) if newick else runs_csv(results, read_reality(real_data)))
