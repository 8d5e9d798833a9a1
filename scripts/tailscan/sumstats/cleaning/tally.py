"""Counts that add up across blocks, whatever the order of rows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

_VALUES_KEPT = 21


@dataclass
class Tally:
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    # Rows past the end of a chromosome of each build, among those that fit some build.
    overruns: Counter[str] = field(default_factory=Counter)
    accession_builds: set[str] = field(default_factory=set)
    exponent_positions: int = 0
    # p-values out of range that are no placeholder such as -9.
    like_logarithms: int = 0
    additive_rows: int = 0
    flagged: Counter[str] = field(default_factory=Counter)
    # The first few values, in sorted order, of the test column and of those that `where` names.
    values: dict[str, list[str]] = field(default_factory=dict)
    strongest: float = 0.0

    @property
    def considered(self) -> int:
        """The rows of the analysis that is wanted."""
        return self.rows - self.dropped["other_test"] - self.dropped["not_selected"]

    def note_values(self, column: str, values: Iterable[str]) -> None:
        self.values[column] = sorted({*self.values.get(column, []), *values})[:_VALUES_KEPT]

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.dropped += other.dropped
        self.overruns += other.overruns
        self.accession_builds |= other.accession_builds
        self.exponent_positions += other.exponent_positions
        self.like_logarithms += other.like_logarithms
        self.additive_rows += other.additive_rows
        self.flagged += other.flagged
        for column, values in other.values.items():
            self.note_values(column, values)
        self.strongest = max(self.strongest, other.strongest)
