"""The rows of dropped.tsv.gz."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from isal import igzip
from pyarrow import csv

from tailscan.storage.tables import CELL_BREAKERS, FORMULA_START, PLAIN_NUMBER
from tailscan.sumstats.cleaning.scratch_rows import DROPPED_COLUMNS, Integers


def compress(text: bytes) -> bytes:
    return igzip.compress(text, compresslevel=1, mtime=0)


def malformed_as_dropped(lines: list[str]) -> pa.RecordBatch:
    cells = {"reason": ["wrong_number_of_columns"] * len(lines), "value": [x[:200] for x in lines]}
    empty = [None] * len(lines)
    return pa.record_batch({n: pa.array(cells.get(n, empty), pa.string()) for n in DROPPED_COLUMNS})


def variants_as_dropped(rows: pa.RecordBatch, chromosomes: pa.Array, reason: str) -> pa.RecordBatch:
    names = [rows[name] for name in ("id", "effect_allele", "other_allele")]
    value = pc.binary_join_element_wise("neglog10p", rows["neglog10p"].cast(pa.string()), "=")
    columns = [pa.repeat(reason, len(rows)), chromosomes, rows["pos"].cast(pa.string())]
    return pa.record_batch([*columns, *names, value], names=DROPPED_COLUMNS)


def _safe_cells(column: pa.Array) -> pa.Array:
    column = pc.replace_substring_regex(column, CELL_BREAKERS, " ")
    risky = pc.match_substring_regex(column, FORMULA_START)
    if not pc.any(risky).as_py():
        return column
    risky = pc.and_not(risky, pc.match_substring_regex(column, PLAIN_NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", column, ""), column)


def dropped_gzip(parts: list[tuple[pa.RecordBatch, Integers]]) -> bytes:
    """Each part is some rows, and the rank of each one's chromosome."""
    rows = pa.concat_batches([batch for batch, _ in parts])
    rows = rows.append_column("rank", pa.array(np.concatenate([ranks for _, ranks in parts])))
    rows = rows.append_column("digits", pc.binary_length(rows["pos"]))
    keys = ["rank", "reason", "chrom", "digits", *DROPPED_COLUMNS[2:]]
    rows = rows.sort_by([(key, "ascending") for key in keys])
    table = pa.table({name: _safe_cells(rows[name]) for name in DROPPED_COLUMNS})
    sink = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    csv.write_csv(table, sink, options)
    return compress(sink.getvalue().to_pybytes())
