"""Break the kernels on purpose, one slip at a time, and see that the statistical tests object."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent

# A file in langcomp/models, the right text, the wrong text, and the tests that must notice.
SLIPS = [
    ("viviane/edge.py", "capacities[second] > capacities[first]", "second > first", "twin"),
    ("viviane/growth.py", " and edge.is_on_edge(world, rival, length)", "", "twin"),
    ("viviane/growth.py", "(world, slot, length)", "(world, slot, located)", "twin"),
    ("viviane/edge.py", "-= capacities[slots[k]]", "-= capacities[slots[k]] + 2", "twin"),
    ("viviane/growth.py", "record.wait = 1 + ", "record.wait = 2 + ", "twin"),
    ("viviane/growth.py", "else lineage.fitness", "else min(lineage.fitness, 1e-9)", "fortran"),
    ("viviane/growth.py", "fitness = people * world", "fitness = 2 * people * world", "fortran"),
    ("viviane/growth.py", "and lineage > uint64(TAKEN)", "and lineage > uint64(2)", "twin"),
    ("viviane/measure.py", "]) >= threshold", "]) > threshold", "fortran"),
    ("schulze/laws.py", "p * q / (1 - renew)", "p * q", "twin"),
    ("schulze/schedule.py", "(visits.omens[k] - event) / (1 - event)", "visits.omens[k]", "twin"),
    ("schulze/schedule.py", "people + world.rules.sign", "people - world.rules.sign", "plain_c"),
    ("schulze/schedule.py", "stays |= top[rank]", "stays &= top[rank]", "twin"),
    ("schulze/dynamics.py", "two | one & holds", "two | holds", "twin"),
    ("schulze/dynamics.py", "world.founders[person] = world.founders[model]", "pass", "twin"),
    ("schulze/society.py", "own_tickets + own_tickets - founders_links", "own_tickets", "degrees"),
]


def objection(file, right, wrong, tests):
    """The first test that fails on this slip, if any."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("langcomp", "tests"):
            shutil.copytree(REPOSITORY / name, Path(folder, name))
        shutil.copy(REPOSITORY / "pyproject.toml", folder)
        source = Path(folder, "langcomp/models", file)
        assert source.read_text().count(right) == 1, f"{file} no longer has {right!r}"
        source.write_text(source.read_text().replace(right, wrong))
        suite = f"tests/models/test_{Path(file).parent}.py"
        output = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=no", suite, "-k", tests],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "COLUMNS": "300"},
            capture_output=True,
            text=True,
        ).stdout
    # Only a failed assertion counts, not a kernel that no longer compiles.
    found = re.search(r"^FAILED \S+?::(.*?) - (assert|AssertionError)", output, re.MULTILINE)
    return found and found[1]


if __name__ == "__main__":
    missed = 0
    for slip in SLIPS:
        test = objection(*slip)
        missed += not test
        print(f"{slip[0]}: {slip[1]!r} -> {slip[2]!r}\n    {test or 'NOT CAUGHT'}", flush=True)
    sys.exit(missed)
