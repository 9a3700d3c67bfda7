"""langcomp export"""

from pathlib import Path

import click

from langcomp.cli.common import PATH, emit, open_results, selection_options
from langcomp.cli.real_data import real_data_options
from langcomp.real_data.choice import RealData


@click.command("export")
@click.argument("file", type=PATH, metavar="FILE.h5")
@click.option(
    "--summary", is_flag=True, help="Print a row per point, with statistics over its replicates."
)
@click.option(
    "--table", metavar="NAME", help="Print a stored table of all runs, such as language_sizes."
)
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
    tables: bool,
    form: str | None,
    min_speakers: int | None,
    newick: bool,
    where: tuple[str, ...],
    run: tuple[int, ...],
    real_data: RealData,
) -> None:
    """Print results as CSV, one row per run.

    language_distance and family_distance say how far a run's size distributions are from the real
    ones, in doublings; lower is closer. Rank a sweep by their means in --summary, since single
    runs can be lucky, and look at the number of languages too.
    """
    from langcomp.real_data.sources import read_reality
    from langcomp.results.export import runs_csv, summary_csv, table_csv, table_list
    from langcomp.results.phylogeny import phylogenies
    from langcomp.results.trees import newick_trees

    if sum(map(bool, (summary, table, tables, form, newick))) > 1:
        raise click.UsageError("choose one of --summary, --table, --tables, --format and --newick")
    if any(real_data) and (table or tables or form or newick):
        raise click.UsageError("real data is only for the distances in plain export and --summary")
    if min_speakers is not None and not form:
        raise click.UsageError("--min-speakers needs --format newick, fasta or nexus")
    results = open_results(file, where, run)
    if tables:
        emit(table_list(results))
    elif table:
        emit(table_csv(results, table.replace("-", "_")))
    elif form:
        emit(phylogenies(results, form, min_speakers or 1))
    elif newick:
        emit(newick_trees(results))
    else:
        emit((summary_csv if summary else runs_csv)(results, read_reality(real_data)))
