"""How a model declares a parameter. Validation, help and stored columns all derive from this."""

import dataclasses
import enum
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from langcomp.errors import InputError

Values = Mapping[str, Any]


class Default(enum.Enum):
    REQUIRED = "required"


@dataclass(frozen=True)
class ByChoice:
    """A default that follows another key."""

    key: str
    defaults: Values


@dataclass(frozen=True)
class Only:
    """The cases in which a key has a meaning. In the others its value is None."""

    where: str
    holds: Callable[[Values], bool]


@dataclass(frozen=True)
class Key:
    kind: type  # int, float, bool, str (one of `choices`) or tuple (of ints, never an axis)
    meaning: str
    default: Any = Default.REQUIRED
    low: float = 0
    high: float = 1
    choices: tuple[Any, ...] = ()
    nullable: bool = False
    only: Only | None = None
    records: bool = False  # it chooses what is stored, and leaves the random stream alone
    if_omitted: str = ""  # said when a config leaves it to the default

    @property
    def allowed(self) -> str:
        if self.choices:
            text = "one of " + ", ".join(map(str, self.choices))
        elif self.kind is bool:
            text = "true or false"
        else:
            noun = {int: "a whole number", float: "a number", tuple: "a list of whole numbers"}
            text = f"{noun[self.kind]} from {self.low:_} to {self.high:_}"
        return text + (", or null" if self.nullable else "")

    def default_for(self, values: Values) -> Any:
        default = self.default
        return default.defaults[values[default.key]] if isinstance(default, ByChoice) else default

    def admits(self, value: Any) -> bool:
        return value in self.choices if self.choices else self.low <= value <= self.high


class ParameterError(InputError):
    """Values that do not go together. `keys` are the ones to blame, the likeliest first."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


def key(*args: Any, **options: Any) -> Any:
    """A field of a model's parameter class; takes the arguments of `Key`."""
    return dataclasses.field(metadata={"key": Key(*args, **options)})


@functools.cache
def keys_of(parameters: type) -> dict[str, Key]:
    return {field.name: field.metadata["key"] for field in dataclasses.fields(parameters)}


def resolve(parameters: type, given: Values) -> dict[str, Any]:
    """Every key's value. A key may depend on those declared before it."""
    values: dict[str, Any] = {}
    for name, declared in keys_of(parameters).items():
        value = given[name] if name in given else declared.default_for(values)
        if declared.only and not declared.only.holds(values):
            value = None
        elif value is Default.REQUIRED:
            raise ParameterError(f"{name} is required ({declared.meaning})", name)
        values[name] = value
    parameters(**values)  # its __post_init__ checks the combination
    return values
