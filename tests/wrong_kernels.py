"""Break the kernels on purpose, one slip at a time, and see that the statistical tests object.

Arguments choose slips by their place in the list, from 0.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent

# A file in langcomp/models, the right text, the wrong text, and the tests that must notice.
# fmt: off
SLIPS = [
    ("viviane/edge.py", "capacities[second] > capacities[first]", "second > first", "twin"),
    ("viviane/edge.py", " and edge.capacities[batch.rival[k]]", "", "any_length"),
    ("viviane/edge.py", "batch.rival[k]) < length", "batch.rival[k]) < located", "twin and order"),
    ("viviane/edge.py", "< batch.people[k]", "< batch.people[k] + 2", "twin and order"),
    ("viviane/edge.py", "return uint32(highest)", "return uint32(1)", "twin and order"),
    ("viviane/edge.py", "cells[batch.cell[k]] = PENDING", "cells[batch.cell[k]] = 1", "twin"),
    ("viviane/state.py", "np.log1p(1 / c)", "1 / c", "twin"),
    ("viviane/growth.py", "record.wait = 1 + ", "record.wait = 2 + ", "twin"),
    ("viviane/growth.py", "else lineage.fitness", "else min(lineage.fitness, 1e-9)", "fortran"),
    ("viviane/growth.py", "fitness = people * world", "fitness = 2 * people * world", "fortran"),
    ("viviane/growth.py", "lineage >= FIRST_LINEAGE", "lineage > FIRST_LINEAGE", "twin and remut"),
    ("viviane/measure.py", "]) >= threshold", "]) > threshold", "fortran"),
    ("schulze/rules.py", "    if shape.shift_first:", "    if False:", "plain_c and shift_first"),
    ("schulze/rules.py", "(1 - x) * (1 - x) if", "(1 - x * x) if", "plain_c"),
    ("schulze/rules.py", "two | one & holds", "two | holds", "twin and agree"),
    ("schulze/rules.py", "~at.own_model", "True", "twin and loners"),
    ("schulze/rules.py", "dice.third[turn]", "dice.odd[turn]", "equally_often"),
    ("schulze/rules.py", "total.runner_up", "total.runner_up // uint64(4)", "twin"),
    ("schulze/dice.py", "position += changes", "position += changes * uint64(9)", "twin and few"),
    ("schulze/dice.py", "|= mask_at_most", "|= uint64(0) & mask_at_most", "twin and few"),
    ("schulze/dice.py", "coin.mean_gap < math.inf", "coin.mean_gap < 0", "too_small"),
    ("schulze/lattice.py", "4 * person + degree - 1]", "4 * person]", "equally_often"),
    ("schulze/visits.py", "world.founders[person] = speaker.founder", "pass", "twin"),
    # Fronts that hear a neighbour too early:
    ("schulze/visits.py", "stop = min(size, uint64(world.front_ends[front]) - start)",
     "stop = size", "twin and fronts"),
    ("schulze/network.py", "min(level + 1, ", "min(max(level, 3), ", "fronts"),
    ("schulze/network.py", "own_tickets + own_tickets - founders_links", "own_tickets", "degrees"),
]
# fmt: on


def objection(file, right, wrong, tests):
    """The first test that fails on this slip, if any."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("langcomp", "tests"):
            shutil.copytree(REPOSITORY / name, Path(folder, name))
        shutil.copy(REPOSITORY / "pyproject.toml", folder)
        source = Path(folder, "langcomp/models", file)
        assert source.read_text().count(right) == 1, f"{file} no longer has {right!r}"
        source.write_text(source.read_text().replace(right, wrong))
        suite = Path(folder).glob(f"tests/models/test_{Path(file).parent}*.py")
        output = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=no", *sorted(suite), "-k", tests],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "COLUMNS": "300"},
            capture_output=True,
            text=True,
        ).stdout
    # Only a failed assertion counts, not a kernel that no longer compiles.
    found = re.search(r"^FAILED \S+?::(.*?) - (assert|AssertionError)", output, re.MULTILINE)
    return found and found[1]


if __name__ == "__main__":
    slips = [SLIPS[int(number)] for number in sys.argv[1:]] or SLIPS
    missed, objections = 0, ThreadPoolExecutor(2).map(lambda slip: objection(*slip), slips)
    for slip, test in zip(slips, objections, strict=True):
        missed += not test
        print(f"{slip[0]}: {slip[1]!r} -> {slip[2]!r}\n    {test or 'NOT CAUGHT'}", flush=True)
    sys.exit(missed)
