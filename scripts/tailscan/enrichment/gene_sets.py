"""Reading GMT files, and matching their members to the tested genes."""

import csv
import gzip
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tailscan.errors import UserError
from tailscan.locations import RESOURCES
from tailscan.stats.evidence import Array
from tailscan.storage.text_input import read_lines

MAX_SETS = 100_000
_ENSEMBL = re.compile(r"(ENS[A-Z]*G\d+)(\..*)?")


@dataclass(frozen=True)
class GeneSet:
    source: str
    name: str
    description: str
    listed: int
    members: Array  # indices into the tested genes, in genome order


def _key(identifier: str) -> str:
    text = identifier.strip().upper()
    return match[1] if (match := _ENSEMBL.fullmatch(text)) else text


class GeneIndex:
    """Finds tested genes by symbol, Entrez ID or Ensembl ID."""

    def __init__(self, gene_ids: Array, symbols: Array) -> None:
        other_ids = defaultdict(list)
        with gzip.open(RESOURCES / "ensembl_ids.tsv.gz", "rt") as pairs:
            for entrez, ensembl in map(str.split, pairs):
                other_ids[entrez].append(ensembl)
                other_ids[ensembl].append(entrez)
        self._genes: dict[str, list[int]] = defaultdict(list)
        for gene, (gene_id, symbol) in enumerate(zip(gene_ids, symbols, strict=True)):
            for key in {_key(gene_id), _key(symbol), *other_ids.get(gene_id, ())}:
                self._genes[key].append(gene)

    def find(self, identifier: str) -> list[int]:
        return self._genes.get(identifier) or self._genes.get(_key(identifier), [])


def _fields(line: str) -> list[str]:
    if "\t" in line and '"' not in line:
        return [field.strip() for field in line.split("\t")]
    separator = "\t" if "\t" in line else max(";,", key=line.count)
    return [field.strip() for field in next(csv.reader([line], delimiter=separator))]


def read_gene_sets(path: Path, index: GeneIndex) -> tuple[list[GeneSet], dict[str, Any]]:
    """The file's sets, and how many of its identifiers matched a tested gene."""
    sets: list[GeneSet] = []
    identifiers: set[str] = set()
    for number, line in read_lines(path):
        fields = _fields(line)
        if line.startswith("#") or not any(fields):
            continue
        if len(fields) < 2 or not fields[0]:
            raise UserError(
                f"{path}, line {number}: not a GMT line. Each needs a name, a description and "
                "genes, separated by tabs"
            )
        if len(sets) == MAX_SETS:
            raise UserError(
                f"{path}: more than {MAX_SETS:,} sets is past the limit. Split the file"
            )
        # Enrichr's libraries write GENE,weight.
        names = {name.partition(",")[0] for name in fields[2:] if name}
        identifiers |= names
        members = np.array(sorted({gene for name in names for gene in index.find(name)}), dtype=int)
        sets.append(GeneSet(path.name, fields[0], fields[1], len(names), members))
    if not identifiers:
        raise UserError(f"{path}: no gene sets found. Give a GMT file")
    kinds = Counter(
        "Entrez" if name.isdigit() else "Ensembl" if _ENSEMBL.fullmatch(name) else "symbol"
        for name in identifiers
    )
    return sets, {
        "file": path.name,
        "identifier_type": max(sorted(kinds), key=kinds.__getitem__),
        "identifiers": len(identifiers),
        "identifiers_matched": sum(bool(index.find(name)) for name in identifiers),
        "sets": len(sets),
    }
