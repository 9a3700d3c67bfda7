"""What runs really take, beside their forecasts and the cost of their checkpoints."""

import argparse
import tempfile
import time
from pathlib import Path

from timing import sweep, write_config

NETWORK = {"topology": "network", "Q": 5, "q": 0.59, "r": 0.9, "order": "shift_first"}
BASE = {"order": "shift_first"}
CASES = [
    ("viviane", {"L": 8000}),
    ("viviane", {"L": 500, "remutations": 10_000}),
    ("viviane", {"L": 4000, "variant": "a", "M_max": None, "fitness_unit": 1e6}),
    ("viviane", {"L": 5000, "variant": "a", "m": 60_000}),
    ("viviane", {"L": 5000, "variant": "a", "m": 60_000, "capacity": "inverse"}),
    ("viviane", {"L": 4096, "map_size": 4096}),
    ("viviane", {"L": 6000, "remutations": 5}),
    ("viviane", {"L": 4000, "variant": "a", "alpha": 10, "record_genealogy": True}),
    ("viviane", {"L": 2000, "selection": "proportional", "m": 2000, "noise_steps": 1000}),
    ("schulze", BASE | {"L": 300, "p": 0.01, "iterations": 5000}),
    ("schulze", BASE | {"L": 300, "p": 0.1, "iterations": 3000, "rho": 0.5}),
    ("schulze", BASE | {"L": 2000, "p": 0.1, "iterations": 20, "shift_to": "anyone"}),
    ("schulze", NETWORK | {"N": 10**7, "p": 0.5, "iterations": 5, "i": 2}),
    ("schulze", NETWORK | {"N": 3 * 10**6, "p": 0.5, "iterations": 10, "F": 16}),
    ("schulze", NETWORK | {"N": 10**6, "p": 0.01, "iterations": 400}),
]


def estimates(_: argparse.Namespace, folder: Path) -> None:
    """Times leave out the start-up, as forecasts do."""
    from langcomp.config.expand import read_plan
    from langcomp.runner.machine import slowness
    from langcomp.runner.schedule import BASE_MEMORY

    for model, parameters in CASES:
        plan = read_plan(write_config(folder, model, parameters, 1))
        sweep(model, parameters | ({"L": 16} if model == "viviane" else {"iterations": 0}))
        start_up = sweep("viviane", {"L": 16}).seconds
        expected = plan.cost(0, "seconds") * slowness.__wrapped__()  # afresh, as each command does
        seconds, megabytes = sweep(model, parameters)
        seconds, forecast = seconds - start_up, (BASE_MEMORY + plan.cost(0, "memory")) / 1e6
        print(f"  {model} {parameters}")
        print(
            f"    {seconds:6.1f} s, forecast {expected / seconds:4.2f} times that;"
            f" {megabytes:5.0f} MB, forecast {forecast / megabytes:4.2f} times that",
            flush=True,
        )


def checkpoints(_: argparse.Namespace, folder: Path) -> None:
    from langcomp.config.expand import read_plan
    from langcomp.model_api.simulation import Simulation
    from langcomp.store.checkpoints import save

    jobs = [
        ("viviane", {"L": 15_000, "remutations": 1}, 0.45),
        ("schulze", NETWORK | {"N": 3 * 10**7, "p": 0.5, "iterations": 1000, "i": 2}, 0),
    ]
    for model, parameters, share in jobs:
        plan = read_plan(write_config(folder, model, parameters, 1))
        pause = next(
            pause
            for pause in Simulation(plan.model, plan.values(0), 1, 0)
            if pause.state and pause.done >= share
        )
        with tempfile.TemporaryDirectory() as parts:
            state, began = pause.state(), time.perf_counter()
            save(Path(parts), plan, 0, pause.done, state)
            seconds = time.perf_counter() - began
        megabytes = sum(array.nbytes for array in state.values()) / 1e6
        print(
            f"  {model} {parameters}\n    {megabytes:.0f} MB saved in {seconds:.2f} s", flush=True
        )
