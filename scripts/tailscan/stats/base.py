"""What a combination method is, and the registry that the library, config and pipeline read."""

from __future__ import annotations

import dataclasses
import difflib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from tailscan.stats.evidence import Array, Evidence, Outcome

CALIBRATIONS = ("exact", "paper", "tail")
METHODS: dict[str, type[Method]] = {}
ALIASES = {"tippett": "minp"}  # SciPy's name


def parameter(default: float | None, low: float, high: float, *, open_ends: bool = False) -> Any:
    """A method's parameter and its range. With no default, the user must give it."""
    return dataclasses.field(default=default, metadata={"range": (low, high, open_ends)})


@dataclass(frozen=True)
class Method(ABC):
    """A combination test. A subclass that sets `name` is known everywhere by that name."""

    name: ClassVar[str]
    takes_weights: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            METHODS[cls.name] = cls

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if "range" not in field.metadata:
                continue
            low, high, open_ends = field.metadata["range"]
            value: Any = getattr(self, field.name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and (low < value < high if open_ends else low <= value <= high)):
                span = f"{'strictly between' if open_ends else 'between'} {low:g} and {high:g}"
                given = "" if value is None else f", not {value!r}"
                raise ValueError(f"{self.name} needs {field.name} {span}{given}")

    @property
    def anticonservative(self) -> bool:
        """Whether correlated p-values inflate its false-positive rate (the paper, section 4.1)."""
        return True

    def calibration_caution(self, calibration: str) -> str | None:
        """Why this calibration gives invalid p-values even under independence, if it does."""
        return None

    @abstractmethod
    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        """Combine each group. Weights are positive and average 1 in each group."""

    def check(self, calibration: str, weighted: bool) -> None:
        if calibration not in CALIBRATIONS:
            raise ValueError(
                f"unknown calibration {calibration!r}; choose from {', '.join(CALIBRATIONS)}"
            )
        if weighted and not self.takes_weights:
            able = ", ".join(name for name, method in METHODS.items() if method.takes_weights)
            raise ValueError(f"{self.name} takes no weights; these methods do: {able}")

    def run(
        self,
        evidence: Evidence,
        weights: Array | None = None,
        calibration: str = "exact",
        seed: int = 0,
    ) -> Outcome:
        """`evaluate`, plus the conventions that all methods share. Weights must be positive."""
        self.check(calibration, weights is not None)
        if not len(evidence.sizes):
            return Outcome.of(np.zeros(0), np.zeros(0), calibration)
        with np.errstate(all="ignore"):  # infinities and zeros are part of the definitions
            if weights is not None:
                weights = weights / evidence.spread(evidence.largest(weights))
                weights = weights * evidence.spread(evidence.sizes / evidence.total(weights))
            outcome = self.evaluate(evidence, weights, calibration, seed)
        # p = 0 cannot happen under the null, so it outweighs a p = 1 beside it.
        certain = evidence.smallest_log_p == -math.inf
        outcome.statistic[certain & np.isnan(outcome.statistic)] = math.inf
        outcome.log_p = np.where(certain, -math.inf, np.minimum(outcome.log_p, 0.0))
        return outcome


def find_method(name: str, parameters: dict[str, Any]) -> Method:
    """The registered method of this name or alias, with its parameters checked."""
    name = ALIASES.get(name, name)
    if name not in METHODS:
        close = difflib.get_close_matches(str(name).lower(), [*METHODS, *ALIASES], n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise ValueError(f"unknown method {name!r}; {hint}The methods are {', '.join(METHODS)}")
    known = [field.name for field in dataclasses.fields(METHODS[name])]
    for key in parameters:
        if key not in known:
            raise ValueError(
                f"{name} has no parameter {key!r}; it takes {', '.join(known) or 'none'}"
            )
    return METHODS[name](**parameters)
