"""The gene model, and the bundled RefSeq genes."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, NamedTuple

import pyarrow as pa
from pyarrow import csv

from tailscan.genome.assemblies import Y_PSEUDOAUTOSOMAL, Genome
from tailscan.locations import RESOURCES
from tailscan.storage.files import read_json


class Gene(NamedTuple):
    """Coordinates are 1-based and inclusive. The strand is '+', '-' or '.'."""

    chrom: str
    start: int
    end: int
    strand: str
    symbol: str
    gene_id: str
    gene_type: str


_SCHEMA = pa.schema(
    [(f, pa.int64() if f in ("start", "end") else pa.string()) for f in Gene._fields]
)


@dataclass
class Annotation:
    genes: list[Gene]
    release: str
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    # How a user's genes compare with the bundled ones; None for those, and for other species.
    build_check: dict[str, Any] | None = None


def gene_table(genes: list[Gene]) -> pa.Table:
    columns = [list(map(itemgetter(number), genes)) for number in range(len(_SCHEMA))]
    return pa.table(columns, schema=_SCHEMA)


def bundled_table(build: str) -> tuple[pa.Table, str]:
    """The genes, and their release."""
    name = f"genes.{build}.tsv.gz"
    table = csv.read_csv(
        RESOURCES / name,
        csv.ReadOptions(use_threads=False, column_names=_SCHEMA.names, skip_rows=1),
        csv.ParseOptions(delimiter="\t", quote_char=False),
        csv.ConvertOptions(column_types=_SCHEMA),
    )
    return table.combine_chunks(), read_json(RESOURCES / "provenance.json")[name]["release"]


def bundled_genes(build: str) -> Annotation:
    table, release = bundled_table(build)
    return Annotation(list(map(Gene, *table.to_pydict().values())), release)


def one_copy_each(annotation: Annotation, genome: Genome) -> Annotation:
    """Drop the Y copies of pseudoautosomal genes, and merge overlapping records of one ID."""
    on_x = [gene for gene in annotation.genes if gene.chrom == "X"]
    x_ids, x_symbols = {gene.gene_id for gene in on_x}, {gene.symbol for gene in on_x}
    shared_with_x = Y_PSEUDOAUTOSOMAL.get(genome.build, ())
    skipped = annotation.skipped.copy()
    by_id: dict[str, list[Gene]] = defaultdict(list)
    for gene in sorted(annotation.genes):
        # A name that serves as the ID may be shared by copies anywhere, as Y_RNA is.
        if gene.chrom == "Y" and (
            (gene.gene_id in x_ids and (gene.gene_id != gene.symbol or not shared_with_x))
            or (gene.symbol in x_symbols and any(a <= gene.start <= b for a, b in shared_with_x))
        ):
            skipped["pseudoautosomal_copy"] += 1
            continue
        copies = by_id[gene.gene_id]
        if copies and copies[-1].chrom == gene.chrom and gene.start <= copies[-1].end:
            copies[-1] = copies[-1]._replace(end=max(gene.end, copies[-1].end))
            skipped["merged_with_same_id"] += 1
        else:
            copies.append(gene)
    genes = sorted(gene for copies in by_id.values() for gene in copies)
    return replace(annotation, genes=genes, skipped=skipped)
