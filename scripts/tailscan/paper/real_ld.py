"""Type I error under the LD of real genotypes, with simulated null phenotypes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tailscan.errors import UserError
from tailscan.genome.assemblies import Genome
from tailscan.paper.draws import NINE_METHODS, Chunk, batches, rejections, two_sided
from tailscan.regions.assign import locate, members
from tailscan.regions.genes import bundled_genes
from tailscan.regions.tiling import build_regions
from tailscan.stats.api import combine_groups
from tailscan.stats.evidence import Array

METHODS = NINE_METHODS | {
    name: {"method": name} for name in ("inverse_gamma", "log_gamma", "stouffer")
}
LEVELS = (0.05, 0.01, 0.001, 1e-4, 1e-5)
SIZE_EDGES = (1, 2, 6, 21, 101, 1001)
SIZES = ("1", "2-5", "6-20", "21-100", "101-1000", ">1000", "all")


def _null_scores(panel: Any, variants: Array, phenotypes: Array) -> Array:
    """Score-test z for each variant and study: exactly normal, with the genotypes' correlation."""
    parts, start = [], 0
    for size in batches(len(variants), max(1, len(phenotypes) // 10)):
        genotypes = panel.read(index=np.s_[:, variants[start : start + size]], dtype="float64")
        start += size
        with np.errstate(invalid="ignore"):
            means = np.nansum(genotypes, axis=0) / np.isfinite(genotypes).sum(axis=0)
            centred = np.nan_to_num(genotypes - means)
            parts.append((centred / np.linalg.norm(centred, axis=0)).T @ phenotypes)
    return np.concatenate(parts)


def _chromosomes(panel: Any, genome: Genome) -> Iterator[tuple[str, Array]]:
    """Each chromosome's variants in position order."""
    spellings, codes = np.unique(panel.chromosome, return_inverse=True)
    names = np.array([genome.chromosome(text) or "" for text in spellings])[codes]
    for chrom in genome.lengths:
        if len(variants := np.flatnonzero((names == chrom) & (panel.bp_position > 0))):
            if panel.bp_position[variants].max() > genome.lengths[chrom]:
                raise ValueError(
                    f"positions run past the end of chromosome {chrom} in {genome.build}"
                )
            yield chrom, variants[np.argsort(panel.bp_position[variants], kind="stable")]


def _count(p: Array, sizes: Array) -> Array:
    """Rejections by study, method, size class and level, for p with one row a study."""
    groups = np.repeat(np.arange(len(p) * len(sizes)), np.tile(sizes, len(p)))
    classes = np.searchsorted(SIZE_EDGES, sizes, side="right") - 1
    counts = np.zeros((len(p), len(METHODS), len(SIZE_EDGES), len(LEVELS)), dtype=int)
    for row, options in enumerate(METHODS.values()):
        found = (
            combine_groups(p.ravel(), groups, **options)["neglog10p"].to_numpy().reshape(len(p), -1)
        )
        for size_class in range(len(SIZE_EDGES)):
            counts[:, row, size_class] = rejections(found[:, classes == size_class], LEVELS)
    return counts


def _simulate(rng: np.random.Generator, panel: Any, genome: Genome, draws: int) -> Chunk:
    regions = pd.DataFrame(build_regions(bundled_genes(genome.build).genes, genome))
    phenotypes = rng.standard_normal((panel.iid_count, draws))
    counts, sizes, gaps, r_squared = [], [], [], []
    for chrom, variants in _chromosomes(panel, genome):
        z = _null_scores(panel, variants, phenotypes)
        varies = np.isfinite(z[:, 0])
        z, positions = z[varies], panel.bp_position[variants[varies]]
        first, n = locate(
            positions, *regions.loc[regions["chrom"] == chrom, ["start", "end"]].to_numpy().T
        )
        if n.any():
            rows, n = members(first, n), n[n > 0]
            parts = np.array_split(z.T, min(draws, 1 + draws * len(rows) // 2_000_000))
            counts.append(np.concatenate([_count(two_sided(part[:, rows]), n) for part in parts]))
            sizes.append(n)
            gaps.append(np.diff(positions, prepend=positions[0]))
            pairs = panel.read(index=np.s_[:, variants[varies][:200]], dtype="float64")
            r_squared.append(pd.DataFrame(pairs).corr().to_numpy().diagonal(1) ** 2)
    if not counts:
        raise ValueError("no variant that varies lies on a human chromosome")
    return {
        "rejections": sum(counts),
        "sizes": np.concatenate(sizes),
        "panel": np.array(
            [
                panel.iid_count,
                panel.sid_count,
                sum(map(len, gaps)),
                np.median(np.concatenate(gaps)),
                np.nanmean(np.concatenate(r_squared)),
            ]
        ),
    }


def simulate(rng: np.random.Generator, prefix: str, build: str, draws: int) -> Chunk:
    from bed_reader import open_bed

    try:
        with open_bed(f"{prefix}.bed", num_threads=1) as panel:
            return _simulate(rng, panel, Genome(build), draws)
    except ValueError as error:
        raise UserError(f"{prefix}.bed: {error}. Check the PLINK files and --build") from None


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    """Regions of one study are correlated, so the error is taken between studies."""
    counts, sizes = np.concatenate([chunk["rejections"] for chunk in chunks]), chunks[0]["sizes"]
    counts = np.concatenate([counts, counts.sum(axis=2, keepdims=True)], axis=2)
    regions = [*np.histogram(sizes, [*SIZE_EDGES, np.inf])[0], len(sizes)]
    rows = []
    for m, s, v in np.ndindex(counts.shape[1:]):
        if regions[s]:
            rates = counts[:, m, s, v] / regions[s]
            estimate = (
                rates.mean(),
                rates.std(ddof=1) / np.sqrt(len(rates)),
                rates.mean() / LEVELS[v],
            )
            rows.append((list(METHODS)[m], SIZES[s], regions[s], LEVELS[v], *estimate))
    columns = ["method", "region_size", "regions", "level", "rate", "standard_error", "ratio"]
    facts = ("samples", "variants", "variants_used", "median_gap_bases", "mean_neighbour_r2")
    panel = dict(zip(facts, chunks[0]["panel"], strict=True))
    panel |= {"median_region_size": np.median(sizes), "null_studies": len(counts)}
    return {"real_ld": pd.DataFrame(rows, columns=columns), "real_ld_panel": pd.DataFrame([panel])}
