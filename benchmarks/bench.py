"""Speed and memory, as whole processes with a warm kernel cache. Use an otherwise idle machine."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from estimates import checkpoints, estimates
from peers import build_appendix, build_plain_c, check_out
from timing import LANGCOMP, Usage, measure, race, sweep, write_config

APPENDIX = {"variant": "a", "alpha": 0.05, "m": 127, "M_max": 2048, "fitness_unit": 128}
RATES = {"q": 0.59, "r": 0.9}
NETWORK = {"topology": "network", "N": 10**7, "F": 8, "Q": 5, "p": 0.5, "iterations": 40} | RATES
DOMINANT = {"L": 1000, "F": 8, "Q": 5, "p": 0.01, "iterations": 1000} | RATES
FRAGMENTED = DOMINANT | {"rho": 0.6, "F": 16, "Q": 2, "p": 0.1, "start": "fragmented"}
SCHULZE = {"network": NETWORK, "dominant": DOMINANT, "fragmented": FRAGMENTED}
SHIFT_FIRST = {"order": "shift_first"}
TINY = {"viviane": {"L": 16}, "schulze": {"L": 16, "p": 0.1, "iterations": 10}}
PEERS_SHARE = 8  # the plain C does this fraction of the iterations, or it would take half an hour

_NO_TABLE = (
    "from langcomp.models.schulze import census; census.suits_dense_table = lambda *_: False"
)
ALWAYS_HASHING = (sys.executable, "-c", f"{_NO_TABLE}; from langcomp.cli import main; main()")


def warm(model: str, parameters: dict[str, Any], replicates: int = 1, **options: Any) -> Any:
    """A sweep whose kernel is compiled."""
    sweep(model, parameters | ({"L": 16} if model == "viviane" else {"iterations": 0}), **options)
    return partial(sweep, model, parameters, replicates, **options)


def against_base(options: argparse.Namespace, title: str, *job: Any, **more: Any) -> None:
    base = warm(*job, PYTHONPATH=options.base_folder, **more)
    race(title, options.rounds, {options.base: base, "this tree": warm(*job, **more)})


def viviane(options: argparse.Namespace, folder: Path) -> None:
    a, b = APPENDIX | {"L": 10_000}, {"L": 10_000}
    against_base(options, "variant a, with the program's parameters", "viviane", a)
    against_base(options, "variant b", "viviane", b)
    if not options.paper:
        print("  (no ratio to the Fortran: give PAPER=, the LaTeX source of physics/0611037)")
        return
    fortran = partial(measure, build_appendix(options.paper, folder), stdin="1 1 0.05\n")
    contestants = {"Fortran": fortran, "a": warm("viviane", a), "b": warm("viviane", b)}
    race("against the paper's program", options.rounds, contestants)


def plain_c(program: Path, p: dict[str, Any]) -> Usage:
    def usage(iterations: int) -> Usage:
        society = p.get("topology", "lattice"), p.get("N") or p["L"], p.get("rho", 1)
        start = p.get("start", "dominant")
        return measure(program, *society, *map(p.get, "FQpqr"), iterations, start, 1, p["order"])

    setting_up, part = usage(0).seconds, usage(p["iterations"] // PEERS_SHARE)
    return Usage(setting_up + PEERS_SHARE * (part.seconds - setting_up), part.megabytes)


def schulze(options: argparse.Namespace, folder: Path) -> None:
    program = build_plain_c(folder)
    for name, case in SCHULZE.items():
        for order in ("shift_first", "change_first"):
            p = case | {"order": order}
            contestants = {"plain C": partial(plain_c, program, p), "langcomp": warm("schulze", p)}
            race(f"{name}, {order}", options.rounds, contestants)


def variants(options: argparse.Namespace, _: Path) -> None:
    for name, case in SCHULZE.items():
        p = case | SHIFT_FIRST | {"iterations": case["iterations"] // 2}
        contestants = {
            "dense": warm("schulze", p),
            "hashed": warm("schulze", p, command=ALWAYS_HASHING),
            "hashed, with twice the features": warm("schulze", p | {"F": 2 * p["F"]}),
            "with families": warm("schulze", p | {"i": 2}),
        }
        race(f"{name}, half the iterations", options.rounds, contestants)


def small(options: argparse.Namespace, _: Path) -> None:
    for L, replicates in ((100, 50), (20, 500)):
        for name in ("dominant", "fragmented"):
            job = "schulze", SCHULZE[name] | {"L": L}, replicates
            against_base(options, f"{name}, {replicates} runs at L = {L}", *job)


def cores(options: argparse.Namespace, _: Path) -> None:
    schulze = DOMINANT | SHIFT_FIRST | {"p": 0.1, "iterations": 100}
    jobs = {
        "one network": ("schulze", NETWORK | SHIFT_FIRST, 1),
        "viviane, 8,000 runs at L = 180": ("viviane", {"L": 180}, 8000),
        "viviane, 4 runs at L = 10,000": ("viviane", {"L": 10_000}, 4),
        "schulze, 8,000 runs at L = 25": ("schulze", schulze | {"L": 25}, 8000),
    }
    for title, job in jobs.items():
        race(title, options.rounds, {"one core": warm(*job), "two cores": warm(*job, cores=2)})


def start(options: argparse.Namespace, folder: Path) -> None:
    def cold(model: str, **environment: str) -> Usage:
        return sweep(
            model, TINY[model], NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder), **environment
        )

    race("--help", options.rounds, {"this tree": partial(measure, *LANGCOMP, "--help")})
    for model, parameters in TINY.items():
        against_base(options, f"a tiny {model} run", model, parameters, cores=2)
        base = partial(cold, model, PYTHONPATH=options.base_folder)
        race("the same, compiling", 1, {options.base: base, "this tree": partial(cold, model)})


def scale(options: argparse.Namespace, folder: Path) -> None:
    # Each run is its own point, which is the harder case.
    points = TINY["viviane"] | {"alpha": {"from": 0.1, "to": 2, "steps": 100_000}}
    warm("viviane", TINY["viviane"], PYTHONPATH=options.base_folder)
    base = partial(sweep, "viviane", points, cores=2, PYTHONPATH=options.base_folder)
    output = folder / "tiny.h5"
    run = partial(
        measure, *LANGCOMP, "run", write_config(folder, "viviane", points, 1), "-o", output, cores=2
    )
    race("100,000 tiny runs", 1, {options.base: base, "this tree": run})
    race("then", 1, {"resume, with nothing to do": run})
    race("then", 1, {"export": partial(measure, *LANGCOMP, "export", output)})


def huge(_: argparse.Namespace, _folder: Path) -> None:
    network = NETWORK | SHIFT_FIRST | {"N": 10**8, "iterations": 5}
    race("viviane b", 1, {"L = 100,000": warm("viviane", {"L": 100_000})})
    race("network", 1, {"N = 10^8, 5 iterations": partial(sweep, "schulze", network)})


def main() -> None:
    usual = (viviane, schulze, variants, small, cores, start, scale, estimates, checkpoints)
    parts = {part.__name__: part for part in (*usual, huge)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all but huge")
    parser.add_argument("--paper", type=Path, help="the paper's LaTeX source, for its Fortran")
    parser.add_argument("--base", default="4e1aaa2", help="the commit to compare with: 1.0.0")
    parser.add_argument("--rounds", type=int, default=3, help="report the median of this many")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as base:
        options.base_folder = str(check_out(options.base, Path(base)))
        for name in options.parts or [part.__name__ for part in usual]:
            print(name, flush=True)
            with tempfile.TemporaryDirectory() as folder:
                parts[name](options, Path(folder))


if __name__ == "__main__":
    main()
