"""Measure speed and memory. Use an otherwise idle machine.

Times are for whole processes on one core with compiled kernels, unless a title says otherwise.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from estimates import checkpoints, estimates
from peers import build_appendix, build_plain_c, check_out, write_graph_with_hubs
from timing import LANGCOMP, Contestant, Usage, in_process, measure, race, sweep, write_config

Options = argparse.Namespace
Values = dict[str, Any]
Races = Iterator[tuple[str, dict[str, Contestant]]]

APPENDIX = {"variant": "a", "alpha": 0.05, "m": 127, "M_max": 2048, "fitness_unit": 128}
SHIFT_FIRST = {"order": "shift_first"}
RATES = {"q": 0.59, "r": 0.9}
NETWORK = {"topology": "network", "N": 10**7, "F": 8, "Q": 5, "p": 0.5, "iterations": 40} | RATES
DOMINANT = {"L": 1000, "F": 8, "Q": 5, "p": 0.01, "iterations": 1000} | RATES
FRAGMENTED = DOMINANT | {"rho": 0.6, "F": 16, "Q": 2, "p": 0.1, "start": "fragmented"}
SCHULZE = {"network": NETWORK, "dominant": DOMINANT, "fragmented": FRAGMENTED}
SMALLER = {
    "network": NETWORK | {"N": 10**6, "iterations": 10},
    "dominant": DOMINANT | {"L": 500, "iterations": 100},
    "fragmented": FRAGMENTED | {"L": 500, "iterations": 100},
}
FIG2 = {"L": 100, "F": 8, "Q": 2, "q": 0, "r": 1, "iterations": 500} | SHIFT_FIRST
TINY = {"viviane": {"L": 16}, "schulze": {"L": 16, "p": 0.1, "iterations": 10}}
PEERS_SHARE = 10  # in the large cases the plain C does a tenth of the iterations, and is scaled up

RULE = """import langcomp

