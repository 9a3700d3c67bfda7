"""The states of unfinished runs, each in a file among the pieces.

A checkpoint is a zip archive, which checksums its members: a label in JSON and the arrays as .npy.
It is named by what is simulated, not by a number, so any plan, shard or sibling finds it.
"""

import contextlib
import errno
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from langcomp.config.plan import Plan
from langcomp.messages import warn
from langcomp.model_api.definition import Model, State
from langcomp.model_api.source import digest_of, package_digest
from langcomp.store.atomic import replacing
from langcomp.version import __version__

SUFFIX = ".checkpoint"

_LABEL = "label.json"


class UnusableError(Exception):
    """A checkpoint that is damaged, or from another version."""


class Survey(NamedTuple):
    done: dict[int, float]  # by simulation, the fraction that is saved
    strays: list[Path]  # of runs that the plan does not ask for
    unusable: dict[Path, str]

    def serving(self, plan: Plan, runs: np.ndarray | list[int]) -> dict[int, float]:
        """Return each simulation's saved fraction, under the first of these runs that needs it."""
        if not self.done:
            return {}
        numbers, firsts = np.unique(plan.simulation_of(runs), return_index=True)
        pairs = zip(numbers.tolist(), firsts.tolist(), strict=True)
        return {
            int(runs[first]): self.done[simulation]
            for simulation, first in pairs
            if simulation in self.done
        }


def path_of(folder: Path, plan: Plan, run: int) -> Path:
    values = sorted(plan.model.steering(plan.values(run)).items())
    digest = digest_of(plan.model.identity, plan.seed, run % plan.replicates, values)
    return folder / (digest[:24] + SUFFIX)


def save(folder: Path, plan: Plan, run: int, done: float, state: State) -> None:
    label = {
        "version": __version__,
        "code": _code(),
        "done": float(done),
        "arrays": list(state),
    }
    label |= {"model": plan.model.identity, "values": plan.model.steering(plan.values(run))}
    label |= {"replicate": run % plan.replicates}
    with replacing(path_of(folder, plan, run)) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(_LABEL, json.dumps(label))
        for name, array in state.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
            draft.check()


def load(path: Path, model: Model) -> State:
    with _opened(path, model) as (archive, label):
        if archive.testzip():  # first, since NumPy would believe a damaged shape
            raise zipfile.BadZipFile("wrong checksum")
        return {name: np.load(archive.open(f"{name}.npy")) for name in label["arrays"]}


def warn_of(fault: str) -> None:
    warn(f"the checkpoint {fault}. Its run starts again.")


def remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def survey(folder: Path, plan: Plan) -> Survey:
    """Find a folder's checkpoints, reading only their labels."""
    found = Survey({}, [], {})
    paths = sorted(folder.glob(f"*{SUFFIX}"))
    numbered = reversed(list(enumerate(plan.points))) if paths else ()
    points = {json.dumps(plan.model.steering(point)): number for number, point in numbered}
    for path in paths:
        try:
            with _opened(path, plan.model) as (_, label):
                run = _simulation_of(label, plan, points)
                if run is not None and path_of(folder, plan, run) == path:
                    found.done[run] = label["done"]
                else:
                    found.strays.append(path)
        except UnusableError as error:
            found.unusable[path] = str(error)
        except OSError:  # its run has just ended, or it is not ours to read
            continue
    return found


def _simulation_of(label: dict[str, Any], plan: Plan, points: dict[str, int]) -> int | None:
    point = points.get(json.dumps(label["values"]))
    if point is None or label["replicate"] >= plan.replicates:
        return None
    return point * plan.replicates + label["replicate"]


@contextlib.contextmanager
def _opened(path: Path, model: Model) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """Open a checkpoint. An OSError means a fault of the file system, and not a damaged file."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                label = json.loads(archive.read(_LABEL))
                is_stale = label.get("model") == model.identity and label["code"] != _code()
                if is_stale or label["version"] != __version__:
                    raise UnusableError(f"{path} is from another version ({label['version']})")
                yield archive, label
        except (UnusableError, MemoryError):
            raise
        except Exception as error:  # zipfile has a dozen kinds, by where the damage strikes
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            raise UnusableError(f"{path} is damaged") from None


def _code() -> str:
    """A state is valid only for the code that made it, and any model may use the bundled ones."""
    return package_digest("models")
