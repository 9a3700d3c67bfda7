"""Numbers, values and names as they are written in messages."""

import contextlib
import difflib
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def time_text(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 0.1 else f"{1000 * seconds:.0f} ms"


def memory_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def value_text(value: Any) -> str:
    """Write a parameter's value as a config would give it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(list(value) if isinstance(value, tuple) else value)


def settings_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


def suggestion(typed: str, known: Iterable[str]) -> str:
    """Suggest the nearest known name, or else list all of them."""
    known = list(known)
    folded = [name.lower() for name in known]
    near = difflib.get_close_matches(typed.lower(), folded, n=1)
    if not near:
        return f"choose from {', '.join(known)}"
    return f"did you mean {' or '.join(name for name in known if name.lower() == near[0])}?"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def command_on(command: str, path: Path) -> str:
    """Return a langcomp command that a shell can run, even for a name with a leading dash."""
    argument = f"./{path}" if str(path).startswith("-") else str(path)
    return shlex.join(["langcomp", command, argument])


def shown(path: Path) -> Path:
    """A path from the working folder, if it lies in there."""
    with contextlib.suppress(OSError, ValueError):
        return path.relative_to(Path.cwd())
    return path
