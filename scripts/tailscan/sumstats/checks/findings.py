"""Findings about a study as a whole. A finding that would make results wrong stops a run."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tailscan.genome.assemblies import Genome
from tailscan.sumstats.checks.p_distribution import Distribution
from tailscan.sumstats.cleaning.row_filters import HUMAN_BUILDS, Tally
from tailscan.sumstats.reading.numbers import Floats, rounding_error, to_floats
from tailscan.sumstats.reading.source import Source

SMALLEST_DOUBLE = -math.log10(5e-324)
_UNREADABLE = ("wrong_number_of_columns", "unreadable_p", "bad_position", "p_out_of_range")
_ROUTINE = ("other_test", "excluded_region", "low_maf", "low_info", "low_n", "repeated_header")
_ADVICE = {
    "other_test": "To use a test other than the additive one, set qc.test.",
    "p_out_of_range": "If the column holds logarithms, name it as neglog10p, log10p or lnp.",
    "unknown_chromosome": "For another species, set build to the name of its assembly.",
    "id_not_placed": "Use a positions file with the same variant IDs.",
}


class Finding(NamedTuple):
    message: str
    stops_run: bool = False


def floor_for_zero(sample: pa.Table | None, strongest: float) -> float:
    """-log10 of the value that stands in for a p of 0 that nothing can recover.

    Normally 0 means underflow. In a file rounded to a few decimals it only means 'less than half
    a unit of the last one', and the smallest double would invent hundreds of orders of magnitude.
    """
    if sample is not None and sample.num_rows >= 1000:
        p = 10.0 ** -sample["neglog10p"].to_numpy()
        for decimals in range(2, 9):
            units = np.append(p, 10.0**-strongest) * 10**decimals
            if 0.5 < units[-1] < 9.5 and np.abs(units - np.rint(units)).max() < 1e-6:
                return decimals + math.log10(2)
    return max(SMALLEST_DOUBLE, strongest)


def build_findings(build: str, sources: list[Source], tally: Tally) -> Iterator[Finding]:
    def mismatch(claim: str, other: str) -> Finding:
        return Finding(
            f"{claim} {other}, but the build is set to {build}. Set build to {other}.", True
        )

    for source in sources:
        facts = source.layout.facts
        if source.stated_build and source.stated_build != build:
            yield mismatch("The file's own metadata says", source.stated_build)
        elif source.stated_build or source.position_from == "positions file":
            continue
        elif (
            facts.get("build", build) != build
            and source.columns["pos"].lower() in facts["signature"]
        ):
            yield mismatch(f"{facts['name']} files are on", facts["build"])
        elif facts.get("usual_build", build) != build:
            yield Finding(
                f"{facts['name']} publishes on {facts['usual_build']}. The build {build} is right "
                "only if this file was lifted over."
            )
    for other in sorted(tally.accession_builds - {build}):
        yield mismatch("The chromosome accessions belong to", other)
    if overruns := tally.overruns[build]:
        claim = f"{overruns:,} positions lie past the ends of {build}'s chromosomes"
        fitting = [b for b in HUMAN_BUILDS if tally.overruns[b] * 10 < overruns]
        # NCBI36 is long obsolete, so one stray row is not enough to point to it.
        if fitting and (fitting[0] != "NCBI36" or overruns >= 5):
            yield Finding(f"{claim}, and they fit {fitting[0]}. Set build to {fitting[0]}.", True)
    past = tally.dropped["position_past_chromosome_end"]
    if past >= 20 and past > 0.01 * tally.rows:
        yield Finding(
            f"{past:,} positions lie past the ends of {build}'s chromosomes. Check the build; for "
            "another species, set it to the name of the assembly and give a gene file.",
            True,
        )


def drop_findings(rows: int, dropped: Counter[str]) -> Iterator[Finding]:
    considered = rows - dropped["other_test"]
    for reason, count in sorted(dropped.items()):
        if reason in _ROUTINE:
            continue
        # A tenth of -log10 p values exceed 1, so that mix-up shows as a small share.
        limit = 0.05 if reason == "p_out_of_range" else 0.25
        stops = reason in _UNREADABLE and count >= 50 and count > limit * considered
        if stops or reason in _UNREADABLE or count > 0.01 * considered:
            message = f"Dropped {count:,} of {rows:,} rows: {reason}. {_ADVICE.get(reason, '')}"
            advice = " That is too many to trust the rest; correct the file or set columns." * stops
            yield Finding(message.strip() + advice, stops)


def missing_file_findings(files: int, build: str, chromosomes: Iterable[str]) -> Iterator[Finding]:
    """A study split by chromosome can lack a file without any other sign of it."""
    absent = [c for c in Genome(build).lengths if c.isdigit() and c not in chromosomes]
    if files > 1 and absent:
        yield Finding(f"The {files} files hold no variant on chromosome {', '.join(absent)}.")


def nothing_left(rows: int, dropped: Counter[str]) -> str:
    if not rows:
        return "The file has a header but no variants."
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.most_common())
    advice = _ADVICE.get(dropped.most_common(1)[0][0], "Check the columns and the filters.")
    return f"None of the {rows:,} rows can be used ({reasons}). {advice}"


def top_hits_findings(distribution: Distribution, allowed: bool) -> Iterator[Finding]:
    """Even a highly polygenic trait leaves a fifth of its p-values above 0.5."""
    count, share = distribution.count, distribution.share_above(0.5)
    if (count >= 20 and share < 0.02) or (count >= 5 and not distribution.share_above(1e-3)):
        yield Finding(
            f"{share:.1%} of p-values exceed 0.5, where a full GWAS has up to half: this "
            "looks like a file of top hits only, and combined p-values from it are too small. "
            + (
                "The run went on because allow_top_hits is set."
                if allowed
                else "Use the full summary statistics, or override with --allow-top-hits "
                "(qc.allow_top_hits)."
            ),
            not allowed,
        )


def _z_of(neglog10p: Floats) -> Floats:
    half_p = np.clip(10.0**-neglog10p / 2, 1e-300, 0.5).tolist()
    return -np.fromiter(map(NormalDist().inv_cdf, half_p), float, len(half_p))


def compare_with_effects(sample: pa.Table | None, p_role: str | None) -> dict[str, int] | None:
    """How many sampled p-values disagree with beta / SE by more than rounding can explain."""
    if sample is None or p_role not in ("p", "neglog10p"):
        return None
    text = {name: sample[name].combine_chunks() for name in ("p", "beta", "odds_ratio", "se")}
    role = "beta" if text["beta"].null_count < sample.num_rows else "odds_ratio"
    x = sample["neglog10p"].to_numpy()
    with np.errstate(all="ignore"):
        effect, effect_slack = to_floats(text[role]), rounding_error(text[role])
        if role == "odds_ratio":
            effect, effect_slack = np.log(effect), effect_slack / effect
        se, se_slack = to_floats(text["se"]), rounding_error(text["se"])
        usable = np.isfinite(effect) & (se > 0) & (x < 290)
        if not usable.any():
            return None
        slack = rounding_error(text["p"])
        if p_role == "p":
            weakest, strongest = (-np.log10(np.maximum(10.0**-x + s, 0)) for s in (slack, -slack))
        else:
            weakest, strongest = x - slack, x + slack
        lowest = np.maximum(np.abs(effect) - effect_slack, 0) / (se + se_slack)
        highest = (np.abs(effect) + effect_slack) / np.maximum(se - se_slack, 0)
        # The margin covers t, score and likelihood-ratio tests, which are not quite Wald's.
        too_strong = _z_of(weakest[usable]) > 1.1 * highest[usable] + 0.1
        too_weak = _z_of(strongest[usable]) < 0.9 * lowest[usable] - 0.1
    return {"compared": int(usable.sum()), "disagree": int((too_strong | too_weak).sum())}


def value_findings(
    adjusted: dict[str, int], floor: float, comparison: dict[str, int] | None, tally: Tally
) -> Iterator[Finding]:
    if adjusted["recovered"]:
        yield Finding(
            f"{adjusted['recovered']:,} p-values of 0, clipped or blank were recovered from "
            "other columns."
        )
    if adjusted["floored"]:
        yield Finding(
            f"{adjusted['floored']:,} p-values of 0 could not be recovered, and were floored at "
            f"-log10 p = {floor:.1f}. Regions that hold one are flagged floored_p."
        )
    if adjusted["bounded"]:
        yield Finding(
            f"{adjusted['bounded']:,} p-values were written as a bound, such as <1e-16, and the "
            "bound was used. Regions that hold one are flagged floored_p."
        )
    if comparison and comparison["disagree"] > 0.01 * comparison["compared"]:
        yield Finding(
            f"In {comparison['disagree']:,} of {comparison['compared']:,} rows compared, p "
            "disagrees with beta and SE by more than rounding explains. Check that the right "
            "column is used; a different test or genomic control can also cause this."
        )
    if tally.exponent_positions > max(10, 0.02 * tally.rows):
        yield Finding(
            f"{tally.exponent_positions:,} positions are written like 1.23e+07. If a spreadsheet "
            "rounded them, variants are in the wrong genes: use the original file."
        )
