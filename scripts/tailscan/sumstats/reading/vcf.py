"""GWAS-VCF keeps a study's numbers inside one column, in the order that FORMAT gives."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.errors import UserError
from tailscan.sumstats.reading.cells import without_missing
from tailscan.sumstats.reading.layouts import listing, named_column

FIELDS = ["LP", "ES", "SE", "AF", "SS", "EZ", "SI"]
FORMAT_COLUMN = 8


def sample_column(path: Path, names: list[str], wanted: str | None) -> int:
    samples = names[FORMAT_COLUMN + 1 :]
    if wanted is not None:
        return FORMAT_COLUMN + 1 + named_column(path, samples, wanted, "columns.sample")
    if len(samples) != 1:
        raise UserError(
            f"{path}: the VCF holds {len(samples)} studies ({listing(samples)}). "
            "Choose one with --column sample=NAME, or under 'columns' in the config"
        )
    return FORMAT_COLUMN + 1


def unpack(formats: pa.Array, sample: pa.Array, keys: list[str]) -> dict[str, pa.Array]:
    """The named FORMAT fields as columns. Rows may differ in FORMAT, and omit trailing fields."""
    encoded = formats.fill_null("").dictionary_encode()
    orders = [text.split(":") for text in encoded.dictionary.to_pylist()]
    pieces = pc.split_pattern(sample.fill_null(""), ":")
    offsets = pieces.offsets.to_numpy()
    columns = {}
    for key in keys:
        slots = np.array([order.index(key) if key in order else -1 for order in orders], dtype=int)
        slot = slots[encoded.indices.to_numpy()]
        absent = (slot < 0) | (slot >= np.diff(offsets))
        columns[key] = without_missing(
            pieces.values.take(pa.array(offsets[:-1] + slot, mask=absent))
        )
    return columns
