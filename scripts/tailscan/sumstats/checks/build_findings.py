"""Weighing the build of a run against what the study shows: findings, and qc.json's build_check."""

from collections.abc import Iterator
from typing import Any

from tailscan.genome.assemblies import BUNDLED_BUILDS, HUMAN_BUILDS
from tailscan.sumstats.checks.build_witnesses import Testimony, Witnesses
from tailscan.sumstats.checks.findings import Finding
from tailscan.sumstats.cleaning.screening import Screening
from tailscan.sumstats.cleaning.tally import Tally
from tailscan.sumstats.reading.placement import HAPMAP3

_BY_RSID = "use --positions hapmap3 to place the variants by rsID, or lift the file over"


def _mismatch(claim: str, other: str, build: str | None) -> Finding:
    advice = f"Set build to {other}."
    if other not in BUNDLED_BUILDS:
        advice = f"To go on, {_BY_RSID}; or set build to {other}, with genes on it."
    setting = f", but the build is set to {build}" if build else ""
    return Finding(f"{claim} {other}{setting}. {advice}", True)


def _overruns(build: str, tally: Tally, confirmed: bool) -> Iterator[Finding]:
    if overruns := tally.overruns[build]:
        claim = f"{overruns:,} positions lie past the ends of {build}'s chromosomes"
        fitting = [b for b in HUMAN_BUILDS if tally.overruns[b] * 10 < overruns]
        # One stray row is not enough to point to a long obsolete build, or to outweigh HapMap3.
        if fitting and (overruns >= 5 or not (confirmed or fitting[0] == "NCBI36")):
            advice = f"Set build to {fitting[0]}."
            if confirmed:
                advice = f"Other positions fit {build}: put all chromosomes on one build."
            elif fitting[0] == "NCBI36":
                advice = f"Set build to NCBI36, or {_BY_RSID}."
            yield Finding(f"{claim}, and they fit {fitting[0]}. {advice}", True)
    past = tally.dropped["position_past_chromosome_end"]
    if past >= 20 and past > 0.01 * tally.rows:
        yield Finding(
            f"{past:,} positions lie past the ends of {build}'s chromosomes. Check the build; for "
            "another species, set it to the name of the assembly and give a gene file.",
            True,
        )


def _labels(build: str | None, used: Witnesses) -> Iterator[Finding]:
    fits = used.verdict.build
    for claim, other in used.labels:
        if fits and other != fits:
            yield Finding(f"{claim} {other}, but the positions fit {fits}, which counts for more.")
        elif other != build and used.verdict.outcome != "mixed":
            yield _mismatch(claim, other, build)


def _hapmap3(build: str | None, used: Witnesses) -> Iterator[Finding]:
    verdict, where = used.verdict, used.verdict.where
    if verdict.outcome == "mixed":
        parts = "; ".join(f"{name} fits {where[name]}" for name in BUNDLED_BUILDS)
        yield Finding(
            f"The study mixes builds: {parts}. Put all of it on one, or {_BY_RSID}.", True
        )
    elif verdict.outcome == "other_positions" and build != "NCBI36":
        fitting = "".join(
            f" {name} fits only {where[name]}." for name in BUNDLED_BUILDS if name in where
        )
        yield Finding(
            "The rsIDs are on the right chromosomes, but at other positions than on GRCh37 or "
            f"GRCh38 ({where['other_positions']}), as in a file on NCBI36 (hg18).{fitting} "
            f"To go on, {_BY_RSID}.",
            True,
        )
    elif verdict.build and verdict.build != build:
        yield _mismatch(f"{verdict.summary()}: the file is on", verdict.build, build)
    elif verdict.outcome == "neither" and build in BUNDLED_BUILDS:
        yield Finding(
            f"THE BUILD COULD NOT BE CONFIRMED: the positions fit neither GRCh37 nor GRCh38 "
            f"({verdict.summary()}). Likely causes: an older build such as NCBI36 (hg18), exome or "
            f"rare variants only, or simulated data. If the file is not on {build}, variants are "
            f"in the wrong genes: {_BY_RSID}."
        )
    if verdict.build and "neither" in where:
        yield Finding(
            f"Far fewer positions are HapMap3 SNPs in {where['neither']} than in the rest of the "
            f"study. Check that this part is on {verdict.build} too."
        )
    if verdict.offset:
        yield Finding(
            f"Positions are one base too {'low, as if 0-based' if verdict.offset < 0 else 'high'}. "
            "They were used as written, which matters only at the very edge of a region."
        )


def _two_sets_of_positions(build: str | None, testimony: Testimony) -> Iterator[Finding]:
    used, unused, used_are_ids = testimony
    if unused:
        ids, column = (used, unused) if used_are_ids else (unused, used)
        reason = f", which fit {build}" if build and used.build == build else ""
        other = f" Those in {unused.name} fit {unused.build}." if unused.build else ""
        yield Finding(
            f"The IDs in {ids.name} hold other positions than {column.name}, as when a file is "
            f"lifted to another build. Used the positions in {used.name}{reason}.{other}"
        )


def _placed_by_hapmap3(build: str | None, tally: Tally) -> tuple[list[Finding], dict[str, Any]]:
    unplaced = tally.dropped["id_not_placed"]
    note = (
        f"Variants were placed by rsID on {build}, from the HapMap3 SNPs, which are autosomal: "
        f"X, Y and MT are not tested. {unplaced:,} of {tally.rows:,} rows were left unplaced "
        "(id_not_placed)."
    )
    return [Finding(note)], {"status": "confirmed", "evidence": HAPMAP3, "unplaced": unplaced}


def check_build(
    build: str | None, testimony: Testimony, screening: Screening
) -> tuple[list[Finding], dict[str, Any]]:
    """`build` is None if none was given or could be inferred. Which of the two does not show."""
    first, tally, trusted = screening.sources[0], screening.tally, screening.options.trust_build
    used, verdict, facts = testimony.used, testimony.used.verdict, first.layout.facts
    if first.placement.origin == HAPMAP3:
        findings, check = _placed_by_hapmap3(build, tally)
        return findings, check | {"trust_build": trusted, "overridden": False}
    confirmed = build is not None and verdict.build == build
    findings = list(_labels(build, used))
    findings += _overruns(build, tally, confirmed) if build else []
    findings += _hapmap3(build, used)
    contradicted = any(finding.stops_run for finding in findings)
    if overridden := contradicted and trusted and build is not None:
        went_on = f" The run went on as {build} because --trust-build is set."
        findings = [Finding(f.message + went_on * f.stops_run) for f in findings]
    findings += _two_sets_of_positions(build, testimony)
    if build is None and (trusted or not contradicted):
        problem = (
            "too few positions are known SNPs"
            if verdict.outcome == "too_few"
            else verdict.summary()
        )
        findings.append(
            Finding(
                f"The build cannot be told from the file: {problem}. Give it with --build, such "
                "as --build GRCh37 ('build' in the config).",
                True,
            )
        )
    unknown = build in HUMAN_BUILDS and not (verdict.build or used.labels or first.placed_by_lookup)
    if unknown and facts.get("usual_build", build) != build:
        findings.append(
            Finding(
                f"{facts['name']} publishes on {facts['usual_build']}. The build {build} is right "
                "only if this file was lifted over."
            )
        )
    return findings, {
        "status": "contradicted" if contradicted else "confirmed" if confirmed else "unchecked",
        "evidence": verdict.outcome if first.genome.is_human else "not_human",
        "fits": verdict.build,
        "labels": sorted({label.build for label in used.labels}),
        "trust_build": trusted,
        "overridden": overridden,
        **verdict.counts,
    }
