"""Direct the runs of scripted_model.py, and hold real runs back."""

import json
from pathlib import Path

SCRIPTED = Path(__file__).with_name("scripted_model.py")

# Real runs, which stand still in their second slice of each start, until `all.end` exists.
_HELD_BACK = """
import itertools, time
from pathlib import Path
import langcomp
from langcomp.models import bundled_model

real = bundled_model("{name}")

@langcomp.model(**real.keys)
def held_back(p, rng, context):
    simulation, slices = real(p, rng, context), 0
    while not Path("all.end").exists() and slices < 2:
        yield (pause := next(simulation))
        slices += bool(pause.state)
    for step in itertools.count():
        if Path("all.end").exists():
            return (yield from simulation)
        if step == 60:
            with Path("held").open("a") as log:
                print(pause.done, file=log)
        time.sleep(0.02)
        yield pause

held_back.measure(real.measure_function)
held_back.always_in_stream = real.always_in_stream
"""


def held_back(name):
    Path("held_back.py").write_text(_HELD_BACK.format(name=name))
    return "held_back.py"


def held_at():
    """The fraction at which each start stood still for long enough to be kept."""
    return list(map(float, Path("held").read_text().split())) if Path("held").exists() else []


def seen(side):
    """The run's pid, threads, steps, and the step that it went on from."""
    path = Path(f"{side}.state")
    return json.loads(path.read_text()) if path.exists() else dict.fromkeys(("steps", "threads"), 0)


def end(side="all"):
    Path(f"{side}.end").touch()
