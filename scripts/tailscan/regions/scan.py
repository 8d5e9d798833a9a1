"""Every method's p-value for every region of one chromosome."""

from typing import Any

import numpy as np
import pyarrow as pa

from tailscan.genome.assemblies import MAX_POSITION
from tailscan.regions.assign import count_covered, locate, members
from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.flags import LARGE_GROUP, cauchy_cancelled
from tailscan.stats.methods import method_of
from tailscan.sumstats.cleaning.p_origin import BOUNDED, FLOORED

# Wide windows put one variant in many regions; batches keep the memory flat.
_BATCH_VARIANTS = 1 << 21


def maf_weights(maf: Array, a: float, b: float) -> Array:
    """ACAT-V's weights (Liu et al. 2019): the squared Beta density times MAF (1 - MAF)."""
    log_weights = (2 * a - 1) * np.log(maf) + (2 * b - 1) * np.log1p(-maf)
    return np.maximum(np.exp(log_weights - log_weights.max()), 1e-300)


def _scan_batch(
    variants: pa.Table, weights: Array | None, first: Array, counts: Array, settings: dict[str, Any]
) -> dict[str, Array]:
    rows = members(first, counts)
    x = variants["neglog10p"].to_numpy()[rows]
    evidence = Evidence.from_neglog10p(x, counts)
    strongest = evidence.largest(x)
    at_peak = np.flatnonzero(x == evidence.spread(strongest))
    marks = variants["mark"].to_numpy()[rows]
    weights = None if weights is None else weights[rows]
    columns = {
        "lead": rows[at_peak[np.searchsorted(at_peak, evidence.starts)]],
        "lead_neglog10p": strongest,
        "large": counts > LARGE_GROUP,
        "cauchy_cancelled": cauchy_cancelled(evidence, weights),
        "floored_p": evidence.largest((marks == FLOORED) | (marks == BOUNDED)),
    }
    for spec in settings["methods"]:
        outcome = method_of(spec).run(evidence, weights, settings["calibration"], settings["seed"])
        columns[f"neglog10p_{spec['label']}"] = outcome.neglog10p
        columns[f"calibration_{spec['label']}"] = outcome.calibration
    return columns


def scan_chromosome(variants: pa.Table, regions: pa.Table, settings: dict[str, Any]) -> pa.Table:
    """The regions that hold a variant, with their results. Variants are sorted by position."""
    positions = variants["pos"].to_numpy()
    starts, ends = (regions[name].to_numpy().astype(positions.dtype) for name in ("start", "end"))
    first, counts = locate(positions, starts, ends)
    tested = np.flatnonzero(counts)
    if not len(tested):
        return pa.table({})
    first, counts = first[tested], counts[tested]
    weights = variants["weight"].to_numpy() if "weight" in variants.column_names else None
    if weights is not None and settings["weights"]["scheme"] == "maf":
        weights = maf_weights(weights, *settings["weights"]["beta"])
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH_VARIANTS)) + 1
    batches = [
        _scan_batch(variants, weights, batch_first, batch_counts, settings)
        for batch_first, batch_counts in zip(
            np.split(first, cuts), np.split(counts, cuts), strict=True
        )
    ]
    results = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    lead = results.pop("lead")
    regions = regions.take(tested)
    columns = {name: regions[name] for name in regions.column_names}
    # Where a chromosome's length is unknown, its last region ends with the last variant.
    columns["end"] = np.where(ends[tested] == MAX_POSITION, positions[-1], ends[tested])
    columns |= {
        "n_variants": counts,
        "lead_id": variants["id"].take(lead),
        "lead_pos": positions[lead],
    }
    return pa.table(columns | results, metadata={"covered": str(count_covered(first, counts))})
