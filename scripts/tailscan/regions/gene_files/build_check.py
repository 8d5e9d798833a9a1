"""Whether a gene file is on the run's build, by its labels and by where its genes lie."""

from collections import Counter
from itertools import chain
from pathlib import Path

from tailscan.errors import UserError
from tailscan.genome.assemblies import (
    BUNDLED_BUILDS,
    Genome,
    build_named_in,
    build_of_accession,
    chromosome_order,
)
from tailscan.regions.gene_files.known_genes import BOTH, NEITHER, OTHER_CHROMOSOME, compare_places
from tailscan.regions.genes import Annotation

# Shares are of the genes that tell the builds apart.
LEAST_GENES, LEAST_SHARE = 3, 0.8
MANY_GENES, SHARE_ELSEWHERE, SHARE_IN_MIXTURE = 20, 0.25, 0.1


def stated_build(comments: list[str], chromosome_names: set[str]) -> str | None:
    # GENCODE's lifted releases say "(GRCh38) ... mapped to GRCh37".
    mentions = (build_named_in(line.split("mapped to")[-1]) for line in comments)
    accessions = map(build_of_accession, sorted(chromosome_names))
    return next(filter(None, chain(mentions, accessions)), None)


def _telling(counts: Counter[str]) -> int:
    return counts.total() - counts[BOTH] - counts[OTHER_CHROMOSOME]


def _holds(counts: Counter[str], place: str, genes: int, share: float) -> bool:
    return counts[place] >= max(genes, share * _telling(counts))


def _objection(counts: dict[str, Counter[str]], total: Counter[str], build: str) -> str | None:
    """What the coordinates say against this build."""
    of_all = f"of {_telling(total):,} genes that tell the builds apart"
    # Made-up IDs can be real genes', but then few are on the right chromosome.
    real_names = total.total() > 2 * total[OTHER_CHROMOSOME]
    if real_names and _holds(total, NEITHER, MANY_GENES, SHARE_ELSEWHERE):
        if build not in BUNDLED_BUILDS:
            return None
        return (
            f"the gene file is for neither GRCh37 nor GRCh38, and may be for NCBI36: "
            f"{total[NEITHER]:,} {of_all} lie elsewhere on their chromosome"
        )
    for other in BUNDLED_BUILDS:
        if other == build:
            continue
        if _holds(total, other, LEAST_GENES, LEAST_SHARE):
            return f"the gene file is for {other}: {total[other]:,} {of_all} lie where it puts them"
        strays = [c for c, here in counts.items() if _holds(here, other, MANY_GENES, LEAST_SHARE)]
        if build in BUNDLED_BUILDS and (
            strays or _holds(total, other, MANY_GENES, SHARE_IN_MIXTURE)
        ):
            where = f" (chromosomes {', '.join(sorted(strays, key=chromosome_order))})"
            return (
                f"the gene file mixes builds: {total[other]:,} {of_all} lie where {other} puts "
                f"them{where if strays else ''}"
            )
    return None


def check_build(
    path: Path,
    annotation: Annotation,
    genome: Genome,
    stated: str | None,
    overrun: str | None,
    trust_build: bool,
) -> None:
    """Fills in `annotation.build_check`, and stops at a contradiction unless told to trust.

    `overrun` describes a gene that starts past the end of its chromosome, if there is one.
    """
    build = genome.build
    counts = compare_places(annotation.genes) if genome.is_human else {}
    total = sum(counts.values(), Counter[str]())
    objection = _objection(counts, total, build)
    confirmed = not objection and _holds(total, build, LEAST_GENES, LEAST_SHARE)
    if stated not in (None, build):
        if confirmed:
            annotation.warnings.append(
                f"{path.name}: it is labelled {stated}, but its genes lie where {build} puts them"
            )
        else:
            objection = objection or f"the gene file is for {stated}, by its own label"
    objection = objection or overrun
    if objection and not trust_build:
        raise UserError(
            f"{path}: {objection}, but the build is {build}. Use genes and summary statistics of "
            "the same build, or, if you are sure of both, add --trust-build"
        )
    if objection:
        annotation.warnings.append(
            f"{path.name}: {objection}, but it was used as {build} because of --trust-build"
        )
    elif not confirmed:
        annotation.warnings += [
            f"{path.name}: {total[other]} of its genes lie where {other} puts them, and "
            f"{total[build]} where {build} does. That is too few to be sure: check its build"
            for other in BUNDLED_BUILDS
            if build in BUNDLED_BUILDS and total[other] > total[build] + total[NEITHER]
        ]
    if genome.is_human:
        annotation.build_check = {
            "status": "contradicted" if objection else "confirmed" if confirmed else "unchecked",
            "overridden": bool(objection),
            "label": stated,
            "genes_in_place": {place: total[place] for place in (*BUNDLED_BUILDS, BOTH, NEITHER)},
        }
