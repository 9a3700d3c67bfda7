"""Keep the pool at work until the runs have ended, or we are told to stop."""

import contextlib
import time
from pathlib import Path

from langcomp import interrupt
from langcomp.config.plan import Plan
from langcomp.messages import listening, say
from langcomp.report import counted
from langcomp.runner.outcomes import Outcomes
from langcomp.runner.pool import Pool
from langcomp.runner.progress import Progress
from langcomp.runner.schedule import Schedule

_ANSWER_SECONDS = 0.5  # a worker that is silent for longer is starting or compiling
_LONGEST_SAVING_SECONDS = 300


def execute(plan: Plan, schedule: Schedule, outcomes: Outcomes, folder: Path) -> None:
    with (
        interrupt.postponed(),
        contextlib.closing(Progress(len(schedule.runs), outcomes.fraction())) as progress,
        contextlib.closing(Pool(plan, schedule, outcomes, folder)) as pool,
        listening(progress.tell),
    ):
        try:
            while not interrupt.is_pending() and pool.dispatch():
                outcomes.save_if_due()
                pool.listen()
                progress.show(outcomes.ended, outcomes.fraction())
        except (KeyboardInterrupt, SystemExit):  # from a handler of someone else's program
            outcomes.save()
            raise
        if pool.busy:
            _stop(pool, outcomes)
            if kept := outcomes.kept():
                say(f"Kept the state of {counted(kept, 'unfinished run')}.")
        outcomes.save()


def _stop(pool: Pool, outcomes: Outcomes) -> None:
    for job in pool.busy:
        pool.halt(job)
    outcomes.save()  # at once, in case SIGKILL comes before the checkpoints are written
    began = time.monotonic()
    while (busy := pool.busy) and not interrupt.is_urgent():
        saving = any(job.savable for job in busy)
        if time.monotonic() - began > (_LONGEST_SAVING_SECONDS if saving else _ANSWER_SECONDS):
            break
        pool.listen()
        outcomes.save_if_due()
