"""The test that turns counts of matching SNPs into a verdict on the build.

Positions. Were a file unrelated to a build, a SNP of that build would fall on a position of the
file as often as on any other base within 500 of it. That gives the matches expected by chance,
however dense or clustered the file is. A build fits if its matches exceed FOLD times that, with a
Poisson tail below ALPHA.

rsIDs. A build also fits if LEAST_RSIDS rsIDs, and most of those on their own chromosome, sit where
it puts them. rsIDs are at other positions if more than half of the known ones are on their own
chromosome but at neither build's position, with a binomial tail below ALPHA, and their numbers are
not one short run, as made-up ones are.

Both are applied to the study, to each file, and to each chromosome of each file.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

from tailscan.genome.assemblies import BUNDLED_BUILDS
from tailscan.sumstats.checks.build_counts import EITHER, OFFSETS, WINDOW, Counts

ALPHA = 1e-6
# Stretches where NCBI36 and a later build coincide give a real but small excess.
FOLD = 4
LEAST_RSIDS = 3
LEAST_RSID_BATCHES = 5
# Within one chromosome, a second build counts if it has this share of the first one's matches.
LEAST_MINORITY = 0.05
# A file with 2% of its positions in HapMap3, the least seen in real ones, would match 10.
ENOUGH_POSITIONS = 500

Outcome = Literal["fits", "mixed", "other_positions", "neither", "too_few"]
Part = tuple[str, str]


@dataclass(frozen=True)
class BuildVerdict:
    """What the data alone say. Labels and the user's --build are for the caller to weigh.

    outcome:
        "fits"             one build fits, and nothing speaks for another
        "mixed"            some files, chromosomes or rows fit one build and some the other
        "other_positions"  rsIDs are on the right chromosomes but elsewhere on both builds (NCBI36)
        "neither"          enough positions fit neither build (exome, simulated, NCBI36, all sites)
        "too_few"          too few autosomal positions that could tell the builds apart
    build: "GRCh37" or "GRCh38" if the outcome is "fits", else None.
    offset: for "fits", -1 if positions are one too low (0-based), 1 if one too high, else 0.
    where: a phrase such as "chromosomes 1, 2" or "a.tsv; b.tsv (chromosome 7)" under each of
        "GRCh37", "GRCh38", "other_positions" and "neither" that some part of the data shows.
        Beside "fits", "neither" names parts with far fewer matches than the rest: worth a warning.
    counts: JSON-able, for qc.json. All are of distinct autosomal positions or rsIDs, in a sample of
        up to 5,000 positions per file and chromosome:
        "positions", "matches" and "expected_by_chance" (by build), "matches_on_both",
        "known_rsids", "rsids_on_their_chromosome", "rsid_matches" (by build) and "offset".
    """

    outcome: Outcome
    build: str | None
    offset: int
    where: dict[str, str]
    counts: dict[str, Any]

    def summary(self) -> str:
        """The counts as a clause, such as '812 of 1,000 positions checked are ... on GRCh37'."""
        first, second = sorted(BUNDLED_BUILDS, key=lambda build: -self.counts["matches"][build])
        matches = self.counts["matches"]
        return (
            f"{matches[first]:,} of {self.counts['positions']:,} autosomal positions checked are "
            f"HapMap3 SNPs on {first}, and {matches[second]:,} on {second}"
        )


def log_poisson_tail(count: int, mean: float) -> float:
    """An upper bound on the log of the tail beyond `count`, on whichever side of the mean it is."""
    log_mass = count * math.log(mean) - mean - math.lgamma(count + 1)
    ratio = mean / (count + 1) if count >= mean else count / mean
    return min(log_mass - math.log1p(-ratio), 0.0)


def is_majority(count: int, total: int) -> bool:
    """Whether `count` of `total` is more than half, by an upper bound on the binomial tail."""
    if 2 * count <= total:
        return False
    ways = math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1)
    log_tail = ways - total * math.log(2) - math.log1p(-(total - count) / (count + 1))
    return log_tail < math.log(ALPHA)


def _chance(counts: Counts, build: str) -> float:
    return counts["chance", build] / (2 * WINDOW + 1)


def _offset(counts: Counts, build: str) -> int:
    return max(OFFSETS, key=lambda offset: counts["matches", build, offset])


def _matches(counts: Counts, build: str) -> int:
    return counts["matches", build, _offset(counts, build)]


def _rsid_matches(counts: Counts, build: str) -> int:
    return sum(counts["rsids", build, offset] for offset in OFFSETS)


def _beats_chance(counts: Counts, build: str) -> bool:
    matches, allowed = _matches(counts, build), FOLD * _chance(counts, build)
    return matches > allowed and log_poisson_tail(matches, allowed) < math.log(ALPHA)


def _findings(counts: Counts) -> set[str]:
    """The builds that fit these counts, and "other_positions" if the rsIDs say so."""
    named = {build: _rsid_matches(counts, build) for build in BUNDLED_BUILDS}
    telling = counts["rsids_on_chromosome"] - _rsid_matches(counts, EITHER)
    most = max(_matches(counts, build) for build in BUNDLED_BUILDS)
    found = {
        build
        for build in BUNDLED_BUILDS
        if (_beats_chance(counts, build) and _matches(counts, build) >= LEAST_MINORITY * most)
        or (named[build] >= LEAST_RSIDS and 2 * named[build] > telling)
    }
    # Positions that are themselves HapMap3 SNPs outweigh rsIDs that are out of step with them.
    real_ids = counts["rsid_batches"] >= LEAST_RSID_BATCHES
    if not found and real_ids and is_majority(telling - sum(named.values()), counts["rsids"]):
        found.add("other_positions")
    return found


def _falls_short(part: Counts, study: Counts, build: str) -> bool:
    """Whether a part matches less than 1/FOLD as often as the study, beyond doubt."""
    expected = part["positions"] * _matches(study, build) / study["positions"] / FOLD
    matches = _matches(part, build) + _matches(part, EITHER)
    return matches < expected and log_poisson_tail(matches, expected) < math.log(ALPHA)


def _phrase(parts: list[Part], everything: list[Part]) -> str:
    files = sorted({file for file, _ in everything})
    phrases = []
    for file in files:
        chromosomes = sorted((chrom for name, chrom in parts if name == file), key=int)
        listed = f"chromosome{'s' * (len(chromosomes) > 1)} {', '.join(chromosomes)}"
        whole = len(chromosomes) == sum(name == file for name, _ in everything)
        if chromosomes:
            phrases.append(listed if len(files) == 1 else file if whole else f"{file} ({listed})")
    return "; ".join(phrases)


def _report(study: Counts, offset: int) -> dict[str, Any]:
    return {
        "positions": study["positions"],
        "matches": {build: study["matches", build, offset] for build in BUNDLED_BUILDS},
        "expected_by_chance": {build: round(_chance(study, build), 2) for build in BUNDLED_BUILDS},
        "matches_on_both": _matches(study, EITHER),
        "known_rsids": study["rsids"],
        "rsids_on_their_chromosome": study["rsids_on_chromosome"],
        "rsid_matches": {build: _rsid_matches(study, build) for build in BUNDLED_BUILDS},
        "offset": offset,
    }


def decide(counts: dict[Part, Counts]) -> BuildVerdict:
    """The verdict on the counts of each (file, chromosome)."""
    parts = sorted(counts)
    files = sorted({file for file, _ in parts})
    groups = [[part for part in parts if part[0] == file] for file in files]
    study: Counts = sum(counts.values(), Counter())
    shown: dict[str, list[Part]] = {}
    # Narrow groups come first, so that each finding is named as exactly as the counts allow.
    for level in ([[part] for part in parts], groups, [parts]):
        earlier = set(shown)
        for group in level:
            for finding in _findings(sum((counts[part] for part in group), Counter())) - earlier:
                shown.setdefault(finding, []).extend(group)
    builds = [build for build in BUNDLED_BUILDS if build in shown]
    build, offset = None, 0
    outcome: Outcome
    if len(builds) > 1:
        outcome = "mixed"
    elif "other_positions" in shown:
        outcome = "other_positions"
    elif builds:
        outcome, build, offset = "fits", builds[0], _offset(study, builds[0])
        undecided = [part for part in parts if not _findings(counts[part])]
        shown["neither"] = [p for p in undecided if _falls_short(counts[p], study, builds[0])]
    elif study["positions"] >= ENOUGH_POSITIONS and not _beats_chance(study, EITHER):
        outcome, shown["neither"] = "neither", parts
    else:
        outcome = "too_few"
    where = {name: _phrase(found, parts) for name, found in sorted(shown.items()) if found}
    return BuildVerdict(outcome, build, offset, where, _report(study, offset))
