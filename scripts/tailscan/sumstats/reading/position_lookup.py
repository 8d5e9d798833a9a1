"""Positions by variant ID, from a .bim, a .pvar or a table with a header."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.errors import UserError
from tailscan.sumstats.reading.cells import cut, data_blocks, first_block
from tailscan.sumstats.reading.column_names import without_build
from tailscan.sumstats.reading.header import WHITESPACE, Header, find_header, split_line
from tailscan.sumstats.reading.layouts import assign_roles
from tailscan.sumstats.reading.metadata import build_in_preamble


class PositionLookup:
    def __init__(self, path: Path, build: str) -> None:
        header, wanted = self._locate_columns(path, build)
        tables = []
        for block in data_blocks(path, header):
            cells = cut(path, block, header, sorted(set(wanted.values())))
            if cells.malformed:
                raise UserError(
                    f"{path}: the line {cells.malformed[0][:80]!r} has the wrong number of "
                    "columns. Correct or remove it"
                )
            tables.append(pa.table({role: cells.columns[i] for role, i in wanted.items()}))
        if not tables:
            raise UserError(f"{path}: the file has a header but no variants")
        table = pa.concat_tables(tables).drop_null()
        table = table.set_column(0, "id", pc.ascii_lower(table["id"]))
        # An ID listed at two places is ambiguous, and stays unplaced.
        places = table.group_by(["id", "chrom", "pos"], use_threads=False).aggregate([])
        ids = np.array(places["id"].combine_chunks().to_numpy(zero_copy_only=False))
        hashes = np.fromiter(map(hash, ids), np.int64, len(ids))
        order = np.argsort(hashes)
        repeated = np.diff(hashes[order]) == 0
        order = order[~(np.append(repeated, False) | np.append(False, repeated))[: len(order)]]
        self._hashes = np.append(hashes[order], np.iinfo(np.int64).max)
        missing = pa.table({name: pa.nulls(1, pa.string()) for name in places.column_names})
        self._places = pa.concat_tables([places.take(order), missing]).combine_chunks()
        self._path, self._wanted = path, wanted
        label = without_build(header.names[wanted["pos"]])[1] if header.data_offset else None
        self.stated_build = label or build_in_preamble(header.preamble)

    def serves(self, build: str) -> bool:
        """False if the file has other columns for that build."""
        return self._locate_columns(self._path, build)[1] == self._wanted

    @staticmethod
    def _locate_columns(path: Path, build: str) -> tuple[Header, dict[str, int]]:
        head = first_block(path)
        line = head.split(b"\n", 1)[0].decode()
        fields = split_line(line, WHITESPACE)
        if len(fields) in (4, 6) and fields[3].lstrip("-").isdigit() and not line.startswith("#"):
            separator = "\t" if line.count("\t") == len(fields) - 1 else WHITESPACE
            bim = Header(fields, separator, separator == WHITESPACE, [], [], 0)
            return bim, {"id": 1, "chrom": 0, "pos": 3}
        header = find_header(path, head)
        layout = assign_roles(path, header.names, header.sample, build, {"p": None})
        if not layout.has("id", "chrom", "pos"):
            raise UserError(
                f"{path}: positions must be a .bim, a .pvar, or a table of SNP, CHR and POS"
            )
        return header, {role: layout.roles[role] for role in ("id", "chrom", "pos")}

    def place(self, ids: pa.Array) -> dict[str, pa.Array]:
        ids = pc.ascii_lower(ids)
        hashes = np.fromiter(map(hash, ids.to_numpy(zero_copy_only=False)), np.int64, len(ids))
        rows = self._places.take(np.searchsorted(self._hashes, hashes))
        found = pc.equal(rows["id"], ids)
        return {r: pc.if_else(found, rows[r], None).combine_chunks() for r in ("chrom", "pos")}
