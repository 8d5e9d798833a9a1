"""Whether a file's positions or intervals belong to another human build than the study's."""

import numpy as np

from tailscan.enrichment.catalogue import current_entrez, normal_name
from tailscan.genome import hapmap3
from tailscan.genome.assemblies import BUNDLED_BUILDS, MAX_POSITION, chromosome_lengths
from tailscan.regions.genes import bundled_genes
from tailscan.stats.evidence import Array
from tailscan.variant_sets.matching import Matched
from tailscan.variant_sets.places import UNKNOWN, Chromosomes, on_axis
from tailscan.variant_sets.set_file import SetFile

# The other build must lead by this many cases, and by this factor.
_LEAST_SNPS, _LEAST_GENES, _LEAST_OVERRUNS, _LEAD = 10, 20, 3, 9
_REACHES = (2_000, 100_000, 500_000)  # of gene bodies and promoters, enhancers, and eQTL windows
_MOST_SETS = 0.8


def _others(chromosomes: Chromosomes) -> list[str]:
    return [build for build in BUNDLED_BUILDS if build != chromosomes.genome.build]


def _by_hapmap3(places: Array, chromosomes: Chromosomes) -> str | None:
    places.sort()
    hits = dict.fromkeys((*BUNDLED_BUILDS, chromosomes.genome.build), 0)
    for code, chrom in enumerate(chromosomes.names):
        if chrom in hapmap3.AUTOSOMES:
            positions = hapmap3.snps_on(chrom).positions
            moved = positions["GRCh37"] != positions["GRCh38"]
            for build, known in positions.items():
                keys = on_axis(np.array(code), known[moved])
                hits[build] += int((places[np.searchsorted(places[:-1], keys)] == keys).sum())
    best, second = sorted(BUNDLED_BUILDS, key=hits.__getitem__, reverse=True)
    if best == chromosomes.genome.build or hits[best] < max(_LEAST_SNPS, _LEAD * hits[second]):
        return None
    return (
        f"its positions are on {best} ({hits[best]:,} are those of HapMap3 SNPs there, "
        f"and {hits[second]:,} on {second})"
    )


def _by_lengths(file: SetFile, chromosomes: Chromosomes) -> str | None:
    def overruns(build: str) -> int:
        known = chromosome_lengths(build)
        # The last two stand for the negative codes.
        ends = [known.get(name, MAX_POSITION) for name in chromosomes.names] + [MAX_POSITION] * 2
        return sum(int((p.start > np.array(ends)[p.chrom]).sum()) for p in file.intervals)

    if (count := overruns(chromosomes.genome.build)) >= _LEAST_OVERRUNS:
        for other in _others(chromosomes):
            if not overruns(other):
                return f"{count:,} intervals start past their chromosome's end, and all fit {other}"
    return None


def _gaps(file: SetFile, entrez: list[str], chromosomes: Chromosomes, build: str) -> Array:
    """From each set's gene to its nearest interval; infinite if none is on its chromosome."""
    codes = {chrom: chromosomes.code(chrom) for chrom in chromosome_lengths(build)}
    genes = {
        gene.gene_id: (codes[gene.chrom], gene.start, gene.end)
        for gene in bundled_genes(build).genes
        if gene.chrom != "Y"  # its pseudoautosomal genes are on X too
    }
    chrom, start, end = np.array([genes.get(one, (UNKNOWN, 0, 0)) for one in entrez]).T
    gaps = np.full(len(entrez), np.inf)
    for part in file.intervals:
        beside = (part.chrom == chrom[part.sets]) & (part.chrom >= 0)
        gap = np.maximum(start[part.sets] - part.end, part.start - end[part.sets])
        np.minimum.at(gaps, part.sets[beside], gap[beside].astype(float))
    return gaps


def _by_genes(file: SetFile, chromosomes: Chromosomes) -> str | None:
    build = chromosomes.genome.build
    if build not in BUNDLED_BUILDS or len(file.numbers) < _LEAST_GENES:
        return None
    entrez = [min(current_entrez(normal_name(name)), default="") for name in file.numbers]
    if sum(map(bool, entrez)) < _LEAST_GENES:
        return None
    (other,) = _others(chromosomes)
    gaps = np.array([_gaps(file, entrez, chromosomes, name) for name in (build, other)])
    gaps = gaps[:, np.isfinite(gaps).all(axis=0)]
    for reach in _REACHES:
        here, there = gaps <= reach
        leads = (there & ~here).sum() >= max(_LEAST_GENES, _LEAD * (here & ~there).sum())
        if leads and there.mean() >= _MOST_SETS:
            return (
                f"its intervals are on {other} ({there.sum():,} sets come within {reach // 1000} "
                f"kb of their gene there, and {here.sum():,} on {build})"
            )
    return None


def build_objection(file: SetFile, matched: Matched, chromosomes: Chromosomes) -> str | None:
    """What shows that the file is on another build, if anything does."""
    if not chromosomes.genome.is_human:
        return None
    if file.intervals:
        return _by_genes(file, chromosomes) or _by_lengths(file, chromosomes)
    missed = (matched.listed - matched.found - matched.repeated).sum() - matched.counts["off_study"]
    if (placed := sum(map(len, matched.places))) and missed > placed / 10:
        return _by_hapmap3(np.concatenate(matched.places), chromosomes)
    return None
