"""Drive the command line as a user would."""

import csv
import io
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from langcomp import LangcompError
from langcomp.cli import langcomp as group

REPOSITORY = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "langcomp"]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def write_config(name="sweep", model="viviane", replicates=2, seed=1, **parameters):
    lines = [f"model: {model}", f"seed: {seed}", f"replicates: {replicates}", "parameters:"]
    lines += [f"  {key}: {value}" for key, value in (parameters or {"L": [10, 20]}).items()]
    path = Path(f"{name}.yaml")
    path.write_text("\n".join(lines) + "\n")
    return path


def langcomp(*arguments, code=0, env=None):
    """In this process, which is quick and sees monkeypatches."""
    result = CliRunner().invoke(group, [*map(str, arguments)], env=env)
    outcome = Outcome(result.exit_code, result.stdout, result.stderr)
    if isinstance(error := result.exception, LangcompError):
        outcome = Outcome(error.exit_code, result.stdout, f"{result.stderr}Error: {error}")
    elif error and not isinstance(error, SystemExit):
        raise error
    assert outcome.code == code, outcome.err
    return outcome


def spawn(*arguments, env=None, command=COMMAND, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen(
        [*command, *map(str, arguments)], env=os.environ | (env or {}), **options
    )


def finish(process, code=0):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    assert code is None or process.returncode == code, err
    return Outcome(process.returncode, out, err)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def exported(path, *options):
    return list(csv.DictReader(io.StringIO(langcomp("export", path, *options).out)))


def undisturbed(config):
    """The bytes of a sweep's file after a plain run."""
    langcomp("run", config, "-o", "undisturbed.h5", "--workers", 1, "--no-slurm")
    return Path("undisturbed.h5").read_bytes()


def pieces(output="runs/sweep.h5"):
    return sorted(Path(f"{output}.parts").glob("*.piece.h5"))
