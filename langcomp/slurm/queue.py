"""Talk to sbatch and squeue."""

import os
import re
import subprocess
import time
from typing import NamedTuple

from langcomp.errors import LangcompError
from langcomp.messages import say

# These say how to reach SLURM. Its other variables describe the job that we may be in, and sbatch
# would pass them on, so that the new jobs would seem to have that job's limits.
_KEPT = re.compile(r"SLURM_(CONF|CLUSTERS|JWT|SACK|HINT|EXIT_|DEBUG_FLAGS|TIME_FORMAT)")
_OVERRULING = ("SBATCH_ARRAY_INX", "SBATCH_WAIT")


class Job(NamedTuple):
    number: str
    cluster: str = ""  # if sbatch was given a choice

    def __str__(self) -> str:
        return self.number + (f" on {self.cluster}" if self.cluster else "")

    @property
    def where(self) -> list[str]:
        return [f"--clusters={self.cluster}"] if self.cluster else []

    @property
    def cancellation(self) -> str:
        return " ".join(["scancel", *self.where, self.number])

    def description(self) -> str | None:
        """Return the job's name, comment, user and folder, or None if it has left the queue."""
        command = ["squeue", "--noheader", "--all", "--format=%F|%j|%k|%u|%Z"]
        squeue = _call([*command, f"--jobs={self.number}", *self.where])
        if squeue.returncode and "Invalid job id" not in squeue.stderr:
            raise LangcompError(f"squeue cannot tell about job {self}: {squeue.stderr.strip()}")
        rows = (line.strip().partition("|") for line in squeue.stdout.splitlines())
        return next((rest for number, _, rest in rows if number == self.number), None)

    def wait(self) -> None:
        pause = 1
        while self.description() is not None:
            pause = min(2 * pause, 30)
            time.sleep(pause)


def send(command: list[str], script: str, umask: int, said: set[str]) -> Job:
    """Submit a script, and show those of sbatch's warnings that are not yet in `said`."""
    sbatch = _call(command, script, umask)
    # With --wait, sbatch exits as the job did, so only the number shows that it was accepted.
    if replies := re.findall(r"^([0-9]+)(?:;(\S+))?\s*$", sbatch.stdout, re.MULTILINE):
        for line in sbatch.stderr.splitlines():
            if line not in said:
                said.add(line)
                say(line)
        return Job(*replies[-1])
    reply = (sbatch.stderr or sbatch.stdout).strip()
    if sbatch.returncode:
        raise LangcompError(f"sbatch refused the job: {reply}")
    raise LangcompError(f"sbatch gave no job number; see with squeue if it took the job. {reply}")


def _call(command: list[str], text: str = "", umask: int = -1) -> subprocess.CompletedProcess[str]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if _KEPT.match(name) or not (name.startswith(("SLURM_", "SQUEUE_")) or name in _OVERRULING)
    }
    try:
        return subprocess.run(
            command,
            input=text,
            env=environment,
            umask=umask,
            capture_output=True,
            text=True,
            errors="surrogateescape",
        )
    except OSError as error:
        raise LangcompError(
            f"cannot run {command[0]}: {error.strerror}. Is this the cluster's login node? "
            "--dry-run prints the script."
        ) from None
