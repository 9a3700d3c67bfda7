"""What `langcomp new` writes: a model to start from, and a small sweep of it."""

import json
import re
from pathlib import Path

_HERE = Path(__file__).parent

# For each model: the file to copy, and a sweep that takes seconds.
_TEMPLATES = {
    "viviane": (
        "plain/viviane.py",
        ["L: 500", "alpha: {from: 0.01, to: 1, steps: 5, scale: log}"],
    ),
    "schulze": (
        "plain/schulze.py",
        ["order: shift_first", "L: 30", "iterations: 300", "p: {from: 0.01, to: 0.1, steps: 10}"],
    ),
    "branching": ("../models/branching.py", ["split: {from: 0.1, to: 0.3, steps: 5}"]),
    "blank": ("starters/blank.py", ["bias: {from: -0.1, to: 0.1, steps: 11}"]),
    "graph": (
        "starters/graph.py",
        [
            "order: shift_first",
            "iterations: 200",
            "shortcuts: [0, 1000]",
            "p: {from: 0.02, to: 0.08, steps: 7}",
        ],
    ),
    "land": ("starters/land.py", ["alpha: 1", "map_size: 200", "lake: [0, 0.3, 0.6]"]),
    "rule": (
        "starters/rule.py",
        [
            "order: shift_first",
            "start: fragmented",
            "L: 30",
            "iterations: 200",
            "p: 0.06",
            "s: {from: 0.0003, to: 0.1, steps: 11, scale: log}",
        ],
    ),
}
_KEYS_IMPORT = re.compile(r"^from langcomp\.models\.(\w+)\.parameters import .*\n", re.MULTILINE)


def model_text(base: str) -> str:
    """Return a model's source, with the keys that it shares with a bundled model written out."""

    def keys_text(line: re.Match[str]) -> str:
        # The copy has its own docstring and imports, apart from Key.
        rest = _read(f"../models/{line[1]}/parameters.py").partition("from langcomp import Key\n")
        return "".join(rest[1:])

    return _KEYS_IMPORT.sub(keys_text, _read(_TEMPLATES[base][0]))


def config_text(base: str, file_name: str) -> str:
    name = file_name if re.fullmatch(r"\w[\w.-]*", file_name) else json.dumps(file_name)
    lines = [f"model: {name}", "seed: 1", "replicates: 5", "parameters:"]
    return "\n".join([*lines, *(f"  {line}" for line in _TEMPLATES[base][1])]) + "\n"


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")
