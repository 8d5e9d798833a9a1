"""False positives and power of the gene-set test, for simulated studies and given sets.

Each of SETS is a GMT file, or go, go:bp and so on, and is corrected for by itself.
"""

import argparse
import runpy
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import astuple
from pathlib import Path

import numpy as np

from gene_scores import METHOD, Studies, as_results, magma_results
from tailscan.enrichment.compared_genes import ComparedGenes
from tailscan.enrichment.competitive import CompetitiveTest
from tailscan.enrichment.gene_sets import read_gene_sets
from tailscan.enrichment.ontology import bundled_files
from tailscan.enrichment.set_tests import hypergeometric
from tailscan.results.model import Results
from tailscan.stats.evidence import Array

CLUSTERS, PLANTED_SETS = 30, 100
SIGNALS = ((1, 1.0), (1, 1.5), (1, 2.0), (0.2, 3.0), (0.2, 4.0), (0.2, 7.0))
Test = Callable[[Array], Array]


class Collection:
    """Its tests take the scores of all the study's genes, and give -log10 p for each set."""

    def __init__(self, name: str, results: Results, before: Path | None) -> None:
        self.name, self._before = Path(name).name, before
        self._genes = ComparedGenes(results, keep_mhc=False)
        self.rows, paths = self._genes.rows, bundled_files([name]).values() or [Path(name)]
        everything = [s for path in paths for s in read_gene_sets(path, name, self._genes)[0]]
        self.sets = [s.members for s in everything if 10 <= len(s.members) <= 1000]
        self.bar = np.log10(len(self.sets) / 0.05)
        self.tests = self.tests_of(self.sets)

    def tests_of(self, sets: list[Array]) -> dict[str, Test]:
        tests = {"now": CompetitiveTest(self._genes.layout, sets)}
        if self._before:
            old = runpy.run_path(str(self._before))
            layout = old["GeneLayout"](*astuple(self._genes.layout)[:5])
            tests["before"] = old["CompetitiveTest"](layout, sets)
        return {name: self._on_all_genes(test) for name, test in tests.items()}

    def _on_all_genes(self, test: CompetitiveTest) -> Test:
        return lambda scores: test.run(scores[self.rows])["neglog10p"]

    def naive(self, scores: Array) -> Array:
        """On the top 2% of genes, as few pass an FDR."""
        top = scores[self.rows] >= np.quantile(scores, 0.98)
        overlaps, sizes = np.array([(top[genes].sum(), len(genes)) for genes in self.sets]).T
        return hypergeometric(overlaps, sizes, top.sum(), len(top))


def share(hits: list[bool]) -> str:
    return f"{sum(hits)} of {len(hits)} ({np.mean(hits):.1%})"


def false_hits(
    label: str, collection: Collection, studies: Iterable[Array], slow_runs: int, **more: Test
) -> None:
    """The earlier test is slow, so it sees only the first studies."""
    hits, nominal = defaultdict(list), []
    for number, scores in enumerate(studies):
        for name, test in (collection.tests | more).items():
            if name != "before" or number < slow_runs:
                neglog10p = test(scores)
                hits[name].append(neglog10p.max() >= collection.bar)
                nominal += [np.mean(neglog10p > -np.log10(0.05))] * (name == "now")
    rates = "; ".join(f"{name} {share(found)}" for name, found in hits.items())
    print(f"  {label}: a Bonferroni hit {rates}. Sets at p < 0.05 now: {np.mean(nominal):.1%}")


def densest_clusters(studies: Studies, collections: list[Collection], width: int) -> list[Array]:
    """The genes of the separate stretches of this width that hold the most members of one set."""
    starts, candidates = studies.genes["low"].to_numpy(), set()
    for collection in collections:
        for genes in collection.sets:
            here = starts[collection.rows[genes]]
            counts = np.searchsorted(here, here + width) - np.arange(len(here))
            candidates |= set(zip(counts[counts > 3].tolist(), here[counts > 3], strict=True))
    chosen: list[int] = []
    for _, start in sorted(candidates, reverse=True):
        if len(chosen) < CLUSTERS and all(abs(start - other) > width for other in chosen):
            chosen.append(start)
    return [np.flatnonzero((starts >= start) & (starts < start + width)) for start in chosen]


def power(
    collection: Collection, studies: Studies, nulls: list[tuple[Array, Array]], seed: int
) -> None:
    rng = np.random.default_rng(seed)
    middling = [n for n, genes in enumerate(collection.sets) if 30 <= len(genes) <= 100]
    planted = rng.choice(middling, PLANTED_SETS)
    tests = collection.tests_of([collection.sets[number] for number in planted])
    for part, shift in SIGNALS:
        hits, first = defaultdict(list), []
        for run, number in enumerate(planted):
            genes = collection.rows[collection.sets[number]]
            genes = rng.choice(genes, round(part * len(genes)), replace=False)
            scores = studies.raised(*nulls[run % len(nulls)], genes, shift)
            for name, test in tests.items():
                hits[name].append(test(scores)[run] >= collection.bar)
            if (part, shift) == (1, 2):
                neglog10p = collection.tests["now"](scores)
                first.append(neglog10p[number] == neglog10p.max())
        rates = ", ".join(f"{name} {np.mean(found):.2f}" for name, found in hits.items())
        ranked = f"; first in {share(first)}" if first else ""
        print(f"  power, z + {shift} in {part:.0%} of members: {rates}{ranked}")


def simulated(arguments: argparse.Namespace) -> None:
    studies = Studies(np.random.default_rng(arguments.seed))
    nulls = [
        (z.astype(np.float32), studies.scores(z))
        for z in (studies.null_z() for _ in range(arguments.studies))
    ]
    polygenic = [studies.scores(studies.polygenic_z()) for _ in nulls]
    results = as_results(studies.genes, truncated_cauchy=nulls[0][1])
    collections = [Collection(name, results, arguments.before) for name in arguments.sets]
    with_locus = {}
    for megabases in (1, 3):
        clusters = densest_clusters(studies, collections, megabases * 1_000_000)
        with_locus[megabases] = [
            studies.raised(*null, clusters[run % CLUSTERS], 7) for run, null in enumerate(nulls)
        ]
    for sets in collections:
        started = time.process_time()
        sets.tests["now"](nulls[0][1])
        print(f"{sets.name}: {len(sets.sets):,} sets, {time.process_time() - started:.2f} s a test")
        false_hits("null", sets, (s for _, s in nulls), CLUSTERS, hypergeometric=sets.naive)
        for megabases, scores in with_locus.items():
            false_hits(f"the same with a locus of {megabases} Mb", sets, scores, CLUSTERS)
        false_hits("polygenic", sets, polygenic, CLUSTERS)
        power(sets, studies, nulls, arguments.seed)


def rotated(arguments: argparse.Namespace) -> None:
    results = magma_results(arguments.magma)
    for name in arguments.sets:
        sets = Collection(name, results, None)
        real, studies = results.score(METHOD), []
        for shift in np.linspace(500, len(sets.rows) - 500, arguments.studies).astype(int):
            studies.append(real.copy())
            studies[-1][sets.rows] = np.roll(real[sets.rows], shift)
        false_hits(f"{sets.name}, real scores rotated", sets, studies, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", metavar="SETS", nargs="+")
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--magma", type=Path, help="a .genes.out file on GRCh37, to rotate")
    parser.add_argument("--before", type=Path, help="an earlier competitive.py, to compare with")
    arguments = parser.parse_args()
    if arguments.magma:
        rotated(arguments)
    simulated(arguments)


if __name__ == "__main__":
    main()
