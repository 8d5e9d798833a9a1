"""Sorting one chromosome and removing duplicates, with a result that ignores the rows' order."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailscan.sumstats.reading.numbers import Mask, as_mask

Indices = NDArray[Any]


def _identity(tied: pa.RecordBatch) -> tuple[pa.Array, Mask]:
    """Text that is equal for rows of one variant, and whether a row has both its alleles."""
    first, second = (
        pc.ascii_upper(tied[c].fill_null("")) for c in ("effect_allele", "other_allele")
    )
    lengths = [pc.binary_length(allele).to_numpy() for allele in (first, second)]
    has_alleles = (lengths[0] > 0) & (lengths[1] > 0)
    # A/G and G/A are one SNP, but A/AT and AT/A are an insertion and a deletion.
    swap = (lengths[0] == lengths[1]) & as_mask(pc.greater(first, second))
    first, second = pc.if_else(swap, second, first), pc.if_else(swap, first, second)
    name = pc.if_else(has_alleles, "", tied["id"].fill_null(""))
    rest = pc.ascii_upper(tied["rest"].fill_null(""))
    return pc.binary_join_element_wise(first, second, rest, name, "\t"), has_alleles


def _same_as_previous(column: pa.Array) -> Mask:
    return np.append(False, as_mask(pc.equal(column[1:], column[:-1])))


def sort_and_deduplicate(batch: pa.RecordBatch) -> tuple[Indices, Indices, Indices]:
    """Row indices: those kept, in position order; identical copies; and rows that conflict."""
    positions = batch["pos"].to_numpy()
    order = np.sort(positions.astype(np.int64) << 32 | np.arange(len(positions))) & 0xFFFFFFFF
    repeats = np.diff(positions[order]) == 0
    slots = np.flatnonzero(np.append(repeats, False) | np.append(False, repeats))
    if not len(slots):
        return order, slots, slots
    tied = batch.take(order[slots])
    identity, has_alleles = _identity(tied)
    values = ["neglog10p", *(["weight"] if "weight" in batch.schema.names else [])]
    keys = ["pos", "identity", *values, "id", "mark", "effect_allele", "other_allele"]
    tied = tied.append_column("identity", identity)
    ranked = pc.sort_indices(tied, [(key, "ascending") for key in keys]).to_numpy()
    tied, order[slots] = tied.take(ranked), order[slots][ranked]
    same_variant = _same_as_previous(tied["pos"]) & _same_as_previous(tied["identity"])
    copy = same_variant & np.logical_and.reduce([_same_as_previous(tied[c]) for c in values])
    variant = np.cumsum(~same_variant)
    disputed = np.bincount(variant, same_variant & ~copy & has_alleles[ranked])[variant] > 0
    keep = np.ones(len(order), dtype=bool)
    keep[slots[copy | disputed]] = False
    return order[keep], order[slots[copy & ~disputed]], order[slots[disputed]]
