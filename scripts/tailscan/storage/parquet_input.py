"""A Parquet file as tab-separated text, so that one reader serves both."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from tailscan.errors import UserError
from tailscan.storage.tables import CELL_BREAKERS

_BYTES_PER_CELL = 10


def _as_text(column: pa.Array) -> pa.Array:
    """Numbers keep every digit. A list is joined by commas; other nested values are left out."""
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        if pa.types.is_nested(column.type.value_type):
            return pa.nulls(len(column), pa.string())
        column = pc.binary_join(column.cast(pa.list_(pa.string())), ",")
    elif pa.types.is_nested(column.type):
        return pa.nulls(len(column), pa.string())
    text = column.cast(pa.string())
    if pa.types.is_primitive(column.type):
        return text
    return pc.replace_substring_regex(text, CELL_BREAKERS, " ")


def _lines(columns: list[pa.Array]) -> bytes:
    cells = [_as_text(column).fill_null("NA") for column in columns]
    rows = pc.binary_join_element_wise(*cells, "\t")
    whole = pa.ListArray.from_arrays([0, len(rows)], rows)
    return pc.binary_join(whole, "\n")[0].as_buffer().to_pybytes() + b"\n"


def parquet_as_text(path: Path, raw: Any, size: int) -> Iterator[bytes]:
    try:
        file = parquet.ParquetFile(raw)
        names = file.schema_arrow.names
        yield _lines([pa.array([name]) for name in names])
        rows = max(1, size // (_BYTES_PER_CELL * len(names)))
        for batch in file.iter_batches(rows, use_threads=False):
            yield _lines(batch.columns)
    except pa.ArrowException as error:
        raise UserError(
            f"{path}: the Parquet file is cut off or damaged ({str(error)[:200]}). "
            "Download it again, or export it as tab-separated text"
        ) from None
