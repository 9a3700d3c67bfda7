"""A sweep's output as a whole: the result file, plus the pieces that are not merged into it yet."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from langcomp.config.file_kinds import is_result_file
from langcomp.config.plan import WHOLE, Plan, Shard
from langcomp.errors import InputError
from langcomp.messages import warn
from langcomp.store import hdf5, older, paths
from langcomp.store.failures import Failure
from langcomp.store.moved import Found, Tracker
from langcomp.store.reading import Stamp, stamp_of
from langcomp.store.runs import STRAY, Runs
from langcomp.version import __version__

PIECE, FAILURES = ".piece.h5", ".failed.json"
_LISTINGS = 3


def default_path(config: Path) -> Path:
    return Path("runs", f"{config.stem}.h5")


def task_name(shard: Shard) -> str:
    return f"{shard.number}of{shard.of}"


def split_name(plan: Plan) -> str:
    """Name the way in which a plan is split into shards, which differs between releases."""
    return hashlib.sha256(f"{plan.digest} {__version__}".encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Inventory:
    """The runs that an output holds, matched against those that a plan asks for."""

    plan: Plan
    runs: Runs  # in sweep order
    numbers: np.ndarray
    strays: list[Runs]  # runs that the plan does not ask for
    pieces: list[Path]
    damaged: list[str]
    merged_plan: Plan | None

    @property
    def missing(self) -> list[int]:
        return np.flatnonzero(~self._held).tolist()

    @property
    def complete(self) -> bool:
        return len(self.numbers) == len(self.plan)

    @property
    def stray_count(self) -> int:
        return sum(map(len, self.strays))

    def lacking(self, runs: Iterable[int]) -> list[int]:
        asked = np.fromiter(runs, np.int64)
        return asked[~self._held[asked]].tolist()

    @cached_property
    def _held(self) -> np.ndarray:
        held = np.zeros(len(self.plan), bool)
        held[self.numbers] = True
        return held

    def report_damage(self) -> None:
        for damage in self.damaged:
            warn(f"{damage}. Its runs count as missing, and `langcomp run` redoes them.")


class Output:
    def __init__(self, path: Path) -> None:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises in a closed folder)
            raise InputError(f"{path} is a folder; name a result file, such as {path / 'sweep.h5'}")
        if os.path.exists(path) and not path.is_file():  # noqa: PTH110
            raise InputError(f"{path} is not a regular file, so it cannot hold results")
        self.path = paths.followed(path)
        self.parts = paths.beside(self.path, self.path.name, paths.PARTS)
        self.plan_path = self.parts / "plan.h5"
        self._known: dict[Path, tuple[Stamp, bool, hdf5.Contents]] = {}

    def _read(self, path: Path, thorough: bool = False) -> hdf5.Contents:
        """Read a file once. Later surveys get what was found, unless the file was replaced."""
        stamp = stamp_of(path)
        if path in self._known:
            earlier, was_thorough, contents = self._known[path]
            if stamp == earlier and (was_thorough or not thorough):
                return contents
        contents = hdf5.read(path, thorough)
        if stamp:
            self._known[path] = stamp, thorough, contents
        return contents

    def survey(
        self, plan: Plan | None = None, shard: Shard = WHOLE, thorough: bool = False
    ) -> Inventory:
        """Find what the output holds of a plan, by default of the one that was last started here.

        With a shard, runs of other shards may be overlooked.
        """
        return self._survey(plan, shard, thorough, tracked=True)

    def _search(self, plan: Plan) -> Found:
        inventory = self._survey(plan, WHOLE, thorough=False, tracked=False)
        return inventory.runs, inventory.numbers

    def _survey(self, plan: Plan | None, shard: Shard, thorough: bool, tracked: bool) -> Inventory:
        """Read the pieces and the result file, and number their runs by the plan.

        A run that is found twice counts once. If `tracked`, large tables can still be read after
        their file has been replaced.
        """
        if not (plan or self.parts.is_dir() or is_result_file(self.path, if_unclear=True)):
            raise InputError(
                f"{self.path} is not a langcomp result. If it is a config, "
                f"its results are usually in {default_path(self.path)}"
            )
        pieces, damaged = self._read_pieces(plan, shard)
        plan = plan or self.started_plan()
        # The result file is read last, since a merge may be moving runs from the pieces into it.
        merged = None
        with contextlib.suppress(FileNotFoundError):
            merged = self._read(self.path, thorough)
        plan = plan or (merged.plan if merged else None)
        if plan is None:
            raise InputError(self._why_no_plan())
        tracker = Tracker(self.path, partial(Output(self.path.absolute())._search, plan))
        parts, numbers, strays = [Runs.of(plan, {})], [np.empty(0, int)], []
        for runs in [*([merged.runs] if merged else []), *pieces.values()]:
            runs = runs.with_keys_of(plan.model)
            found = runs.numbers_in(plan)
            runs = tracker.follow(runs, found) if tracked else runs
            if (found == STRAY).any():
                strays.append(runs.take(found == STRAY))
            if (found != STRAY).any():
                parts.append(runs.take(found != STRAY))
                numbers.append(found[found != STRAY])
        distinct, rows = np.unique(np.concatenate(numbers), return_index=True)
        runs = Runs.join(parts).take(rows)
        return Inventory(plan, runs, distinct, strays, [*pieces], damaged, merged and merged.plan)

    def _why_no_plan(self) -> str:
        if self.path.exists():
            return f"{self.path} is only a piece of a sweep; name the sweep's own file"
        if any(self.parts.glob("*.h5")):
            return f"{self.plan_path} is missing or damaged; `langcomp run` restores it"
        return f"{self.path} does not exist; `langcomp run CONFIG` makes a result file"

    def started(self) -> hdf5.Contents | None:
        with contextlib.suppress(FileNotFoundError, hdf5.UnreadableError):
            return self._read(self.plan_path)
        return None

    def started_plan(self) -> Plan | None:
        started = self.started()
        return started.plan if started else None

    def start(self, plan: Plan) -> None:
        """Prepare the output before any run, so that an unwritable file is noticed early."""
        paths.check_replaceable(self.path)
        self.share(self.parts)
        if not is_same_config(self.started_plan(), plan):
            hdf5.write(self.plan_path, plan, Runs.of(plan, {}))

    def share(self, folder: Path) -> None:
        """Make a folder that is open to all who may use the result file or work on its sweep."""
        paths.make_folder(folder)
        if self.path.exists() or folder != self.parts:
            paths.share_folder(folder, like=self.path if self.path.exists() else self.parts)

    def _read_pieces(self, plan: Plan | None, shard: Shard) -> tuple[dict[Path, Runs], list[str]]:
        pieces: dict[Path, Runs] = {}
        damaged: dict[Path, str] = {}
        for _ in range(_LISTINGS):  # a live writer may swap a piece for a longer one
            vanished = False
            for path in sorted(self.parts.glob(f"[!.]*{PIECE}")):
                if path in pieces or (plan and _is_another_shards(path, plan, shard)):
                    continue
                try:
                    pieces[path] = self._read(path, thorough=True).runs
                except FileNotFoundError:
                    vanished = True
                except hdf5.UnreadableError as error:
                    damaged[path] = str(error)
            if not vanished:
                break
        return pieces, list(damaged.values())

    def failures(self, inventory: Inventory) -> dict[int, Failure]:
        """Return the runs that are missing because they failed, each with the reason."""
        reasons: dict[int, Failure] = {}
        notes = sorted(self.parts.glob(f"*{FAILURES}"))
        names = [inventory.plan.digest]
        started = self.started() if notes else None
        if started and started.plan and started.plan.digest in names:
            names.insert(0, started.digest)
        for path in [note for name in names for note in notes if note.name.startswith(name)]:
            with contextlib.suppress(OSError, ValueError):
                noted = json.loads(path.read_bytes())
                reasons |= {int(run): older.failure_from(why) for run, why in noted.items()}
        return {run: reasons[run] for run in inventory.lacking(sorted(reasons))}


def is_same_config(stored: Plan | None, plan: Plan) -> bool:
    fields = "config", "overrides", "seed", "replicates", "fitted_to", "points"
    plan = older.upgraded_plan(plan)  # as it would be read back
    if stored is None or any(getattr(stored, name) != getattr(plan, name) for name in fields):
        return False
    if len(stored.weights) != len(plan.weights):
        return False
    # Another processor computes the same weights with other last digits.
    weights_agree = np.allclose(stored.weights, plan.weights, rtol=1e-9, atol=0)
    return weights_agree and stored.model.is_same_as(plan.model)


def _is_another_shards(piece: Path, plan: Plan, shard: Shard) -> bool:
    """Tell whether a piece is another shard's. Skipping those saves each task many reads."""
    split, task = piece.name.split(".")[:2]
    return split == split_name(plan) and task.endswith(f"of{shard.of}") and task != task_name(shard)
