"""False positives, power and time of the enrichment test, for simulated studies and given sets."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import tailscan
from tailscan.enrichment.competitive import CompetitiveTest, GeneLayout
from tailscan.enrichment.gene_sets import GeneIndex, read_gene_sets
from tailscan.enrichment.set_tests import hypergeometric
from tailscan.genome.assemblies import Genome
from tailscan.regions.assign import locate, members
from tailscan.regions.genes import bundled_genes
from tailscan.regions.tiling import build_regions
from tailscan.simulation.gwas import AUTOSOMES, BUILD, correlated_z

VARIANTS = 1_000_000


class Studies:
    """Null studies over the bundled genes, with the chromosomes laid end to end."""

    def __init__(self, rng: np.random.Generator) -> None:
        genome = Genome(BUILD)
        regions = pd.DataFrame(build_regions(bundled_genes(BUILD).genes, genome, genes_only=True))
        regions = regions[regions["chrom"].isin(AUTOSOMES)]
        edges = np.cumsum([0, *(genome.lengths[chrom] for chrom in AUTOSOMES)])
        offset = edges[regions["chrom"].astype(int) - 1]
        self.positions = np.sort(rng.integers(1, edges[-1], VARIANTS))
        first, counts = locate(self.positions, regions["start"] + offset, regions["end"] + offset)
        self.genes = genes = regions[counts > 0]
        first, counts = first[counts > 0], counts[counts > 0]
        self.rows, self.groups = members(first, counts), np.repeat(np.arange(len(genes)), counts)
        columns = (genes[name].to_numpy().astype(int) for name in ("chrom", "start", "end"))
        coding = (genes["gene_type"] == "protein_coding").to_numpy()
        self.layout = GeneLayout(next(columns), next(columns), next(columns), counts, coding)

    def scores(self, rng: np.random.Generator, block_bases: float, planted: Any = ()) -> Any:
        z = correlated_z(rng, self.positions, block_bases)
        z[self.rows[np.isin(self.groups, planted)]] += 2
        p = 2 * ndtr(-np.abs(z[self.rows]))
        return tailscan.combine_groups(p, self.groups)["neglog10p"].to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gmt", type=Path, nargs="+")
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--block-bases", type=float, default=500_000)
    arguments = parser.parse_args()
    rng = np.random.default_rng(1)
    studies = Studies(rng)
    nulls = [studies.scores(rng, arguments.block_bases) for _ in range(arguments.studies)]
    for path in arguments.gmt:
        started = time.perf_counter()
        index = GeneIndex(studies.genes["gene_id"].to_numpy(), studies.genes["symbol"].to_numpy())
        everything = [found.members for found in read_gene_sets(path, index)[0]]
        CompetitiveTest(studies.layout, [s for s in everything if len(s)]).run(nulls[0])
        seconds = time.perf_counter() - started
        sets = [genes for genes in everything if 10 <= len(genes) <= 1000]
        test, sizes = CompetitiveTest(studies.layout, sets), np.array(list(map(len, sets)))
        bar, false_hits, naive_hits, first = np.log10(len(sets) / 0.05), 0, 0, 0
        for scores in nulls:
            false_hits += test.run(scores)["neglog10p"].max() >= bar
            top = scores >= np.quantile(scores, 0.98)
            overlaps = np.array([top[genes].sum() for genes in sets])
            naive_hits += hypergeometric(overlaps, sizes, top.sum(), len(top)).max() >= bar
        for planted in rng.choice(np.flatnonzero((sizes >= 30) & (sizes <= 100)), 20):
            found = test.run(studies.scores(rng, arguments.block_bases, sets[planted]))["z"]
            first += found[planted] == found.max()
        print(
            f"{path.name}: {len(sets):,} sets tested. Null studies with a Bonferroni hit: "
            f"competitive {false_hits}, hypergeometric on the top 2% of genes {naive_hits}, of "
            f"{len(nulls)}. Planted set first in {first} of 20. Reading and testing all "
            f"{len(everything):,} sets took {seconds:.1f} s.",
            flush=True,
        )


if __name__ == "__main__":
    main()
