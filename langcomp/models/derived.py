"""What a bundled model needs to serve as a user's, with their keys and on their geometry."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any

from langcomp.errors import InputError
from langcomp.model_api.definition import Parameters
from langcomp.model_api.keys import Key


def keys_for(
    model: str, bundled: dict[str, Key], replaced: dict[str, Any], own: dict[str, Key]
) -> dict[str, Key]:
    """Return the bundled keys that are not replaced, followed by the user's own."""
    kept = {name: key for name, key in bundled.items() if name not in replaced}
    for name, key in own.items():
        if name in kept:
            raise InputError(f"the {model} model has a key {name}; give yours another name")
        if isinstance(key, Key) and not key.steers:
            raise InputError(f"{name} has steers=False, so your function could not use it")
    return kept | own


def translator(
    bundled: dict[str, Key], replaced: dict[str, Any]
) -> Callable[[Parameters], Parameters]:
    """Return a function that turns a user's `p` into the one that the bundled code expects.

    A replaced key has its fixed value there, even if the user has a key of the same name.
    """
    if not replaced:
        return lambda p: p
    settings = namedtuple("Settings", bundled, defaults=[None] * len(bundled))  # type: ignore[misc]

    def translate(p: Parameters) -> Parameters:
        values = {name: value for name, value in p._asdict().items() if name in bundled}
        return settings(**values | replaced)

    return translate
