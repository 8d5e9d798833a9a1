"""Reading GMT files."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tailscan.enrichment.compared_genes import ComparedGenes
from tailscan.errors import UserError
from tailscan.stats.evidence import Array
from tailscan.storage.text_input import read_lines

MAX_SETS = 100_000


@dataclass(frozen=True)
class GeneSet:
    source: str
    name: str
    description: str
    listed: int
    members: Array  # places among the compared genes, in genome order


def _fields(line: str) -> list[str]:
    separator = "\t" if "\t" in line else max(";,", key=line.count)
    if '"' in line:
        with suppress(csv.Error):  # a stray quote in a description must not swallow the genes
            return next(csv.reader([line], delimiter=separator, strict=True))
    return line.split(separator)


def _records(path: Path) -> Iterator[tuple[str, str, set[str]]]:
    for number, line in read_lines(path):
        fields = _fields(line)
        if line.startswith(("#", "sep=")) or not any(map(str.strip, fields)):
            continue
        if len(fields) < 2 or not fields[0].strip():
            raise UserError(
                f"{path}, line {number}: not a GMT line. Each needs a name, a description and "
                "genes, separated by tabs"
            )
        # Enrichr's libraries write GENE,weight.
        genes = (name.partition(",")[0] for name in fields[2:]) if "," in line else fields[2:]
        yield fields[0].strip(), fields[1].strip(), set(map(str.strip, genes)) - {""}


def read_gene_sets(
    path: Path, source: str, genes: ComparedGenes
) -> tuple[list[GeneSet], dict[str, Any]]:
    """The file's sets, and what became of its identifiers."""
    sets: list[GeneSet] = []
    places: dict[str, list[int]] = {}
    for name, description, listed in _records(path):
        if len(sets) == MAX_SETS:
            raise UserError(
                f"{path}: more than {MAX_SETS:,} sets is past the limit. Split the file"
            )
        places |= {gene: genes.places(gene) for gene in listed if gene not in places}
        members = np.array(sorted(set().union(*map(places.__getitem__, listed))), dtype=int)
        sets.append(GeneSet(source, name, description, len(listed), members))
    if not places:
        raise UserError(f"{path}: no gene sets found. Give a GMT file")
    return sets, {"file": source, **genes.index.tally(places), "sets": len(sets)}
