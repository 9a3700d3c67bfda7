"""How a model declares a parameter. Validation, help and stored columns all derive from this.

A key holds plain data and no functions, so that a result file can store it.
"""

import dataclasses
import enum
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from langcomp.errors import InputError

Values = Mapping[str, Any]

ROLES = ("features", "values", "noise")
_KINDS = {kind.__name__: kind for kind in (int, float, bool, str, tuple)}
_LARGEST_INTEGER = 2**63 - 1


class Default(enum.Enum):
    REQUIRED = "required"


class ParameterError(InputError):
    """Values that do not go together."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys  # those that cause it, the likeliest first


@dataclass(frozen=True)
class Key:
    """One parameter of a model, such as `Key(int, "people", 1000, low=1)`.

    Args:
        kind: int, float, bool, str, or tuple for a list of integers that counts as one value.
        meaning: A few words, for `langcomp keys` and for messages.
        default: The value where a config gives none. Without one, the key is required. The form
            `{"other": {"a": 1, "b": 2}}` makes it depend on the value of an earlier key.
        low: The lowest value that is allowed.
        high: The highest value that is allowed.
        choices: If given, only these values are allowed.
        nullable: Whether the value may be null, which the model gets as None.
        only: Where the key applies. It is the name of an earlier key that must not be null, or a
            dict that gives earlier keys a value, or a list of values. Elsewhere the key is null.
        steers: If False, only the measuring function gets the key, and runs that differ only in
            such keys share one simulation.
        records: If True, the key only chooses what is stored, and leaves the random numbers alone.
        seeds: If False, runs that differ only in this key have the same random numbers.
        as_set: If True, a list is sorted, and its repeats are dropped.
        minor: If True, pictures state the key only where it differs from its default.
        role: "features" or "values" if the key is a language's number of features or a feature's
            number of values, and "noise" if it turns on the table `noisy_language_sizes`.
        if_omitted: A note that is shown when a config leaves the key out.
    """

    kind: type
    meaning: str
    default: Any = Default.REQUIRED
    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    choices: tuple[Any, ...] = ()
    nullable: bool = False
    only: str | Values | None = None
    steers: bool = True
    records: bool = False
    seeds: bool = True
    as_set: bool = False
    minor: bool = False
    role: str = ""
    if_omitted: str = ""

    def __post_init__(self) -> None:
        self._check_form()
        if isinstance(self.only, dict):
            self._set(only={name: _as_list(wanted) for name, wanted in self.only.items()})
        if self.default is None:
            self._set(nullable=True)
        if self.nullable and self.kind in (bool, tuple):
            raise InputError(f"a Key of kind {self.kind.__name__} cannot be null")
        self._set(choices=tuple(self._of_kind("choice", choice) for choice in self.choices))
        if isinstance(self.default, Mapping):
            ((other, cases),) = self.default.items()
            self._set(
                default={other: {case: self._checked(value) for case, value in cases.items()}}
            )
        elif self.default is not Default.REQUIRED:
            self._set(default=self._checked(self.default))

    @property
    def allowed(self) -> str:
        if self.choices:
            text = "one of " + ", ".join(map(str, self.choices))
        elif self.kind in (bool, str):
            text = "true or false" if self.kind is bool else "any text"
        else:
            noun = {int: "a whole number", float: "a number", tuple: "a list of whole numbers"}
            ends = {(True, True): " from {0:_} to {1:_}", (True, False): " of at least {0:_}"}
            ends |= {(False, True): " of at most {1:_}", (False, False): ""}
            limits = ends[math.isfinite(self.low), math.isfinite(self.high)]
            text = noun[self.kind] + limits.format(self.low, self.high)
        return text + (", or null" if self.nullable else "")

    @property
    def condition(self) -> str:
        """Where the key applies, in words."""
        if isinstance(self.only, str):
            return f"with {self.only}"
        conditions = [
            f"{name}: {' or '.join(map(str, wanted)) if isinstance(wanted, list) else wanted}"
            for name, wanted in (self.only or {}).items()
        ]
        return "with " + " and ".join(conditions)

    @property
    def sets_stream(self) -> bool:
        return self.steers and self.seeds and not self.records

    @property
    def depends_on(self) -> list[str]:
        """The keys that decide its default, or whether it applies."""
        followed = list(self.default) if isinstance(self.default, Mapping) else []
        return followed + ([self.only] if isinstance(self.only, str) else list(self.only or ()))

    def applies(self, values: Values) -> bool:
        """Whether it has a meaning beside these values. Where it has none, its value is None."""
        if isinstance(self.only, str):
            return values[self.only] is not None
        conditions = (self.only or {}).items()
        return all(self.matches(values[name], wanted) for name, wanted in conditions)

    @staticmethod
    def matches(value: Any, wanted: Any) -> bool:
        """A list in `only` allows any of its values, unless the other key's value is a list."""
        if not isinstance(wanted, list):
            return value == wanted
        return list(value) == wanted if isinstance(value, tuple) else value in wanted

    def default_for(self, values: Values) -> Any:
        if not isinstance(self.default, dict):
            return self.default
        ((other, cases),) = self.default.items()
        return cases.get(values[other], Default.REQUIRED)

    def arranged(self, members: Iterable[int]) -> tuple[int, ...]:
        """Return a list as the model gets it."""
        return tuple(sorted(set(members)) if self.as_set else members)

    def admits(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        if self.kind in (bool, str):
            return value != ""
        largest = math.inf if self.kind is float else _LARGEST_INTEGER + 1
        members = value if isinstance(value, tuple) else [value]
        return all(self.low <= member <= self.high and abs(member) < largest for member in members)

    def as_data(self) -> dict[str, Any]:
        """The arguments that differ from their defaults, in types that JSON has."""
        fields = dataclasses.fields(self)
        data = {
            field.name: value
            for field in fields
            if (value := getattr(self, field.name)) != field.default
        }
        return data | {"kind": self.kind.__name__}

    @classmethod
    def from_data(cls, data: Values) -> "Key":
        known = {
            field.name: data[field.name] for field in dataclasses.fields(cls) if field.name in data
        }
        known["kind"] = _KINDS[data["kind"]]
        return cls(**known)

    def _check_form(self) -> None:
        if self.kind not in _KINDS.values():
            raise InputError(f"a Key's kind is one of {', '.join(_KINDS)}, not {self.kind!r}")
        if not isinstance(self.meaning, str):
            raise InputError(f"a Key's second argument is its meaning, not {self.meaning!r}")
        ends = self.low, self.high
        if not all(isinstance(end, numbers.Real) for end in ends) or not self.low <= self.high:
            raise InputError(f"a Key's low and high must be numbers in that order, not {ends}")
        self._set(low=_built_in(self.low), high=_built_in(self.high))
        if not isinstance(self.choices, tuple | list | range):
            raise InputError(f"a Key's choices must be a list, not {self.choices!r}")
        if self.as_set and self.kind is not tuple:
            raise InputError("only a Key of kind tuple can have as_set=True")
        if self.role and self.role not in ROLES:
            raise InputError(f"a Key's role is one of {', '.join(ROLES)}, not {self.role!r}")
        if not isinstance(self.only, str | dict | None):
            raise InputError(f"a Key's `only` is a key's name or a dict, not {self.only!r}")
        if isinstance(self.default, Mapping):
            cases = list(self.default.values())
            named = len(cases) == 1 and isinstance(cases[0], Mapping)
            if not named or not all(isinstance(case, str) for case in cases[0]):
                form = '{"other_key": {"a choice": default}}'
                raise InputError(f"a default that follows another key has the form {form}")

    def _of_kind(self, what: str, value: Any) -> Any:
        """The value in the key's own type: a float key's 1 must give the stream of a typed 1.0."""
        try:
            converted = tuple(map(int, value)) if self.kind is tuple else self.kind(value)
            if converted == (tuple(value) if self.kind is tuple else value):
                return self.arranged(converted) if self.kind is tuple else converted
        except (TypeError, ValueError, OverflowError):
            pass
        kind = self.kind.__name__
        raise InputError(f"the {what} {value!r} of the Key {self.meaning!r} is no {kind}")

    def _checked(self, default: Any) -> Any:
        if default is None and self.nullable:
            return None
        default = self._of_kind("default", default)
        if not self.admits(default):
            raise InputError(
                f"the default {default!r} of the Key {self.meaning!r} is not {self.allowed}"
            )
        return default

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _as_list(wanted: Any) -> Any:
    """Several values as a list, which is how a result file gives them back."""
    if isinstance(wanted, set | frozenset):
        return sorted(wanted, key=str)
    return list(wanted) if isinstance(wanted, tuple | range) else wanted


def _built_in(number: Any) -> float:
    return int(number) if isinstance(number, numbers.Integral) else float(number)
