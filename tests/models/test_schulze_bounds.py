"""Every kind of loop over visits, with Numba's checks of array bounds switched on."""

import sys

import pytest

from helpers import finish, spawn

SCRIPT = """
import numpy as np
import langcomp


@langcomp.schulze_on()
def ring(p, rng):
    people = np.arange(1025)  # one more than a block
    return np.column_stack([people, np.roll(people, 1)])


for model, parameters in {cases}:
    for p in 0, 0.001, 0.3, 1:
        settings = dict(order="shift_first", iterations=3, p=p, q=0.5) | parameters
        print(langcomp.simulate(model, **settings).scalars["population"])
"""
CASES = {
    "scan": '[("schulze", dict(L=L)) for L in (2, 31, 33, 64, 65, 2049)]',
    "table": '[("schulze", dict(L=L, rho=0.9, Q=3, F=4, i=2)) for L in (1, 34, 70)]'
    ' + [("schulze", dict(L=34, rho=0.9, q=0)), ("schulze", dict(topology="network", N=1025))]',
    "adjacency lists": '[(ring, dict()), (ring, dict(q=0)), (ring, dict(update="random"))]',
}


@pytest.mark.slow
@pytest.mark.parametrize("loops", CASES)
def test_no_kernel_reads_or_writes_outside_its_arrays(loops):
    script = SCRIPT.format(cases=CASES[loops])
    process = spawn("-c", script, command=[sys.executable], env={"NUMBA_BOUNDSCHECK": "1"})
    assert len(finish(process).out.split()) >= 12
