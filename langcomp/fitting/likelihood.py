"""The Gaussian likelihood of the data that have errors, for each run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from langcomp.fitting.targets import Table, Value

_LARGEST_RESIDUAL = 1e100  # so that its square stays finite


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The lists have an entry for each target with errors, and the arrays a row for each run."""

    targets: list[Value | Table]
    residuals: list[np.ndarray]  # the differences from the data, in standard errors
    errors: list[np.ndarray]

    @classmethod
    def of(
        cls, measured: Sequence[tuple[Value | Table, np.ndarray]], errors: Sequence[np.ndarray]
    ) -> "Likelihood | None":
        """`measured` has each target with the runs' values, and `errors` has the runs' errors."""
        found = cls([], [], [])
        for (target, simulated), all_errors in zip(measured, errors, strict=True):
            has_error = ~target.is_exact
            if has_error.any():
                with np.errstate(over="ignore"):
                    residuals = (simulated - target.real)[:, has_error] / all_errors[:, has_error]
                found.targets.append(target)
                found.residuals.append(residuals.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL))
                found.errors.append(all_errors[:, has_error])
        return found if found.targets else None

    @property
    def values(self) -> int:
        return sum(residuals.shape[1] for residuals in self.residuals)

    @cached_property
    def errors_are_fitted(self) -> bool:
        """Tell whether the errors differ from run to run."""
        return any((errors != errors[0]).any() for errors in self.errors)

    @cached_property
    def chi_squared(self) -> np.ndarray:
        return (np.hstack(self.residuals) ** 2).sum(axis=1)

    @cached_property
    def log_errors(self) -> np.ndarray:
        """The sum of the logarithms of each run's errors, less that of the first run."""
        logarithms = np.log(np.hstack(self.errors))
        return (logarithms - logarithms[0]).sum(axis=1)

    @cached_property
    def deviance(self) -> np.ndarray:
        """-2 log likelihood, apart from a constant. Where errors are given, it is chi-squared."""
        return self.chi_squared + 2 * self.log_errors

    @property
    def logarithm(self) -> np.ndarray:
        """The log likelihood, with the full normalisation of the Gaussian density."""
        constant = sum(np.log(math.sqrt(2 * math.pi) * errors[0]).sum() for errors in self.errors)
        return -self.deviance / 2 - constant
