"""Send a sweep to SLURM as a job array, with a merge job behind it."""

import hashlib
import itertools
import shlex
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

from langcomp.errors import InputError, LangcompError
from langcomp.plan import Plan
from langcomp.store.atomic import write_text
from langcomp.store.output import Output

_OURS = ("--array", "-a", "--wrap", "--wait", "-W", "--test-only")


@dataclass(frozen=True)
class Submission:
    plan: Plan
    output: Output
    tasks: int
    wanted: list[int]  # the tasks that have runs left
    at_once: int | None
    sbatch_options: tuple[str, ...]

    def __post_init__(self) -> None:
        for option in self.sbatch_options:
            if option.partition("=")[0] in _OURS or option.startswith("-a"):
                raise InputError(
                    f"sbatch's {option} cannot be passed; see `langcomp submit --help`"
                )
        if "\\" in str(self.folder):
            raise InputError(f"SLURM cannot write logs to a path with a backslash: {self.folder}")

    @property
    def _result(self) -> Path:
        return self.output.path.absolute()

    @property
    def folder(self) -> Path:
        """For the frozen config and the logs, which outlive the pieces."""
        return self._result.with_name(f"{self._result.name}.slurm")

    @property
    def _frozen_config(self) -> Path:
        digest = hashlib.sha256(self.plan.config.encode()).hexdigest()[:12]
        return self.folder / f"config-{digest}.yaml"

    def array_script(self) -> str:
        run = ["run", str(self._frozen_config), "-o", str(self._result)]
        run += [f"--set={override}" for override in self.plan.overrides]
        indices = _ranges(self.wanted) + (f"%{self.at_once}" if self.at_once else "")
        command = f'{_langcomp(run)} --shard "$SLURM_ARRAY_TASK_ID/{self.tasks}"'
        return _script(["--job-name=langcomp", f"--array={indices}"], command)

    def merge_script(self) -> str:
        return _script(["--job-name=langcomp-merge"], _langcomp(["merge", str(self._result)]))

    def array_command(self) -> list[str]:
        return self._sbatch("%A_%a.log")

    def merge_command(self, array_job: str) -> list[str]:
        # Not afterok: after a failed task the merge still saves the rest and names the holes.
        return [*self._sbatch("%j_merge.log"), f"--dependency=afterany:{array_job}"]

    def preview(self) -> str:
        """The array's script, with the rest as comments."""
        notes = [
            f"Sent with: {shlex.join(self.array_command())}",
            f"Then, with: {shlex.join(self.merge_command('ARRAY_JOB'))}",
            *self.merge_script().splitlines(),
        ]
        return self.array_script() + "\n" + textwrap.indent("\n".join(notes), "# ") + "\n"

    def _sbatch(self, log: str) -> list[str]:
        logs = str(self.folder).replace("%", "%%")
        return ["sbatch", "--parsable", f"--output={logs}/{log}", *self.sbatch_options]

    def send_array(self) -> str:
        write_text(self._frozen_config, self.plan.config)
        return _job_number(_start(self.array_command(), self.array_script()))

    def send_merge(self, array_job: str, wait: bool) -> str:
        command = self.merge_command(array_job) + ["--wait"] * wait
        try:
            return _job_number(_start(command, self.merge_script()))
        except LangcompError as error:
            merge = shlex.join(["langcomp", "merge", str(self.output.path)])
            raise LangcompError(f"{error}\nArray {array_job} goes on; after it: {merge}") from None


def _langcomp(arguments: list[str]) -> str:
    """This very installation, whatever PATH and the working folder hold on the node."""
    return shlex.join([sys.executable, "-P", "-m", "langcomp", *arguments])


def _script(directives: list[str], command: str) -> str:
    lines = ["#!/bin/sh", *(f"#SBATCH {directive}" for directive in directives), f"exec {command}"]
    return "\n".join(lines) + "\n"


def _ranges(numbers: list[int]) -> str:
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in members] for _, members in runs]
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def _start(command: list[str], script: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, input=script, capture_output=True, text=True, errors="surrogateescape"
        )
    except OSError as error:
        raise LangcompError(
            f"cannot run sbatch: {error.strerror}. Is this the cluster's login node? "
            "--dry-run prints the script."
        ) from None


def _job_number(sbatch: subprocess.CompletedProcess[str]) -> str:
    """With --wait, sbatch exits as the job did, so only the number shows that it was accepted."""
    for line in reversed(sbatch.stdout.splitlines()):
        if (number := line.partition(";")[0].strip()).isdecimal():
            return number
    raise LangcompError(f"sbatch refused the job: {(sbatch.stderr or sbatch.stdout).strip()}")
