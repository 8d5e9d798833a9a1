"""The regions that the tail and power studies share, each with its LD."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailscan.errors import UserError
from tailscan.paper.draws import Chunk
from tailscan.paper.panel import SIZE_CLASSES, open_panel, size_class
from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.methods import find_method

METHODS = ("truncated_cauchy", "harmonic", "cauchy", "minp")
GENE_WIDE_LEVEL = 2.5e-6  # 0.05 over 20,000 genes
# These two bound the work, however large the panel.
REGIONS_PER_CLASS = 200
MOST_SAMPLES = 2000


def loadings_of(standardised: Array) -> Array:
    """A with A A' the LD matrix and orthogonal columns, so z = A x for standard normal x."""
    variants, samples = standardised.shape
    tall = variants > samples
    values, vectors = np.linalg.eigh(
        standardised.T @ standardised if tall else standardised @ standardised.T
    )
    kept = values > 1e-10 * values[-1]
    return standardised @ vectors[:, kept] if tall else vectors[:, kept] * np.sqrt(values[kept])


def chosen_regions(source: str, build: str, part: int, parts: int) -> Iterator[tuple[str, Array]]:
    """One part of the regions, which are evenly spaced within each size class above 1."""
    panel = open_panel(source)
    samples = slice(None, None, -(-panel.samples // MOST_SAMPLES))
    regions = [
        (region.region_id, variants[region.first : region.first + region.n])
        for variants, table in panel.by_chromosome(build, samples)
        for region in table.itertuples()
    ]
    classes = size_class(np.array([len(variants) for _, variants in regions]))
    chosen = []
    for members in (np.flatnonzero(classes == k) for k in range(1, len(SIZE_CLASSES))):
        count = min(len(members), REGIONS_PER_CLASS)
        chosen += [regions[members[k * len(members) // count]] for k in range(count)]
    if not chosen:
        raise UserError(f"{panel.source}: no region holds two variants. Give denser genotypes")
    chosen.sort(key=lambda region: -len(region[1]))  # so that the parts take equally long
    for name, variants in chosen[part::parts]:
        rows = [panel.standardised(batch, samples) for batch in panel.in_batches(variants)]
        yield name, loadings_of(np.concatenate(rows))


def log_p_values(p: Array) -> Array:
    """The log combined p-value of each row of p, with a row for each of METHODS."""
    evidence = Evidence.from_p(p.ravel(), np.full(len(p), p.shape[1]))
    return np.array([find_method(name, {}).run(evidence).log_p for name in METHODS])


def as_chunk(keys: Sequence[str], regions: Sequence[Sequence[Any]]) -> Chunk:
    return {key: np.array([region[k] for region in regions]) for k, key in enumerate(keys)}


def gathered(chunks: list[Chunk], keys: Sequence[str]) -> list[Array]:
    """For each key, an entry for every region. A part may have had no region."""
    return [np.concatenate([chunk[key] for chunk in chunks if len(chunk[key])]) for key in keys]


def with_size_class(table: pd.DataFrame) -> pd.DataFrame:
    classes = pd.Categorical.from_codes(size_class(table["variants"].to_numpy()), SIZE_CLASSES)
    return table.assign(region_size=classes)


def error_of_mean(errors: pd.Series) -> float:
    """The Monte Carlo error of a mean over regions, which are simulated independently."""
    return float(np.linalg.norm(errors) / len(errors))
