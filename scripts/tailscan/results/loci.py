"""Neighbouring significant regions, grouped so that one signal counts once."""

from dataclasses import dataclass

import numpy as np

from tailscan.results.model import Results
from tailscan.stats.evidence import Array


@dataclass(frozen=True)
class Locus:
    """Row numbers of the results. `lead_gene` is None if all its regions are intergenic."""

    rows: Array
    lead: int
    lead_gene: int | None
    lead_variant: int
    start: int
    end: int


def group_loci(results: Results, method: str, chosen: Array) -> list[Locus]:
    """Chain the chosen regions that lie within loci.distance of each other; strongest first."""
    chrom, start, end = (results[name] for name in ("chrom", "start", "end"))
    distance = results.settings.loci.distance
    groups: list[list[int]] = []
    reach = 0
    for row in np.flatnonzero(chosen).tolist():
        if not groups or chrom[row] != chrom[groups[-1][0]] or start[row] - reach - 1 > distance:
            groups.append([])
            reach = 0
        groups[-1].append(row)
        reach = max(reach, int(end[row]))
    score, genic, loci = results.score(method), results.genic, []
    for rows in map(np.array, groups):
        genes = rows[genic[rows]]
        loci.append(
            Locus(
                rows,
                int(rows[score[rows].argmax()]),
                int(genes[score[genes].argmax()]) if len(genes) else None,
                int(rows[results["lead_neglog10p"][rows].argmax()]),
                int(start[rows[0]]),
                int(end[rows].max()),
            )
        )
    return sorted(loci, key=lambda locus: -score[locus.lead])


def significant_loci(results: Results, method: str, threshold: str) -> list[Locus]:
    return group_loci(results, method, results.significant(method, threshold))


def top_loci(results: Results, method: str, count: int) -> list[Locus]:
    """The strongest loci at the FDR level, or around the best regions if none is significant."""
    chosen = results.significant(method, "fdr").copy()
    if not chosen.any():
        chosen[results.ranked(method)[:count]] = True
    return group_loci(results, method, chosen)[:count]
