"""Break the kernels on purpose, one slip at a time, and see that the statistical tests object.

Arguments choose the slips whose file or right text contains one of them.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from models import slips_branching, slips_schulze, slips_viviane

REPOSITORY = Path(__file__).parent.parent

SLIPS = [*slips_viviane.SLIPS, *slips_schulze.SLIPS, *slips_branching.SLIPS]


def objection(file, right, wrong, tests, cache):
    """The first test that fails on this slip, if any."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("langcomp", "tests"):
            shutil.copytree(REPOSITORY / name, Path(folder, name))
        shutil.copy(REPOSITORY / "pyproject.toml", folder)
        source = Path(folder, "langcomp/models", file)
        assert source.read_text().count(right) == 1, f"{file} no longer has {right!r}"
        source.write_text(source.read_text().replace(right, wrong))
        model = Path(Path(file).parts[0]).stem
        patterns = (
            ["test_random.py", "test_schulze.py"] if model == "jit" else [f"test_{model}*.py"]
        )
        suite = [path for name in patterns for path in Path(folder, "tests/models").glob(name)]
        output = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=no", *sorted(suite), "-k", tests],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": cache, "COLUMNS": "300"},
            capture_output=True,
            text=True,
        ).stdout
    # Only a failed assertion counts, not a kernel that no longer compiles.
    found = re.search(r"^FAILED \S+?::(.*?) - (assert|AssertionError)", output, re.MULTILINE)
    return found and found[1]


if __name__ == "__main__":
    wanted = sys.argv[1:] or [""]
    slips = [slip for slip in SLIPS if any(text in f"{slip[0]} {slip[1]}" for text in wanted)]
    missed = 0
    # The cache knows code by its text, so all slips can share what they leave unchanged.
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(2) as pool:
        objections = pool.map(lambda slip: objection(*slip, cache), slips)
        for slip, test in zip(slips, objections, strict=True):
            missed += not test
            print(f"{slip[0]}: {slip[1]!r} -> {slip[2]!r}\n    {test or 'NOT CAUGHT'}", flush=True)
    sys.exit(missed)
