"""The names that exports give to their own columns, which a model's keys and results must avoid."""

from collections.abc import Collection

from langcomp.errors import InputError

STANDARD_RESULTS: dict[str, type] = {
    "population": int,
    "languages": int,
    "families": int,
    "largest_fraction": float,
}
DISTANCES = ("language_distance", "family_distance")
DATA_NAMES = ("language_data", "family_data")  # the real data that each distance is from
STATISTICS = ("mean", "se", "sd", "runs")  # a summary has X_mean and so on for each result X

_OWN_COLUMNS = ("replicate", "seed", "version", "run", "runs", *DISTANCES, *DATA_NAMES)
_SIZE_COLUMNS = ("size_from", "count")  # of the table language_sizes, which every model has
_SETTINGS = ("model", "replicates", "samples", "parameters")


def check_key_name(name: str) -> None:
    measured = [*STANDARD_RESULTS, *DISTANCES]
    summaries = [f"{result}_{statistic}" for result in measured for statistic in STATISTICS]
    if name in (*_OWN_COLUMNS, *_SIZE_COLUMNS, *STANDARD_RESULTS, *summaries):
        raise InputError(f"the key {name} clashes with a stored column; give it another name")
    if name in _SETTINGS:
        raise InputError(f"the key {name} clashes with a config's `{name}:`; give it another name")


def check_result_name(name: str, keys: Collection[str]) -> None:
    if name in _OWN_COLUMNS:
        raise InputError(f"the result {name} clashes with a stored column; give it another name")
    for column in (name, *(f"{name}_{statistic}" for statistic in STATISTICS)):
        if column in keys:
            raise InputError(
                f"the result {name} clashes with the column of the key {column}; rename one of them"
            )


def check_table_column(table: str, name: str, keys: Collection[str]) -> None:
    """An exported table has its run's parameters in front of its own columns."""
    if name in keys or name in ("run", "replicate"):
        raise InputError(
            f"the column {name} of the table {table} clashes with a stored column; "
            "give it another name"
        )
