"""QC's second pass: one chromosome from the store to its final file."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from isal import igzip
from pyarrow import csv

from tailscan.storage.tables import CELL_BREAKERS, FORMULA_START, PLAIN_NUMBER
from tailscan.sumstats.checks.p_distribution import Distribution
from tailscan.sumstats.cleaning.duplicates import Indices, sort_and_deduplicate
from tailscan.sumstats.cleaning.p_origin import FLOORED
from tailscan.sumstats.cleaning.scratch_rows import DROPPED_COLUMNS, Store


@dataclass
class Finished:
    distribution: Distribution = field(default_factory=Distribution)
    dropped: Counter[str] = field(default_factory=Counter)
    marks: Counter[int] = field(default_factory=Counter)
    dropped_gzip: bytes = b""
    variants: pa.RecordBatch | None = None


def compress(text: bytes) -> bytes:
    return igzip.compress(text, compresslevel=1, mtime=0)


def _as_dropped(batch: pa.RecordBatch, rows: Indices, chrom: str, reason: str) -> pa.RecordBatch:
    part = batch.take(rows)
    constants = [pa.repeat(text, len(rows)) for text in (reason, chrom)]
    names = [part[name] for name in ("id", "effect_allele", "other_allele")]
    value = pc.binary_join_element_wise("neglog10p", part["neglog10p"].cast(pa.string()), "=")
    columns = [*constants, part["pos"].cast(pa.string()), *names, value]
    return pa.record_batch(columns, names=DROPPED_COLUMNS)


def _safe_cells(column: pa.Array) -> pa.Array:
    column = pc.replace_substring_regex(column, CELL_BREAKERS, " ")
    risky = pc.match_substring_regex(column, FORMULA_START)
    if not pc.any(risky).as_py():
        return column
    risky = pc.and_not(risky, pc.match_substring_regex(column, PLAIN_NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", column, ""), column)


def _dropped_gzip(batches: list[pa.RecordBatch]) -> bytes:
    rows = pa.concat_batches(batches)
    rows = rows.append_column("digits", pc.binary_length(rows["pos"]))
    keys = ["reason", "chrom", "digits", *DROPPED_COLUMNS[2:]]
    rows = rows.sort_by([(key, "ascending") for key in keys])
    table = pa.table({name: _safe_cells(rows[name]) for name in DROPPED_COLUMNS})
    sink = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    csv.write_csv(table, sink, options)
    return compress(sink.getvalue().to_pybytes())


def finish_chromosome(store: Store, chrom: str, floor: float, keep: bool) -> Finished:
    result = Finished()
    dropped = [batch for batch in [store.load("dropped", chrom)] if batch is not None]
    if (batch := store.load("variants", chrom)) is not None:
        kept, copies, conflicts = sort_and_deduplicate(batch)
        for reason, rows in (("duplicate", copies), ("conflicting_duplicate", conflicts)):
            if len(rows):
                result.dropped[reason] = len(rows)
                dropped.append(_as_dropped(batch, rows, chrom, reason))
        x, marks = batch["neglog10p"].to_numpy()[kept], batch["mark"].to_numpy()[kept]
        marks[np.isinf(x)] = FLOORED
        x[marks == FLOORED] = floor
        result.distribution = Distribution(x)
        result.marks = Counter(dict(enumerate(np.bincount(marks).tolist())))
        if keep and len(kept):
            names = ["pos", "id", "effect_allele", "other_allele", "weight"]
            names = [name for name in names if name in batch.schema.names]
            columns = {name: batch[name].take(kept) for name in names}
            result.variants = pa.record_batch({**columns, "neglog10p": x, "mark": marks})
    if dropped:
        result.dropped_gzip = _dropped_gzip(dropped)
    return result