@langcomp.extend("schulze")
def prestige(p, rng, world):
    people = len(world.language)
    world.language[rng.integers(people, size=people // 1000)] = 0
"""
GRAPH = """import numpy as np
import langcomp

@langcomp.schulze_on()
def hubs(p, rng):
    return np.fromfile(langcomp.data_file("edges"), np.int32).reshape(-1, 2)
"""
LAND = """import numpy as np
import langcomp

LAND = np.load(langcomp.data_file("{}.npy"))

@langcomp.viviane_on()
def land(p, rng):
    return LAND
"""
ONE_NUMBER = """import langcomp

@langcomp.extend("schulze")
def one_number(p, rng, world):
    return {"one": 1.0}
"""
SETTING = """import langcomp

@langcomp.extend("schulze")
def setting(p, rng, world):
    world.set(p=0.04 + 1e-8 * world.iteration)
    return {"one": 1.0}
"""
URN = """import langcomp

@langcomp.model(N=langcomp.Key(int, "languages"))
def urn(p, rng):
    return langcomp.Result.from_sizes(rng.geometric(0.01, p.N))
"""

_NO_TABLE = (
    "from langcomp.models.schulze import census; census.suits_dense_census = lambda *_: False"
)
ALWAYS_HASHING = (sys.executable, "-c", f"{_NO_TABLE}; from langcomp.cli import main; main()")


def brief(model: str, parameters: Values) -> Values:
    """Return the values of a short run that needs the same kernels."""
    if "iterations" in parameters:
        return parameters | {"iterations": 0}
    return parameters | {"L": 16} if model == "viviane" else parameters


def run_of(model: str, parameters: Values, replicates: int = 1, **settings: Any) -> Contestant:
    return Contestant(
        partial(sweep, model, parameters, replicates, **settings),
        partial(sweep, model, brief(model, parameters), **settings),
    )


def with_base(options: Options, name: str, *job: Any, **settings: Any) -> dict[str, Contestant]:
    """Return a sweep, and before it the same sweep by the commit of --base, if that is given."""
    ours = {name: run_of(*job, **settings)}
    if not options.base:
        return ours
    base = run_of(*job, PYTHONPATH=options.base_folder, **settings)
    return {f"{name} at {options.base}": base} | ours


def fortran(options: Options, folder: Path, L: int) -> dict[str, Contestant]:
    if not options.paper:
        print("(The Fortran is left out. It needs --paper, the LaTeX source of physics/0611037.)")
        return {}
    program = build_appendix(options.paper, folder, L)
    return {"the paper's Fortran": Contestant(partial(measure, program, stdin="1 1 0.05\n"))}


def plain_c(program: Path, p: Values, share: int = 1, replicates: int = 1) -> dict[str, Contestant]:
    def usage(iterations: int) -> Usage:
        size = p.get("edges") or p.get("N") or p["L"]
        society = p.get("topology", "lattice"), size, p.get("rho", 1)
        rules = p.get("start", "dominant"), 1, p["order"], p.get("update", "in_order")
        return measure(program, *society, *map(p.get, "FQpqr"), iterations, *rules)

    def scaled_up() -> Usage:
        setting_up, part = usage(0).seconds, usage(p["iterations"] // share)
        return Usage(
            replicates * (setting_up + share * (part.seconds - setting_up)), part.megabytes
        )

    return {"plain C": Contestant(scaled_up)}


def viviane(options: Options, folder: Path) -> Races:
    contestants = fortran(options, folder, 10_000)
    contestants |= with_base(options, "variant a", "viviane", APPENDIX | {"L": 10_000})
    contestants |= with_base(options, "variant b", "viviane", {"L": 10_000})
    yield "L = 10,000; variant a has the Fortran's parameters", contestants


def land(options: Options, folder: Path) -> Races:
    import numpy as np

    L, rng = 6000, np.random.default_rng(1)
    for variant, u in ("a", rng.random((L, L))), ("b", rng.random((L, L))):
        p = APPENDIX if variant == "a" else {}
        contestants = with_base(options, "the square", "viviane", p | {"L": L})
        capacities = 1 + 127 * u if variant == "a" else 64**u  # as the square would draw them
        for name, array in ("mask", u >= 0), ("capacities", capacities.astype(np.uint16)):
            np.save(folder / f"{name}.npy", array)
            (model := folder / f"{name}.py").write_text(LAND.format(name))
            contestants[f"given as {name}"] = run_of(str(model), p)
        yield f"36 million sites, variant {variant}", contestants


def capacity(_options: Options, _folder: Path) -> Races:
    cases = {"variant a": {}} | {
        f"inverse capacity, m = {m:,}": {"capacity": "inverse", "m": m} for m in (4095, 65_535)
    }
    a = {"variant": "a", "L": 5000}
    yield (
        "proportional selection at L = 5,000",
        {name: run_of("viviane", a | case) for name, case in cases.items()},
    )


def siblings(_options: Options, _folder: Path) -> Races:
    one = {"L": 5000}
    twelve = one | {"bits": [8, 16, 32, 64], "i": [1, 2, 3]}
    contestants = {"twelve": run_of("viviane", twelve), "one": run_of("viviane", one)}
    yield "combinations of bits and i at L = 5,000", contestants


def schulze(options: Options, folder: Path) -> Races:
    program = build_plain_c(folder)
    for name, case in SCHULZE.items():
        for order in ("shift_first", "change_first"):
            p = case | {"order": order}
            ours = with_base(options, "langcomp", "schulze", p)
            yield f"{name}, {order}", plain_c(program, p, PEERS_SHARE) | ours


def bits(options: Options, folder: Path) -> Races:
    """Bit strings on a lattice, in long runs, so that the start of the process hardly counts."""
    program, base = build_plain_c(folder), FIG2 | {"record_every": 0}
    cases = {
        f"the base model at L = 100, p = {p}": base | {"p": p, "iterations": 10**6}
        for p in (0.05, 0.08)
    }
    cases["the base model at L = 100, p = 0.01"] = base | {"p": 0.01, "iterations": 300_000}
    cases["the base model at L = 20, p = 0.06"] = base | {
        "L": 20,
        "p": 0.06,
        "iterations": 3_000_000,
    }
    cases["the base model with holes"] = base | {"rho": 0.7, "p": 0.05, "iterations": 150_000}
    wide = FRAGMENTED | SHIFT_FIRST
    cases["F = 16, fragmented, L = 1,000"] = wide | {"rho": 1, "iterations": 5000}
    cases["F = 16, fragmented, L = 1,000, rho = 0.6"] = wide | {"iterations": 2000}
    for name, p in cases.items():
        ours = with_base(options, "langcomp", "schulze", p)
        yield f"{name}, {p['iterations']:,} iterations", plain_c(program, p, 100) | ours


def stopping(_options: Options, _folder: Path) -> Races:
    p = FIG2 | {"L": 40, "p": 0.03, "iterations": 10**6, "record_every": 0, "crossing_level": 0.3}
    contestants = {
        f"stop_at_crossing: {stops}": run_of("schulze", p | {"stop_at_crossing": stops})
        for stops in (False, True)
    }
    yield "10^6 iterations at L = 40 that never cross", contestants


def rule(options: Options, folder: Path) -> Races:
    program, p = build_plain_c(folder), FIG2 | {"L": 300, "p": 0.05, "iterations": 4000}
    (model := folder / "rule.py").write_text(RULE)
    contestants = with_base(options, "with the rule", str(model), p)
    contestants["without it"] = run_of("schulze", p)
    title = "a rule that touches one person in a thousand, L = 300, 4,000 iterations"
    yield title, plain_c(program, p, PEERS_SHARE) | contestants


def rule_call(options: Options, folder: Path) -> Races:
    p = FIG2 | {"L": 32, "p": 0.05, "iterations": 10**6, "record_every": 0}
    (model := folder / "one_number.py").write_text(ONE_NUMBER)
    contestants = {"without a rule": run_of("schulze", p)}
    contestants |= with_base(options, "with it", str(model), p)
    (setting := folder / "setting.py").write_text(SETTING)
    contestants["with a new p in each call"] = run_of(str(setting), p)
    yield "10^6 calls at L = 32, so each further second is a microsecond a call", contestants


def graph(options: Options, folder: Path) -> Races:
    program, edges = build_plain_c(folder, "-DGENERAL"), folder / "edges"
    write_graph_with_hubs(edges, people=100_000, links=3)
    (model := folder / "hubs.py").write_text(GRAPH)
    base = {name: value for name, value in FIG2.items() if name != "L"}
    base |= {"p": 0.05, "iterations": 10_000}
    fig3 = base | {name: NETWORK[name] for name in "FQpqr"} | {"iterations": 3000}
    cases = {"the base model": base, "Fig. 3's parameters": fig3}
    cases["the base model, update: random"] = base | {"update": "random"}
    for name, p in cases.items():
        ours = with_base(options, "langcomp", str(model), p)
        peer = plain_c(program, p | {"topology": "graph", "edges": edges}, PEERS_SHARE)
        yield f"100,000 people with hubs, {name}", peer | ours
    p = FIG2 | {"L": 300, "p": 0.05, "iterations": 10_000, "update": "random"}
    peer = plain_c(program, p, PEERS_SHARE)
    yield (
        "a lattice of L = 300, the base model, update: random",
        peer | with_base(options, "langcomp", "schulze", p),
    )


def own(options: Options, folder: Path) -> Races:
    (model := folder / "urn.py").write_text(URN)
    for runs in 1, 20_000:
        title = f"a user's model, {runs:,} tiny run(s)"
        yield title, with_base(options, "langcomp", str(model), {"N": 100}, runs)
    measure(*LANGCOMP, "new", copy := folder / "copy", "--from", "schulze")
    tiny = TINY["schulze"] | SHIFT_FIRST
    contestants = {"the copy": run_of(f"{copy}.py", tiny), "bundled": run_of("schulze", tiny)}
    yield "a tiny run of a copy of schulze", contestants


def plain(options: Options, folder: Path) -> Races:
    from langcomp.templates.plain.schulze import schulze
    from langcomp.templates.plain.viviane import viviane

    def compiled(model: Any, p: Values) -> dict[str, Contestant]:
        warm_up = partial(in_process, model, brief(model.name, p))
        return {"the plain version": Contestant(partial(in_process, model, p), warm_up)}

    contestants = fortran(options, folder, 3000) | compiled(viviane, APPENDIX | {"L": 3000})
    yield "viviane at L = 3,000, without start-up and compiling", contestants
    program = build_plain_c(folder)
    for name, case in (SMALLER | {"Fig. 2's case": FIG2 | {"p": 0.05}}).items():
        p = case | SHIFT_FIRST
        title = f"schulze, {name}, without start-up and compiling"
        yield title, plain_c(program, p) | compiled(schulze, p)


def branching(_options: Options, _folder: Path) -> Races:
    one = partial(in_process, "branching", {})
    yield "its defaults, without start-up", {"the mean of 100": Contestant(partial(one, 100), one)}


def variants(_options: Options, _folder: Path) -> Races:
    for name, case in SMALLER.items():
        p = case | SHIFT_FIRST | {"iterations": 10 * case["iterations"]}
        contestants = {
            "dense": run_of("schulze", p),
            "hashed": run_of("schulze", p, command=ALWAYS_HASHING),
            "hashed, with twice the features": run_of("schulze", p | {"F": 2 * p["F"]}),
            "with families": run_of("schulze", p | {"i": 2}),
        }
        size = f"N = {p['N']:,}" if "N" in p else f"L = {p['L']}"
        yield f"{name}, {size}, {p['iterations']:,} iterations", contestants


def small(options: Options, _folder: Path) -> Races:
    for L in (8, 32):
        p = FIG2 | {"L": L, "p": 0.06, "iterations": 100_000}
        runs = 2560 // L**2
        title = f"{runs} runs of the base model at L = {L}, with 100,000 iterations each"
        yield title, with_base(options, "langcomp", "schulze", p, runs)


def cores(_options: Options, _folder: Path) -> Races:
    schulze = DOMINANT | SHIFT_FIRST | {"p": 0.1, "iterations": 100}
    jobs = {
        "one network, 20 iterations": ("schulze", NETWORK | SHIFT_FIRST | {"iterations": 20}, 1),
        "viviane, 4,000 runs at L = 180": ("viviane", {"L": 180}, 4000),
        "viviane, 4 runs at L = 7,000": ("viviane", {"L": 7000}, 4),
        "schulze, 4,000 runs at L = 25": ("schulze", schulze | {"L": 25}, 4000),
    }
    for title, job in jobs.items():
        yield title, {"one core": run_of(*job), "two cores": run_of(*job, cores=2)}


def threads(options: Options, _folder: Path) -> Races:
    for L in 2048, 6000:
        p = FIG2 | {"L": L, "p": 0.05, "iterations": 2 * 10**9 // L**2}
        title = f"one run of the base model at L = {L:,}, on two cores"
        yield title, with_base(options, "langcomp", "schulze", p, cores=2)


def start(options: Options, folder: Path) -> Races:
    def on_empty_cache(model: str) -> Usage:
        return sweep(model, TINY[model], NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

    yield "--help", {"langcomp": Contestant(partial(measure, *LANGCOMP, "--help"))}
    for model, parameters in TINY.items():
        yield f"a tiny {model} run", with_base(options, "langcomp", model, parameters, cores=2)
        yield (
            f"a tiny {model} run, compiling",
            {"langcomp": Contestant(partial(on_empty_cache, model))},
        )


def compiling(_options: Options, folder: Path) -> None:
    """Print the time of a tiny run of each kind in turn, beginning with an empty cache."""
    kinds: list[Values] = [{}, {"order": "change_first"}, {"q": 0.5}, {"F": 16}, {"rho": 0.5}]
    kinds += [{"Q": 3}, {"i": 2}, {"shift_to": "anyone"}, {"update": "random"}, {"F": 64}]
    print("compiling: a tiny run of each kind of Schulze lattice, in turn")
    for kind in kinds:
        usage = sweep("schulze", TINY["schulze"] | SHIFT_FIRST | kind, NUMBA_CACHE_DIR=str(folder))
        print(f"    {kind or 'the base model'!s:34}{usage.seconds:8.2f} s", flush=True)


def scale(_options: Options, folder: Path) -> Races:
    # Each run is its own point, which is the harder case.
    points = TINY["viviane"] | {"alpha": {"from": 0.1, "to": 2, "steps": 100_000}}
    config, output = write_config(folder, "viviane", points, 1), folder / "tiny.h5"
    run = partial(measure, *LANGCOMP, "run", config, "-o", output, cores=2)

    def afresh() -> Usage:
        output.unlink(missing_ok=True)
        return run()

    contestants = {
        "run": Contestant(afresh, partial(sweep, "viviane", TINY["viviane"])),
        "resume, with nothing to do": Contestant(run),
        "export": Contestant(partial(measure, *LANGCOMP, "export", output)),
    }
    yield "100,000 tiny runs on two cores", contestants


def huge(_options: Options, _folder: Path) -> Races:
    network = NETWORK | SHIFT_FIRST | {"N": 10**8, "iterations": 5}
    yield (
        "schulze",
        {"L = 30,000": run_of("schulze", FIG2 | {"L": 30_000, "p": 0.05, "iterations": 5})},
    )
    yield "viviane b", {"L = 100,000": run_of("viviane", {"L": 100_000})}
    yield "network", {"N = 10^8, 5 iterations": run_of("schulze", network)}


def main() -> None:
    usual = [viviane, land, capacity, siblings, schulze, bits, stopping, rule, rule_call, graph]
    usual += [own, small, cores, threads, start, scale]
    usual += [plain, branching]  # last, because they load the models into this process
    on_request = [compiling, variants, estimates, checkpoints, huge]
    parts = {part.__name__: part for part in usual + on_request}
    names = [", ".join(part.__name__ for part in some) for some in (usual, on_request)]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", help="by default {}; on request also {}".format(*names))
    add("--only", default="", metavar="TEXT", help="run only the cases with this in their title")
    add("--paper", type=Path, help="the paper's LaTeX source, from which its Fortran is built")
    add("--base", metavar="COMMIT", help="also time this commit, such as an earlier release")
    add("--rounds", type=int, help="report medians of this many rounds; by default 1 to 5")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as base:
        options.base_folder = options.base and str(check_out(options.base, Path(base)))
        for name in options.parts or [part.__name__ for part in usual]:
            with tempfile.TemporaryDirectory() as folder:
                # The parts that do not compare programs print their own lines, and return None.
                for title, contestants in parts[name](options, Path(folder)) or ():
                    if options.only in title:
                        race(f"{name}: {title}", contestants, options.rounds)


if __name__ == "__main__":
    main()
