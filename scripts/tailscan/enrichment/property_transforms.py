"""What is done to a property table's values before the test."""

from pathlib import Path

import numpy as np

from tailscan.enrichment.gene_scores import normal_scores
from tailscan.enrichment.property_tables import PropertyTable
from tailscan.errors import UserError
from tailscan.stats.evidence import Array

TPM_CAP = 50
DESCRIPTIONS = {
    "tpm": f"capped at {TPM_CAP}, then log2(x + 1)",
    "log2": "log2(x + 1)",
    "rank": "rank-normalised by column",
    "none": "used as they are",
}


def suited_transform(values: Array) -> str:
    """Logarithms, shares and scores stay below the cap or go below 0. Most TPMs stay below it."""
    above = np.count_nonzero(values > TPM_CAP)
    if not above or (values < 0).any():
        return "none"
    return "tpm" if 3 * above <= np.count_nonzero(values >= 0) else "log2"


def transform(path: Path, table: PropertyTable, kind: str) -> str:
    """In place. It returns the transform's name, which for 'auto' the values decide."""
    values = table.values
    kind = suited_transform(values) if kind == "auto" else kind
    if kind == "rank":
        for row in values:
            present = ~np.isnan(row)
            row[present] = normal_scores(row[present])
    elif kind != "none":
        if (negative := (values < 0).any(axis=1)).any():
            raise UserError(
                f"{path}: the column {table.names[negative.argmax()]!r} has negative values, "
                f"which the transform {kind} cannot take. Give --property-transform none or rank"
            )
        if kind == "tpm":
            np.minimum(values, TPM_CAP, out=values)
        np.log2(np.add(values, 1, out=values), out=values)
    return kind
