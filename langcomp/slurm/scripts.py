"""Send a sweep to SLURM as a job array, with a merge job behind it."""

import contextlib
import hashlib
import itertools
import json
import os
import shlex
import sys
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from langcomp.config.plan import Plan
from langcomp.errors import InputError, LangcompError
from langcomp.messages import warn
from langcomp.model_api.source import digest_of
from langcomp.report import command_on
from langcomp.slurm import queue
from langcomp.slurm.options import Options
from langcomp.slurm.queue import Job
from langcomp.store import paths
from langcomp.store.atomic import write_bytes, write_text
from langcomp.store.output import Output, split_name

_NAME = "langcomp"
_COMMENT = "langcomp-output-"


@dataclass(frozen=True)
class Submission:
    plan: Plan
    output: Output
    tasks: int
    wanted: list[int]  # the tasks that have runs left
    at_once: int | None
    options: Options
    _warnings: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if "\\" in str(self.folder):
            raise InputError(f"SLURM cannot write logs to a path with a backslash: {self.folder}")

    @property
    def _result(self) -> Path:
        return self.output.path.absolute()

    @property
    def folder(self) -> Path:
        """Return the folder for the frozen config and the logs, which outlive the pieces."""
        return paths.beside(self._result, self._result.name, paths.SLURM)

    @property
    def logs(self) -> Path:
        return self.options.own_log() or self.folder

    @property
    def _note(self) -> Path:
        return self.folder / "last-array"

    @property
    def _frozen_config(self) -> Path:
        digest = hashlib.sha256(self.plan.config.encode()).hexdigest()[:12]
        return self.folder / f"config-{digest}.yaml"

    @property
    def _frozen_model(self) -> Path:
        return self.folder / f"model-{self.plan.model.identity}.zip"

    def array_script(self) -> str:
        run = ["run", str(self._frozen_config), "-o", str(self._result)]
        run += [f"--set={override}" for override in self.plan.overrides]
        if source := self.plan.model.source:
            run += ["--frozen-model", str(self._frozen_model), str(source.path)]
        indices = _ranges(self.wanted) + (f"%{self.at_once}" if self.at_once else "")
        command = f'{_langcomp(run)} --shard "$SLURM_ARRAY_TASK_ID/{self.tasks}"'
        comment = f"--comment={_COMMENT}{digest_of(self._result)[:12]}"
        return _script([f"--job-name={_NAME}", comment, f"--array={indices}"], command)

    def merge_script(self) -> str:
        return _script(["--job-name=langcomp-merge"], _langcomp(["merge", str(self._result)]))

    def array_command(self) -> list[str]:
        return [*self._sbatch("%A_%a.log"), *self.options.words()]

    def merge_command(self, array: Job) -> list[str]:
        options = self.options.words(without="clusters" if array.cluster else "")
        # Not afterok: after a failed task the merge still saves the rest and names the holes.
        behind = [*array.where, f"--dependency=afterany:{array.number}"]
        return [*self._sbatch("%j_merge.log"), *options, *behind]

    def preview(self) -> str:
        """Return the array's script, with the commands and the merge script as comments."""
        notes = [
            f"Sent with: {shlex.join(self.array_command())}",
            f"Then, with: {shlex.join(self.merge_command(Job('ARRAY_JOB')))}",
            *self.merge_script().splitlines(),
        ]
        return self.array_script() + "\n" + textwrap.indent("\n".join(notes), "# ") + "\n"

    def _sbatch(self, log: str) -> list[str]:
        logs = str(self.folder).replace("%", "%%")
        # An option would overrule the user's variable.
        output = [] if os.environ.get("SBATCH_OUTPUT") else [f"--output={logs}/{log}"]
        # Appending keeps the log of a requeued task, and a log that all tasks share.
        mode = [] if os.environ.get("SBATCH_OPEN_MODE") else ["--open-mode=append"]
        return ["sbatch", "--parsable", *output, *mode]

    def still_queued(self) -> Job | None:
        """Return the array that was last sent for this output, if it is still in the queue."""
        try:
            heading, _, noted = self._note.read_text().partition("\n")
            (split, array), described = heading.split(), json.loads(noted or "null")
        except (OSError, ValueError):
            return None
        job = Job(*array.split(";")[:2])
        try:
            if not _is_same_job(job.description(), described):
                return None
        except LangcompError as error:
            warn(f"array {job} may still be queued ({error})")
            return None
        if split != split_name(self.plan):
            raise LangcompError(
                f"array {job} is queued already for {self.output.path}, with another sweep or "
                f"release. Let it end, or: {job.cancellation}. Nothing was changed."
            )
        return job

    def send_array(self) -> Job:
        self.output.share(self.folder)
        write_text(self._frozen_config, self.plan.config)
        if source := self.plan.model.source:
            write_bytes(self._frozen_model, source.archive())
        job = self._send(self.array_command(), self.array_script())
        heading = f"{split_name(self.plan)} {job.number};{job.cluster}\n"
        with contextlib.suppress(LangcompError):  # the array still needs its merge
            write_text(self._note, heading)
            write_text(self._note, heading + json.dumps(job.description()))
        return job

    def send_merge(self, array: Job, wait: bool) -> Job:
        try:
            command = self.merge_command(array)
            return self._send([*command, "--wait"] if wait else command, self.merge_script())
        except LangcompError as error:
            merge = command_on("merge", self.output.path)
            raise LangcompError(
                f"{error}\nArray {array} goes on. When it has ended, run: {merge}"
            ) from None

    def _send(self, command: list[str], script: str) -> Job:
        # A job inherits the umask, so its log is as open as the folder.
        umask = ~self.folder.stat().st_mode & 0o077
        return queue.send(command, script, umask, self._warnings)


def _is_same_job(now: str | None, when_sent: str | None) -> bool:
    """Compare two descriptions of a job, since SLURM may have given its number to another."""
    if now is None or when_sent is not None:
        return now is not None and now == when_sent
    # No description was noted, so only the job's name can tell.
    return now.partition("|")[0] in (_NAME, "")


def _langcomp(arguments: list[str]) -> str:
    """Return a command that runs this installation, whatever the node's PATH and folder hold."""
    return shlex.join([sys.executable, "-P", "-m", "langcomp", *arguments])


def _script(directives: list[str], command: str) -> str:
    lines = ["#!/bin/sh", *(f"#SBATCH {directive}" for directive in directives), f"exec {command}"]
    return "\n".join(lines) + "\n"


def _ranges(numbers: list[int]) -> str:
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in members] for _, members in runs]
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
