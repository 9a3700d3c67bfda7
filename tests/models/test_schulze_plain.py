"""The plain Schulze model, which users copy and with which the tuned one is compared."""

import numpy as np
import pytest

from langcomp import simulate
from langcomp.model_api.names import STANDARD_RESULTS
from langcomp.models import bundled_model
from langcomp.templates.plain.schulze import schulze as plain
from sampling import ODD_PARAMETERS, are_identical, differences, plain_runs, reference

pytestmark = ODD_PARAMETERS

EVERYTHING = {"iterations": 7, "record_every": 3, "snapshots": (0, 5), "record_languages": True}
EVERYTHING |= {"order": "shift_first", "noise_steps": 2, "noise": 0}


@pytest.mark.parametrize("society", ["lattice", "diluted", "network"])
@pytest.mark.parametrize("order", ["schulze", "shift_first"])
@pytest.mark.slow
def test_samples_match_the_reference(order, society):
    peer = reference(f"{order}_{society}")
    assert not differences(plain_runs("schulze", peer["parameters"], 40), peer["runs"])


@pytest.mark.parametrize(
    "parameters",
    [
        {"L": 7, "map_size": 3, "i": 2, "frames": 3},
        {"L": 1, "i": 1, "transient": 7, "record_every": 0},
        {"L": 3, "rho": 0, "map_size": 3, "frames": 9, "i": 2, "record_every": 0},
        {"topology": "network", "N": 9, "i": 1, "iterations": 0, "snapshots": ()},
    ],
)
def test_where_chance_has_no_part_both_versions_store_the_same(parameters):
    parameters = EVERYTHING | {"p": 0, "F": 4} | parameters
    ours, tuned = simulate(plain, **parameters), simulate("schulze", **parameters)
    assert are_identical(ours, tuned)
    assert STANDARD_RESULTS | plain.results == bundled_model("schulze").results
    assert all(rows.dtype == tuned.tables[name].dtype for name, rows in ours.tables.items())


def test_the_tables_agree_with_each_other_when_a_language_takes_all_64_bits():
    wide = {"L": 12, "rho": 0.7, "F": 64, "p": 0.01, "i": 3, "start": "fragmented", "map_size": 12}
    result = simulate(plain, **EVERYTHING | wide)
    languages, sites = result.tables["languages"], result.tables["map"]
    sites = sites[sites["language"] >= 0]
    assert np.bincount(sites["language"]).tolist() == languages["speakers"].tolist()
    assert sites["family"].max() + 1 == result.scalars["families"]
    changed = np.bincount(np.bitwise_count(languages["string"]))
    assert changed.tolist() == result.tables["bit_counts"]["count"].tolist()
    leader = languages["string"][languages["speakers"].argmax()]
    assert result.tables["time_series"][["leader", "languages"]][-1].item() == (
        leader,
        len(languages),
    )
