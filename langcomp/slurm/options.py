"""The user's options for sbatch, read as sbatch will read them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from langcomp.errors import InputError

_NO_JOB = "with it, sbatch would not submit the sweep"
_REFUSED = {
    "array": "--tasks and --at-once set the array",
    "wait": "put --wait before the --",
    "test-only": "use --dry-run before the --",
    **dict.fromkeys(("wrap", "help", "usage", "version"), _NO_JOB),
}
_LETTERS = {
    "a": "array", "D": "chdir", "e": "error", "h": "help", "M": "clusters", "o": "output",
    "Q": "quiet", "V": "version", "W": "wait",
}  # fmt: skip
_LETTER_FLAGS = "hHIOQsvVW"
# These never take the next word as their value.
_FLAGS = (
    "consolidate-segments", "contiguous", "exclusive", "get-user-env", "hold", "ignore-pbs", "nice",
    "no-kill", "no-requeue", "oom-kill-step", "overcommit", "oversubscribe", "parsable",
    "propagate", "quiet", "reboot", "requeue", "spread-job", "spread-segments", "stepmgr",
    "use-min-nodes", "verbose",
)  # fmt: skip


class Option(NamedTuple):
    name: str  # in full, for those that matter to us
    value: str
    words: tuple[str, ...]


@dataclass(frozen=True)
class Options:
    given: list[Option]

    @classmethod
    def read(cls, words: Iterable[str]) -> "Options":
        rest = list(words)
        given: list[Option] = []
        while rest:
            word = rest.pop(0)
            if not word.startswith("-") or not word.strip("-"):
                raise InputError(
                    f"{word!r} is not an option, so sbatch would run it in place of the sweep. "
                    "If it is a value, join it to its option with ="
                )
            given += [_long(word, rest)] if word.startswith("--") else _short(word, rest)
        return cls(given)

    def words(self, without: str = "") -> list[str]:
        """Return the options as words for sbatch, without --quiet, which hides the job's number."""
        kept = [option for option in self.given if option.name not in ("quiet", without)]
        return [word for option in kept for word in option.words]

    def own_log(self) -> Path | None:
        """Return the file for standard error, if the user chose one."""
        values = {option.name: option.value for option in self.given}
        log = values.get("error") or os.environ.get("SBATCH_ERROR")
        log = log or values.get("output") or os.environ.get("SBATCH_OUTPUT")
        return Path(values.get("chdir", ""), log).absolute() if log else None


def _long(word: str, rest: list[str]) -> Option:
    typed, equals, value = word[2:].partition("=")
    known = [*_REFUSED, *_LETTERS.values(), *_FLAGS]  # sbatch takes any unambiguous beginning
    meant = {name for name in known if name.startswith(typed)}
    name = meant.pop() if len(meant) == 1 else typed
    _refuse(name, word)
    if equals or name in _FLAGS:
        return Option(name, value, (word,))
    # A site may add flags of its own, so another option is not taken for the value.
    if not rest or rest[0].startswith("-"):
        return Option(name, "", (word,))
    value = rest.pop(0)
    return Option(name, value, (word, value))


def _short(word: str, rest: list[str]) -> Iterator[Option]:
    for place, letter in enumerate(word[1:], 2):
        name, option, value = _LETTERS.get(letter, letter), f"-{letter}", word[place:]
        _refuse(name, option)
        if letter in _LETTER_FLAGS:
            yield Option(name, "", (option,))
            continue
        if value or letter == "k" or not rest:
            yield Option(name, value, (option + value,))
        else:
            value = rest.pop(0)
            yield Option(name, value, (option, value))
        return


def _refuse(name: str, typed: str) -> None:
    if name in _REFUSED:
        raise InputError(f"sbatch's {typed} cannot be passed: {_REFUSED[name]}")
