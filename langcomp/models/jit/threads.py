"""Run kernels side by side. They release the GIL, so plain threads will do."""

import contextvars
import threading
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from langcomp.models.jit.intrinsics import I32, I64, element_address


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


@intrinsic
def advance(_typing: Any, counter: Any, amount: Any) -> Any:
    """Add to counter[0] in one atomic step, and return what it was.

    A thread that sees the new value also sees all that this thread wrote before.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = element_address(context, builder, counter, args[0], I64(0))
        return builder.atomic_rmw("add", address, args[1], "acq_rel")

    return types.int64(counter, types.int64), emit


@intrinsic
def wait_until(_typing: Any, counter: Any, value: Any) -> Any:
    """Wait for counter[0] to reach a value, leaving the core to any thread that needs it."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        address = element_address(context, builder, counter, args[0], I64(0))
        shape = ir.FunctionType(I32, [])
        give_way = cgutils.get_or_insert_function(builder.module, shape, "sched_yield")
        look, wait, done = (builder.append_basic_block(name) for name in ("look", "wait", "done"))
        builder.branch(look)
        builder.position_at_end(look)
        early = builder.icmp_signed("<", builder.load_atomic(address, "acquire", 8), args[1])
        builder.cbranch(early, wait, done)
        builder.position_at_end(wait)
        builder.call(give_way, [])
        builder.branch(look)
        builder.position_at_end(done)

    return types.void(counter, types.int64), emit
