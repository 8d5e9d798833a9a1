"""Numbers that share one column: a GWAS-VCF's sample, and REGENIE's KEY=value pairs.

Each becomes a column of its own, numbered after the header's.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.errors import UserError
from tailscan.sumstats.reading.cells import without_missing
from tailscan.sumstats.reading.column_names import listing, named_column
from tailscan.sumstats.reading.header import Header
from tailscan.sumstats.reading.layouts import Layout, recognise

FIELDS = ["LP", "ES", "SE", "AF", "SS", "EZ", "SI"]
FORMAT_COLUMN = 8


class Packing(NamedTuple):
    """All the columns' names; those that hold fields; and how to get named fields from them."""

    names: list[str]
    holders: list[int]
    unpack: Callable[[list[pa.Array], list[str]], dict[str, pa.Array]]


def _sample_column(path: Path, names: list[str], wanted: str | None) -> int:
    samples = names[FORMAT_COLUMN + 1 :]
    if wanted is not None:
        return FORMAT_COLUMN + 1 + named_column(path, samples, wanted, "columns.sample")
    if len(samples) != 1:
        raise UserError(
            f"{path}: the VCF holds {len(samples)} studies ({listing(samples)}). "
            "Choose one with --column sample=NAME, or under 'columns' in the config"
        )
    return FORMAT_COLUMN + 1


def _vcf_fields(holders: list[pa.Array], keys: list[str]) -> dict[str, pa.Array]:
    """The named FORMAT fields as columns. Rows may differ in FORMAT, and omit trailing fields."""
    formats, sample = holders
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


def _keyed_fields(holders: list[pa.Array], names: list[str]) -> dict[str, pa.Array]:
    patterns = {name: f"(?:^|;){name.rpartition('.')[2]}=(?P<value>[^;]*)" for name in names}
    return {
        name: without_missing(pc.struct_field(pc.extract_regex(holders[0], pattern), "value"))
        for name, pattern in patterns.items()
    }


def find_packing(path: Path, header: Header, study: str | None, named: list[str]) -> Packing:
    """`study` picks among a VCF's samples, and `named` are the columns that settings ask for."""
    names, facts = header.names, recognise(header.names)
    if facts["name"] == "GWAS-VCF":
        sample = _sample_column(path, names, study)
        declared = re.findall(r"##FORMAT=<ID=(\w+)", "\n".join(header.preamble))
        keys = dict.fromkeys([*declared, *":".join(header.sampled(FORMAT_COLUMN)).split(":")])
        fields = [key for key in keys if key in (*FIELDS, *named)]
        # The study's own name must not be taken for a role.
        unnamed = [""] * (len(names) - FORMAT_COLUMN - 1)
        names = [*names[: FORMAT_COLUMN + 1], *unnamed, *fields]
        return Packing(names, [FORMAT_COLUMN, sample], _vcf_fields)
    if "packed_in" in facts:
        holder = Layout({}, names).find([facts["packed_in"]])[0]
        used = set(re.findall(r"(\w+)=", ";".join(header.sampled(holder))))
        fields = [f"{names[holder]}.{key}" for key in facts["packed_keys"] if key in used]
        return Packing([*names, *fields], [holder], _keyed_fields)
    return Packing(names, [], _keyed_fields)
