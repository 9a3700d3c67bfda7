"""The points of one block: its lists and stepped ranges, multiplied by its draws."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from langcomp.config.blocks import Block, Config
from langcomp.config.values import Range, is_sampled, read_axis, read_range
from langcomp.errors import InputError
from langcomp.messages import reporting
from langcomp.model_api.keys import ParameterError
from langcomp.model_api.loading import cautions


class Grid:
    def __init__(self, config: Config, block: Block) -> None:
        self.config, self.block = config, block
        self.ranges: list[Range] = []
        self.axes: dict[str, list[Any]] = {}
        self.repeats = 0
        self.cautions: dict[tuple[Any, ...], list[str]] = {}  # the model's warnings, by point
        for name in block.entries:
            self._read(name)
        self.ranges.sort()  # by name, so that the order of typing leaves the draws alone

    def _read(self, name: str) -> None:
        keys, node = self.config.model.keys, self.block.entries[name].value
        try:
            if self.config.samples and is_sampled(node):
                self.ranges.append(read_range(name, keys[name], node))
                return
            typed = read_axis(name, keys[name], node)
        except InputError as error:
            if other := keys.get(name.swapcase()):
                raise InputError(f"{error} ({name.swapcase()} is the {other.meaning})") from None
            raise
        self.axes[name] = list(dict.fromkeys(typed))
        self.repeats += len(typed) - len(self.axes[name])

    @property
    def size(self) -> int:
        draws = self.config.samples if self.ranges else None
        return (draws or 1) * math.prod(map(len, self.axes.values()))

    @property
    def weight(self) -> int:
        """The draws that each outcome stands for. Without a range, all draws land on each point."""
        return 1 if self.ranges else self.config.samples or 1

    def outcomes(self) -> Iterator[dict[str, Any] | ParameterError]:
        """Yield each point, or the reason why it cannot run.

        Draws vary slowest, and the key that was typed last varies fastest.
        """
        cases = (
            (draw, typed)
            for draw in self._draws()
            for typed in itertools.product(*self.axes.values())
        )
        for drawn, typed in reporting(cases, self.size, "points of the sweep are listed"):
            try:
                yield self.resolve(drawn | dict(zip(self.axes, typed, strict=True)))
            except ParameterError as error:
                yield error

    def resolve(self, given: dict[str, Any]) -> dict[str, Any]:
        """Where a key does not apply it is stored as null, and so may be given as null."""
        model = self.config.model
        nulls = [name for name in given if given[name] is None and not model.keys[name].nullable]
        for name in nulls:
            del given[name]
        values = model.resolve(given)
        for name in nulls:
            if values[name] is not None:
                raise ParameterError(f"{name} must be {model.keys[name].allowed}, not null", name)
        if warnings := cautions(model, values):
            self.cautions[tuple(values.values())] = warnings
        return values

    def _draws(self) -> Iterator[dict[str, Any]]:
        """Return the start of an endless sequence, so that more samples keep the earlier ones."""
        if not (self.ranges and (samples := self.config.samples)):
            yield {}
            return
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(self.ranges), rng=self.config.seed)
        for shares in sequence.random_base2((samples - 1).bit_length())[:samples]:
            pairs = zip(self.ranges, shares.tolist(), strict=True)
            yield {span.name: span.at(share) for span, share in pairs}
