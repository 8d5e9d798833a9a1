"""Counting how a chromosome's positions and rsIDs agree with the HapMap3 SNPs of each build."""

from collections import Counter

import numpy as np

from tailscan.genome.assemblies import BUNDLED_BUILDS
from tailscan.genome.hapmap3 import Integers, RsidIndex, Snps
from tailscan.sumstats.checks.build_sample import distinct

# A file's position minus the SNP's: as it should be, 0-based, or corrected once too often.
OFFSETS = (0, -1, 1)
WINDOW = 500
# dbSNP gave out runs of numbers by chromosome, so IDs made by a counter can be on the right one.
RSID_BATCH = 100_000
# Stands for a build where a SNP's two positions are too close to tell apart, given the offsets.
EITHER = "either"

# Keys: "positions", "rsids", "rsids_on_chromosome", "rsid_batches", ("chance", build),
# ("matches", build, offset) and ("rsids", build, offset).
Counts = Counter[str | tuple[str, str] | tuple[str, str, int]]


def _telling_places(places: dict[str, Integers]) -> dict[str, Integers]:
    """Each SNP's position under the builds that it tells apart, or else under EITHER; or 0."""
    old, new = (places[build] for build in BUNDLED_BUILDS)
    on_both = (old > 0) & (new > 0)
    apart = on_both & (np.abs(old - new) > max(OFFSETS) - min(OFFSETS))
    return {**{b: places[b] * apart for b in BUNDLED_BUILDS}, EITHER: old * (on_both & ~apart)}


def count_positions(snps: Snps, positions: Integers) -> Counts:
    """("chance", build) counts the pairs of a position and a SNP within WINDOW bases of it."""
    unique = distinct(positions)
    counts: Counts = Counter({"positions": len(unique)})
    for build, places in _telling_places(snps.positions).items():
        known = np.sort(places[places > 0], kind="stable")  # nearly in order already
        first = np.searchsorted(known, unique - WINDOW)
        nearby = np.searchsorted(known - WINDOW, unique, side="right") - first
        counts["chance", build] = int(nearby.sum())
        # A position with n SNPs nearby makes n pairs, with known[first] and those that follow.
        snp = np.arange(nearby.sum()) + np.repeat(first - (np.cumsum(nearby) - nearby), nearby)
        distances = np.repeat(unique, nearby) - known[snp]
        for offset in OFFSETS:
            counts["matches", build, offset] = int(np.count_nonzero(distances == offset))
    return counts


def count_rsids(chrom: str, positions: Integers, numbers: Integers, index: RsidIndex) -> Counts:
    chromosomes, places = index.locate(numbers)
    places = _telling_places(places)
    known = (places[BUNDLED_BUILDS[0]] > 0) | (places[EITHER] > 0)
    here = known & (chromosomes == int(chrom))
    counts: Counts = Counter()
    counts["rsids"] = len(distinct(numbers[known]))
    counts["rsids_on_chromosome"] = len(distinct(numbers[here]))
    counts["rsid_batches"] = len(distinct(numbers[here] // RSID_BATCH))
    for build, expected in places.items():
        distances = (positions - expected)[here & (expected > 0)]
        for offset in (0,) if build == EITHER else OFFSETS:
            reach = max(OFFSETS) - min(OFFSETS) + 1 if build == EITHER else 0
            counts["rsids", build, offset] = int((np.abs(distances - offset) <= reach).sum())
    return counts
