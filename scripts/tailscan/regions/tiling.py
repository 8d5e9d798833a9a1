"""Genes and the intergenic stretches between them, which together tile each chromosome."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tailscan.errors import UserError, suggestion
from tailscan.genome.assemblies import MAX_POSITION, Genome, Interval, chromosome_order
from tailscan.regions.genes import Gene


class Region(NamedTuple):
    """1-based and inclusive. The flanks are set for intergenic regions only."""

    region_id: str
    kind: str
    gene_id: str
    symbol: str
    chrom: str
    start: int
    end: int
    strand: str = "."
    gene_type: str = ""
    left_id: str = ""
    left_symbol: str = ""
    right_id: str = ""
    right_symbol: str = ""


def select_types(genes: list[Gene], wanted: Sequence[str]) -> list[Gene]:
    present = {gene.gene_type for gene in genes} - {""}
    for gene_type in wanted:
        if gene_type not in present:
            raise UserError(
                f"regions.gene_types: no gene has the type {gene_type!r}."
                f"{suggestion(gene_type, present)} "
                f"The types in the gene file: {', '.join(sorted(present)) or 'none'}"
            )
    return [gene for gene in genes if gene.gene_type in wanted] if wanted else genes


def _windowed(gene: Gene, upstream: int, downstream: int, length: int) -> Region:
    if gene.strand == "." and upstream != downstream:
        raise UserError(
            f"gene {gene.symbol} has no strand, so upstream cannot be told from downstream. "
            "Make the two windows equal, or use a gene file with strands"
        )
    before, after = (downstream, upstream) if gene.strand == "-" else (upstream, downstream)
    start, end = max(1, gene.start - before), min(length, gene.end + after)
    names = (gene.gene_id, "genic", gene.gene_id, gene.symbol)
    return Region(*names, gene.chrom, start, end, gene.strand, gene.gene_type)


def _between(
    chrom: str, start: int, end: int, left: Region | None, right: Region | None, hidden: set[Region]
) -> Region:
    name = left.symbol if left else f"chr{chrom}_start"
    name += "--" + (right.symbol if right else f"chr{chrom}_end")
    before = (left.gene_id, left.symbol) if left and left not in hidden else ("", "")
    after = (right.gene_id, right.symbol) if right and right not in hidden else ("", "")
    return Region(name, "intergenic", "", "", chrom, start, end, ".", "", *before, *after)


def _with_gaps(genes: list[Region], length: int, hidden: set[Region]) -> Iterator[Region]:
    furthest, covered_to = None, 0
    for gene in genes:
        if gene.start > covered_to + 1:
            yield _between(gene.chrom, covered_to + 1, gene.start - 1, furthest, gene, hidden)
        yield gene
        if gene.end > covered_to:
            furthest, covered_to = gene, gene.end
    if covered_to < length:
        yield _between(genes[0].chrom, covered_to + 1, length, furthest, None, hidden)


def build_regions(
    genes: list[Gene],
    genome: Genome,
    upstream: int = 0,
    downstream: int = 0,
    genes_only: bool = False,
    excluded: Sequence[Interval] = (),
) -> list[Region]:
    """Regions in genome order, without those that lie wholly in an excluded interval."""

    def is_excluded(region: Region) -> bool:
        return any(
            c == region.chrom and a <= region.start <= region.end <= b for c, a, b in excluded
        )

    by_chromosome = defaultdict(list)
    for gene in genes:
        by_chromosome[gene.chrom].append(gene)
    regions: list[Region] = []
    for chrom in sorted(by_chromosome, key=chromosome_order):
        length = genome.lengths.get(chrom, MAX_POSITION)
        genic = [_windowed(gene, upstream, downstream, length) for gene in by_chromosome[chrom]]
        genic.sort(key=lambda region: (region.start, region.end, region.gene_id))
        hidden = set(filter(is_excluded, genic)) if excluded else set()
        regions += genic if genes_only else _with_gaps(genic, length, hidden)
    if excluded:
        regions = [region for region in regions if not is_excluded(region)]
    uses = Counter(region.region_id for region in regions)
    return [
        r if uses[r.region_id] == 1 else r._replace(region_id=f"{r.region_id}@{r.chrom}:{r.start}")
        for r in regions
    ]
