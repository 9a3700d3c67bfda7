"""Time whole processes, on Linux."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

LANGCOMP = (sys.executable, "-P", "-m", "langcomp")


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process


def measure(*command: Any, cores: int = 1, stdin: str = "", **environment: str) -> Usage:
    allowed = sorted(os.sched_getaffinity(0))[-cores:]
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(
            [*map(str, command)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=log,
            env=os.environ | environment,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        with process.stdin as pipe:
            pipe.write(stdin.encode())
        _, process.returncode, resources = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()}")
    return Usage(seconds, resources.ru_maxrss * 1024 / 1e6)


def write_config(folder: Path, model: str, parameters: dict[str, Any], replicates: int) -> Path:
    config = folder / "config.yaml"
    config.write_text(
        json.dumps({"model": model, "replicates": replicates, "parameters": parameters})
    )
    return config


def sweep(
    model: str,
    parameters: dict[str, Any],
    replicates: int = 1,
    command: Sequence[str] = LANGCOMP,
    **options: Any,
) -> Usage:
    """`langcomp run` from nothing to the merged file."""
    with tempfile.TemporaryDirectory() as folder:
        config = write_config(Path(folder), model, parameters, replicates)
        return measure(*command, "run", config, "-o", Path(folder, "result.h5"), **options)


def race(title: str, rounds: int, contestants: dict[str, Callable[[], Usage]]) -> None:
    """They take turns, so that a drift in the machine's speed touches all alike.

    Prints medians, and each one's speed as a multiple of the first's, and that ratio's range.
    """
    turns = [[contestant() for contestant in contestants.values()] for _ in range(rounds)]
    print(f"  {title}")
    for place, (name, usages) in enumerate(zip(contestants, zip(*turns, strict=True), strict=True)):
        seconds, megabytes = map(statistics.median, zip(*usages, strict=True))
        ratios = [turn[0].seconds / turn[place].seconds for turn in turns]
        speed = f"{statistics.median(ratios):6.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"
        print(
            f"    {name:32}{seconds:8.2f} s {megabytes:6.0f} MB {speed * bool(place)}", flush=True
        )
