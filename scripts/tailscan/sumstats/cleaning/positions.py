"""Each variant's chromosome and position: from columns, from its ID, or from a lookup file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailscan.errors import UserError
from tailscan.genome.assemblies import AMBIGUOUS_CODE, Genome
from tailscan.sumstats.reading.cells import cut, data_blocks, first_block
from tailscan.sumstats.reading.header import WHITESPACE, Header, find_header, split_line
from tailscan.sumstats.reading.layouts import assign_roles
from tailscan.sumstats.reading.numbers import Floats

POSITION_IN_ID = (
    r"^(?P<chrom>NC_\d+\.\d+|[^:_\s-]+|[^:\s]+)[:_-](?P<pos>\d+)"
    r"(?:[:_-](?P<other_allele>[A-Za-z]+)[:_/-](?P<effect_allele>[A-Za-z]+|<[^>]*>))?(?:[:_;,\[-]|$)"
)
_FIRST_PSEUDOAUTOSOMAL_BASE = {"GRCh38": 10_001, "NCBI36": 1}


def parts_of_id(ids: pa.Array) -> dict[str, pa.Array]:
    """chrom, pos and alleles of IDs such as 1:12345:A:G; null where the ID has another form."""
    parts = pc.extract_regex(ids, POSITION_IN_ID)
    return {field.name: pc.struct_field(parts, field.name) for field in parts.type}


@dataclass
class Chromosomes:
    """`codes` index `names`; -1 is not a chromosome of the build."""

    codes: NDArray[np.int32]
    names: list[str]
    spellings: list[str]


def read_chromosomes(
    column: pa.Array, positions: Floats, genome: Genome, code_25: str | None
) -> Chromosomes:
    encoded = column.dictionary_encode()
    spellings = encoded.dictionary.to_pylist()
    standard = [genome.chromosome(text) for text in spellings]
    names = list(dict.fromkeys(filter(None, standard)))
    ambiguous = genome.is_human and AMBIGUOUS_CODE in names
    names += [name for name in ("X", "MT") if ambiguous and name not in names]
    number = {name: code for code, name in enumerate(names)}
    lookup = np.array([number[name] if name else -1 for name in (*standard, None)], dtype=np.int32)
    codes = lookup[encoded.indices.fill_null(-1).to_numpy()]
    if ambiguous:
        rows = codes == number[AMBIGUOUS_CODE]
        # With no convention to go by, the position decides: MT ends before most of PAR1 begins.
        could_be_mt = positions[rows] <= genome.lengths["MT"]
        could_be_x = positions[rows] >= _FIRST_PSEUDOAUTOSOMAL_BASE.get(genome.build, 60_001)
        guess = np.where(could_be_mt, np.where(could_be_x, -1, number["MT"]), number["X"])
        codes[rows] = number[code_25] if code_25 else guess
    return Chromosomes(codes, names, spellings)


class PositionLookup:
    """Positions by variant ID, from a .bim, a .pvar or a table with a header."""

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
        self.preamble = header.preamble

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
