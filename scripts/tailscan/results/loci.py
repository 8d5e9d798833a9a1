"""Neighbouring significant regions, grouped so that one signal counts once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailscan.genome.assemblies import MHC
from tailscan.results.gene_index import Nearest
from tailscan.results.model import Results
from tailscan.stats.evidence import Array

WIDE_LOCUS = 2_000_000
PEAK_REACH = 500_000


@dataclass(frozen=True)
class Locus:
    """`rows` and the leads are row numbers of the results.

    `lead_gene` is None if all its regions are intergenic, `nearest` if no gene can name it, and
    `in_mhc` if the build has no MHC that we know.
    """

    rows: Array
    lead: int
    lead_gene: int | None
    lead_variant: int
    chrom: str
    start: int
    end: int
    nearest: Nearest | None
    name: str
    single_variant_significant: bool
    in_mhc: bool | None


class Peak(NamedTuple):
    row: int  # the region whose lead variant it is
    nearest: Nearest | None


def _locus(results: Results, score: Array, rows: Array) -> Locus:
    genes = rows[results.genic[rows]]
    lead = int(rows[score[rows].argmax()])
    variant = int(rows[results["lead_neglog10p"][rows].argmax()])
    chrom = results["chrom"][lead]
    start, end = int(results["start"][rows[0]]), int(results["end"][rows].max())
    nearest = results.gene_index.nearest(chrom, int(results["lead_pos"][variant]))
    mhc = MHC.get(results.build)
    return Locus(
        rows=rows,
        lead=lead,
        lead_gene=int(genes[score[genes].argmax()]) if len(genes) else None,
        lead_variant=variant,
        chrom=chrom,
        start=start,
        end=end,
        nearest=nearest,
        name=nearest.symbol if nearest else results["name"][lead],
        single_variant_significant=bool(
            results["lead_neglog10p"][variant] > results.settings.loci.variant_line
        ),
        in_mhc=None if mhc is None else chrom == mhc[0] and start <= mhc[2] and end >= mhc[1],
    )


def group_loci(
    results: Results, method: str, chosen: Array, count: int | None = None
) -> list[Locus]:
    """Chain the chosen regions that lie within loci.distance of each other; strongest first."""
    rows, score = np.flatnonzero(chosen), results.score(method)
    if not len(rows):
        return []
    number = results.chromosome_number[rows]
    start, end = ((number << 32) + results[name][rows] for name in ("start", "end"))
    gaps = start[1:] - np.maximum.accumulate(end)[:-1] - 1
    apart = (gaps > results.settings.loci.distance) | (np.diff(number) > 0)
    bounds = np.r_[0, np.flatnonzero(apart) + 1, len(rows)]
    order = np.argsort(-np.maximum.reduceat(score[rows], bounds[:-1]), kind="stable")[:count]
    return [_locus(results, score, rows[bounds[i] : bounds[i + 1]]) for i in order]


def significant_loci(
    results: Results, method: str, threshold: str, count: int | None = None
) -> list[Locus]:
    return group_loci(results, method, results.significant(method, threshold), count)


def top_loci(results: Results, method: str, count: int) -> list[Locus]:
    """The strongest loci at the FDR level, or around the best regions if none is significant."""
    chosen = results.significant(method, "fdr")
    if not chosen.any():
        chosen[results.ranked(method)[:count]] = True
    return group_loci(results, method, chosen, count)


def separate_peaks(results: Results, locus: Locus) -> list[Peak]:
    """Of a wide locus, its regions' lead variants with no stronger one nearby; strongest first."""
    if locus.end - locus.start + 1 <= WIDE_LOCUS:
        return []
    rows = locus.rows[np.argsort(results["lead_pos"][locus.rows], kind="stable")]
    positions = results["lead_pos"][rows].astype(np.int64)
    order = np.argsort(-results["lead_neglog10p"][rows], kind="stable")
    rank = np.argsort(order)
    first = np.searchsorted(positions, positions - PEAK_REACH)
    last = np.searchsorted(positions, positions + PEAK_REACH, "right")
    return [
        Peak(int(rows[i]), results.gene_index.nearest(locus.chrom, int(positions[i])))
        for i in order
        if rank[i] == rank[first[i] : last[i]].min()
    ]
