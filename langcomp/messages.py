"""All that langcomp tells the user besides data: progress, notes and warnings.

Commands print them to standard error, which leaves standard output to data. In someone else's
program, notes and warnings go through Python's `warnings`.

Every run of a sweep may send the same message, and the sweep shows it once. If the text can differ
from run to run, as when it has numbers in it, give the message a `topic`: any short name, such as
"graph read". The sweep then shows only the first message on that topic.
"""

import contextlib
import functools
import inspect
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 3.0


class Message(NamedTuple):
    text: str
    label: str = ""  # Warning or Note; progress has none
    topic: str = ""  # messages with the same topic count as repeats, whatever their texts


Listener = Callable[[Message], None]


def print_message(message: Message) -> None:
    # A closed terminal or a full log must not cost results. One write keeps apart the lines of
    # tasks that share a log.
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr:
            label = f"{message.label}: " if message.label else ""
            sys.stderr.write(f"{label}{message.text}\n")
            sys.stderr.flush()


def _tell_python(message: Message) -> None:
    if message.label:
        warnings.warn(message.text, stacklevel=_depth_of_users_call())
    elif message.topic:
        _print_if_new(message)
    else:
        print_message(message)


# A loop of `simulate` reads the same graph or land in each call, and should say so once.
_print_if_new = functools.lru_cache(maxsize=1)(print_message)


_LISTENER: ContextVar[Listener] = ContextVar("listener", default=_tell_python)


def say(text: str, topic: str = "") -> None:
    """Report progress, or what was done."""
    tell(Message(text, "", topic))


def note(text: str, topic: str = "") -> None:
    """Point out a choice that was made for the user."""
    tell(Message(text, "Note", topic))


def warn(text: str, topic: str = "") -> None:
    """Point out something that may make a result misleading."""
    tell(Message(text, "Warning", topic))


def tell(message: Message) -> None:
    _LISTENER.get()(message)


def reporting(items: Iterable[Item], total: int, what: str) -> Iterator[Item]:
    """Pass the items on. If they take long, say now and then "40% of the 1,000 `what`."."""
    began = due = 0.0
    for count, item in enumerate(items):
        now = time.monotonic()
        if not count:  # the wait for the first item may be an import, and says nothing of the rest
            began, due = now, now + _QUIET_SECONDS
        elif now >= due:
            say(f"{count / total:.0%} of the {total:,} {what}.")
            due = now + max(_QUIET_SECONDS, (now - began) / 2)
        yield item


def current_listener() -> Listener:
    return _LISTENER.get()


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's messages to `listener` for a while."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def silenced() -> contextlib.AbstractContextManager[None]:
    return listening(lambda _: None)


def without_repeats() -> contextlib.AbstractContextManager[None]:
    """For a while, pass on only the first message with each text, or on each topic."""
    listener, seen = current_listener(), set[tuple[str, str]]()

    def pass_on_if_new(message: Message) -> None:
        subject = message.label, message.topic or message.text
        if subject not in seen:
            seen.add(subject)
            listener(message)

    return listening(pass_on_if_new)


def _depth_of_users_call() -> int:
    """The `stacklevel` at which a warning names the user's line, and not one of ours."""
    depth, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("langcomp."):
        depth, frame = depth + 1, frame.f_back
    return depth
