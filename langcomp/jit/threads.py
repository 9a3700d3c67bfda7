"""Run kernels side by side. They release the GIL, so plain threads will do."""

import threading
from collections.abc import Callable, Sequence


def share_out(jobs: Sequence[Callable[[], object]], threads: int) -> None:
    """Do all the jobs, on this thread and at most `threads` - 1 others."""
    helpers = [threading.Thread(target=job, daemon=True) for job in jobs[1:threads]]
    for helper in helpers:
        helper.start()
    for job in (jobs[0], *jobs[threads:]):
        job()
    for helper in helpers:
        helper.join()
