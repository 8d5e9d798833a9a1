"""Comparing a user's genes with the bundled ones."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache

from tailscan.genome.assemblies import BUNDLED_BUILDS, Genome
from tailscan.locations import RESOURCES
from tailscan.regions.genes import Gene, bundled_genes

# Enough for a promoter, or for a short gene whose bounds were redrawn.
SLACK = 2000
BOTH, NEITHER, OTHER_CHROMOSOME = "both", "neither", "other_chromosome"


@cache
def _by_entrez(build: str) -> dict[str, Gene]:
    return {gene.gene_id: gene for gene in bundled_genes(build).genes}


@cache
def _spans(build: str) -> set[tuple[str, int, int]]:
    return {gene[:3] for gene in _by_entrez(build).values()}


def count_start_shifts(genes: list[Gene], genome: Genome) -> tuple[int, int]:
    """Of the genes that end where a bundled one does: those that start with it, and 1 before it."""
    if genome.build not in BUNDLED_BUILDS:
        return 0, 0
    chromosome = cache(genome.chromosome)
    spans = {(chromosome(gene.chrom), gene.start, gene.end) for gene in genes}
    known = _spans(genome.build)
    return len(spans & known), sum((chrom, a + 1, b) in known for chrom, a, b in spans)


@cache
def _entrez_by_name() -> dict[str, str]:
    """For symbols, Entrez IDs and Ensembl IDs."""
    lines = gzip.decompress((RESOURCES / "ensembl_ids.tsv.gz").read_bytes()).decode().splitlines()
    entrez = {ensembl: own for own, ensembl in map(str.split, lines[1:])}
    for build in BUNDLED_BUILDS:
        for own, gene in _by_entrez(build).items():
            entrez[own] = entrez[gene.symbol] = own
    return entrez


def _label(builds: Iterable[str]) -> str:
    found = set(builds)
    return BOTH if len(found) > 1 else found.pop() if found else NEITHER


def compare_places(genes: list[Gene]) -> dict[str, Counter[str]]:
    """By chromosome, how many genes are in place on GRCh37 only, GRCh38 only, both or neither.

    A gene with a known name is in its place if it overlaps its namesake, which holds whoever drew
    its bounds. Any other counts only if a bundled gene has its very bounds, or else under
    OTHER_CHROMOSOME if that is where its namesake lies.
    """
    by_id = {build: _by_entrez(build) for build in BUNDLED_BUILDS}
    entrez = _entrez_by_name()
    fits: dict[tuple[str, object], set[str]] = defaultdict(set)
    for gene in genes:
        # A numeric ID beside an unknown symbol may be a row number.
        by_number = gene.gene_id.isdigit() and gene.gene_id != gene.symbol
        own = entrez.get(gene.symbol) or ("" if by_number else entrez.get(gene.gene_id, ""))
        namesakes = {build: known[own] for build, known in by_id.items() if own in known}
        if len(namesakes) == 2 and all(twin.chrom == gene.chrom for twin in namesakes.values()):
            fits[gene.chrom, own].update(
                build
                for build, twin in namesakes.items()
                if gene.start - SLACK <= twin.end and twin.start <= gene.end + SLACK
            )
        else:
            bounds = {(gene.chrom, gene.start + shift, gene.end) for shift in (-1, 0, 1)}
            if builds := {build for build in BUNDLED_BUILDS if bounds & _spans(build)}:
                fits[gene.chrom, gene[:3]] = builds
            elif len(namesakes) == 2:
                fits[gene.chrom, own] = {OTHER_CHROMOSOME}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for (chrom, _), builds in fits.items():
        counts[chrom][_label(builds)] += 1
    return counts
