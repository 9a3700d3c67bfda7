"""Viviane and the branching model give their released numbers, and Schulze its columns."""

from pathlib import Path

import numpy as np
import pytest

import langcomp as api

STORED = Path(__file__).parent.parent / "data/release1.3"


def released_and_made_again(model):
    old = api.load(STORED / f"{model}.h5")
    Path("sweep.yaml").write_text(old.plan.config)
    new = api.run("sweep.yaml", workers=1)
    assert set(old["version"]) == {"1.3.0"} and set(old.table_names) <= set(new.table_names)
    return old, new


@pytest.mark.slow
def test_a_small_schulze_sweep_has_the_columns_of_release_1_3():
    """Its random numbers have changed since then."""
    old, new = released_and_made_again("schulze")
    assert set(old) <= set(new) and len(old) == len(new)
    for name in old.table_names:
        assert new.table(name).dtype == old.table(name).dtype, name


@pytest.mark.parametrize("model", ["viviane", "branching"])
def test_a_small_sweep_comes_out_as_in_release_1_3(model):
    old, new = released_and_made_again(model)
    for name in set(old) - {"version"}:
        np.testing.assert_array_equal(new[name], old[name], name)
    for name in old.table_names:
        for column in old.table(name).dtype.names:
            np.testing.assert_array_equal(new.table(name)[column], old.table(name)[column], name)


@pytest.mark.parametrize(
    ("kind", "variant", "released"),
    [
        (int, "a", [138562, 266, 66, 266]),
        (int, "b", [138562, 105, 79, 378]),
        (bool, "a", [383539, 252, 82, 252]),
        (bool, "b", [177967, 133, 86, 437]),
    ],
)
def test_a_land_is_settled_as_in_release_1_4(kind, variant, released):
    land = (np.arange(90 * 140).reshape(90, 140) % 23).astype(kind)
    model = api.viviane_on()(lambda p, rng: land)
    found = api.simulate(model, variant=variant, alpha=2, remutations=1).scalars
    assert [found[name] for name in ("population", "languages", "families", "lineages")] == released
