"""Warnings about a run's methods and regions."""

from typing import Any

from tailscan.stats.flags import dependence_caution
from tailscan.stats.methods import method_of


def method_cautions(specs: list[dict[str, Any]]) -> list[str]:
    labels = dict.fromkeys(spec["label"] for spec in specs if method_of(spec).anticonservative)
    return [dependence_caution(list(labels)) + "."] if labels else []


def coverage_cautions(per_chromosome: dict[str, int], tested: set[str]) -> list[str]:
    untested = {chrom: count for chrom, count in per_chromosome.items() if chrom not in tested}
    if not untested:
        return []
    names = ", ".join(list(untested)[:8]) + ", ..." * (len(untested) > 8)
    return [
        f"{sum(untested.values()):,} variants are on chromosomes where no region was tested "
        f"({names}), and are in no result."
    ]
