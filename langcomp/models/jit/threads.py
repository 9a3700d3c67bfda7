"""Run kernels side by side. They release the GIL, so plain threads will do."""

import contextvars
import threading
from collections.abc import Callable, Sequence


def share_out(
    jobs: Sequence[Callable[[], object]], threads: int, release: Callable[[], object] = lambda: None
) -> None:
    """Do all the jobs, on this thread and at most `threads` - 1 others. Raises if any job does.

    After a failure, `release` must free the jobs that wait for the failed one.
    """
    errors: list[BaseException] = []

    def attempt(job: Callable[[], object]) -> None:
        try:
            job()
        except BaseException as error:
            errors.append(error)
            release()

    helpers = []
    try:
        for job in jobs[1:threads]:
            arguments = attempt, job
            helper = threading.Thread(target=contextvars.copy_context().run, args=arguments)
            helper.daemon = True
            helper.start()
            helpers.append(helper)
        for job in (jobs[0], *jobs[threads:]):
            job()
    except BaseException:
        release()
        raise
    finally:
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
