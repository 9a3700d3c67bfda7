"""The bundled models give the numbers that release 1.3.0 stored, in all of their main branches."""

from pathlib import Path

import numpy as np
import pytest

import langcomp as api
from langcomp.models import BUNDLED

STORED = Path(__file__).parent.parent / "data/release1.3"


@pytest.mark.parametrize("model", BUNDLED)
def test_a_small_sweep_comes_out_as_in_release_1_3(model):
    old = api.load(STORED / f"{model}.h5")
    Path("sweep.yaml").write_text(old.plan.config)
    new = api.run("sweep.yaml", workers=1)
    assert set(old["version"]) == {"1.3.0"} and set(old.table_names) <= set(new.table_names)
    for name in set(old) - {"version"}:
        np.testing.assert_array_equal(new[name], old[name], name)
    for name in old.table_names:
        for column in old.table(name).dtype.names:
            np.testing.assert_array_equal(new.table(name)[column], old.table(name)[column], name)
