"""Finding genes by place: those in a stretch, and the one that names a locus."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tailscan.stats.evidence import Array
from tailscan.storage.tables import as_numpy

_CODING = ("protein_coding", "protein coding", "protein_coding_gene")


class Nearest(NamedTuple):
    row: int
    symbol: str
    distance: int  # bases to the gene's body; 0 within it


def runs_of(names: Array) -> dict[str, slice]:
    """Where each name stands, in an array that keeps equal names together."""
    if not len(names):
        return {}
    bounds = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1).tolist(), len(names)]
    return {names[a]: slice(a, b) for a, b in pairwise(bounds)}


class GeneIndex:
    """All genes of the gene file, tested or not. Rows are those of its table."""

    def __init__(self, genes: pa.Table) -> None:
        self._table = genes
        self._columns: dict[str, Array] = {}
        self._naming: dict[str, tuple[Array, Array, Array]] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = as_numpy(self._table[name])
        return self._columns[name]

    @cached_property
    def coding(self) -> Array:
        types = self["gene_type"].tolist()
        spellings = {t for t in set(types) if t.lower().replace("-", "_") in _CODING}
        return np.fromiter(map(spellings.__contains__, types), bool, len(types))

    @cached_property
    def can_name(self) -> Array:
        """The protein-coding genes, or all if the file marks none as that."""
        return self.coding if self.coding.any() else ~self.coding

    @property
    def naming_kind(self) -> str:
        return "protein-coding gene" if self.coding.any() else "gene"

    @cached_property
    def _by_chromosome(self) -> dict[str, Array]:
        chroms = self["chrom"].tolist()
        numbers = {chrom: number for number, chrom in enumerate(dict.fromkeys(chroms))}
        order = np.lexsort((self["start"], np.array([numbers[chrom] for chrom in chroms], int)))
        return {chrom: order[run] for chrom, run in runs_of(self["chrom"][order]).items()}

    def on(self, chrom: str) -> Array:
        """In order of start."""
        return self._by_chromosome.get(chrom, np.zeros(0, int))

    def naming_on(self, chromosomes: Iterable[str]) -> list[int]:
        return [row for chrom in chromosomes for row in self._candidates(chrom)[0].tolist()]

    def overlapping(self, chrom: str, start: int, end: int) -> Array:
        rows = self.on(chrom)
        return rows[(self["start"][rows] <= end) & (self["end"][rows] >= start)]

    def _candidates(self, chrom: str) -> tuple[Array, Array, Array]:
        """The genes that can name a locus, their starts, and the furthest end so far."""
        if chrom not in self._naming:
            rows = self.on(chrom)[self.can_name[self.on(chrom)]]
            reach = np.maximum.accumulate(self["end"][rows])
            self._naming[chrom] = rows, self["start"][rows], reach
        return self._naming[chrom]

    def nearest(self, chrom: str, position: int) -> Nearest | None:
        """Ties go to the nearer 5' end (the start, with no strand), then by symbol and ID."""
        rows, starts, reach = self._candidates(chrom)
        if not len(rows):
            return None
        after = int(starts.searchsorted(position, "right"))
        gaps = [max(0, position - int(reach[after - 1]))] if after else []
        gaps += [int(starts[after]) - position] if after < len(rows) else []
        distance = min(gaps)
        low, high = position - distance, position + distance
        near = rows[reach.searchsorted(low) : starts.searchsorted(high, "right")]

        def precedence(row: int) -> tuple[int, str, str]:
            five_prime = int(self["end" if self["strand"][row] == "-" else "start"][row])
            return abs(five_prime - position), self["symbol"][row], self["gene_id"][row]

        row = min(near[self["end"][near] >= low].tolist(), key=precedence)
        return Nearest(row, self["symbol"][row] or self["gene_id"][row], distance)
