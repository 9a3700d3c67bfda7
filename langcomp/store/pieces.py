"""Save runs as they finish."""

import contextlib
import json
import secrets
import tempfile
from pathlib import Path

from langcomp.config.plan import Plan, Shard
from langcomp.errors import LangcompError
from langcomp.model_api.result import Result
from langcomp.report import counted
from langcomp.store import hdf5
from langcomp.store.atomic import write_text
from langcomp.store.failures import Failure
from langcomp.store.output import FAILURES, PIECE, Output, split_name, task_name
from langcomp.store.paths import WriteError
from langcomp.store.runs import Runs


class PieceWriter:
    """Saves finished runs as pieces. Small ones are replaced by longer ones, to keep them few."""

    def __init__(self, output: Output, plan: Plan, shard: Shard) -> None:
        self._parts, self._plan = output.parts, plan
        writer = f"{task_name(shard)}.{secrets.token_hex(6)}"
        self._prefix = f"{split_name(plan)}.{writer}"
        self._failures = self._parts / f"{plan.digest}.{writer}{FAILURES}"
        self._written = 0
        self._small: tuple[Path, Runs] | None = None

    def save(self, results: dict[int, Result]) -> None:
        self.save_runs(Runs.of(self._plan, results))

    def save_runs(self, finished: Runs) -> None:
        runs = Runs.join([self._small[1], finished]) if self._small else finished
        self._written += 1
        path = self._parts / f"{self._prefix}-{self._written}{PIECE}"
        try:
            hdf5.write(path, None, runs)
        except WriteError as error:
            raise LangcompError(f"{error}. {self._rescue(finished)}") from None
        if self._small:
            with contextlib.suppress(OSError):
                self._small[0].unlink()
        self._small = (path, runs) if runs.nbytes < hdf5.SMALL_BYTES // 2 else None

    def note_failures(self, reasons: dict[int, Failure]) -> None:
        write_text(self._failures, json.dumps(reasons))

    def _rescue(self, runs: Runs) -> str:
        """Try to save runs on another disk, since they may have taken hours."""
        advice = "Earlier runs are safe; once that is put right, the same command goes on."
        with contextlib.suppress(OSError, WriteError):
            path = Path(tempfile.gettempdir(), f"{self._prefix}-rescued{PIECE}")
            hdf5.write(path, None, runs)
            last = counted(len(runs), "run")
            return f"{advice} To keep the last {last}, first move {path} into {self._parts}."
        return advice
