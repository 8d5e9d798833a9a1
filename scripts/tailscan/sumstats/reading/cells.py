"""Cutting a block of lines into the wanted columns, as text."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tailscan.errors import UserError
from tailscan.storage.text_input import BLOCK_BYTES, read_blocks
from tailscan.sumstats.reading.header import MISSING, PADDING, WHITESPACE, Header, split_line


@dataclass
class Block:
    text: bytes
    first_line: int
    lines: int


@dataclass
class Cells:
    """Columns by index, null where missing, and the lines that have the wrong number of fields."""

    columns: dict[int, pa.Array]
    malformed: list[str]


def first_block(path: Path) -> bytes:
    """The start of a file, long enough to hold a header and a sample of rows."""
    head = b""
    for block in read_blocks(path, 1 << 18):
        head += block
        if head.count(b"\n") - head.count(b"\n##") > 400 or len(head) > 1 << 23:
            break
    return head


def data_blocks(path: Path, header: Header, size: int = BLOCK_BYTES) -> Iterator[Block]:
    skip, line = header.data_offset, header.first_data_line
    for text in read_blocks(path, size):
        text, skip = text[skip:], max(0, skip - len(text))
        if not text:
            continue
        if not text.endswith(b"\n"):
            fields = split_line(text.decode(), header.separator)
            if any(fields) and len(fields) < len(header.names) and not text.startswith(b"#"):
                raise UserError(
                    f"{path}, line {line}: the last line stops after {len(fields)} of "
                    f"{len(header.names)} columns, so the file is cut off. Get it again"
                )
            text += b"\n"
        lines = int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        yield Block(text, line, lines)
        line += lines


def _single_spaced(text: bytes) -> bytes:
    data = np.frombuffer(text.replace(b"\t", b" "), np.uint8)
    after_gap = np.append(True, (data[:-1] == ord(" ")) | (data[:-1] == ord("\n")))
    return data[~((data == ord(" ")) & after_gap)].tobytes().replace(b" \n", b"\n")


def _repair(line: str, header: Header) -> list[str] | None:
    """The fields of a line that differs only in padding or trailing separators."""
    width = len(header.names)
    named = max(i for i, name in enumerate(header.names) if name) + 1
    for separator in (header.separator, WHITESPACE):
        fields = split_line(line, separator)
        if len(fields) >= named and not any(fields[width:]):
            return (fields + [""] * width)[:width]
    return None


def _parse(
    text: bytes, header: Header, wanted: list[int], quoted: bool, missing: list[str]
) -> tuple[pa.Table, list[str]]:
    irregular: list[str] = []

    def set_aside(row: csv.InvalidRow) -> str:
        irregular.append(row.text)
        return "skip"

    table = csv.read_csv(
        pa.py_buffer(text),
        csv.ReadOptions(
            column_names=list(map(str, range(len(header.names)))),
            use_threads=False,
            block_size=len(text) + 1,
        ),
        csv.ParseOptions(
            delimiter=header.separator, quote_char=quoted and '"', invalid_row_handler=set_aside
        ),
        csv.ConvertOptions(
            include_columns=list(map(str, wanted)),
            column_types={str(i): pa.string() for i in wanted},
            null_values=missing,
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )
    return table, irregular


def without_missing(column: pa.Array, missing: list[str] = MISSING) -> pa.Array:
    return pc.if_else(pc.is_in(column, pa.array(missing)), None, column)


def cut(
    path: Path, block: Block, header: Header, wanted: list[int], missing: list[str] = MISSING
) -> Cells:
    text = _single_spaced(block.text) if header.padded else block.text
    quoted = b'"' in text
    table, irregular = _parse(text, header, wanted, quoted, missing)
    if quoted and table.num_rows + len(irregular) != block.lines:
        # An open quote would swallow the lines after it without a trace.
        lines = text.split(b"\n")
        if table.num_rows + len(irregular) != sum(map(bool, lines)):
            odd = next((i for i, line in enumerate(lines) if line.count(b'"') % 2), 0)
            raise UserError(
                f"{path}, line {block.first_line + odd}: a quotation mark is not closed on its "
                "line. Remove or close it"
            )
    irregular = [line for line in irregular if line.strip(PADDING + header.separator)]
    repaired = [_repair(line, header) for line in irregular]
    rows = [fields for fields in repaired if fields]
    needs_trim = bool(rows) or b"'" in text or not text.isascii()
    needs_trim |= header.separator != WHITESPACE and b" " in text
    needs_trim |= header.separator != "\t" and b"\t" in text
    columns = {}
    for index in wanted:
        extra = [pa.array([fields[index] for fields in rows], pa.string())] if rows else []
        chunks = [*table[str(index)].chunks, *extra] or [pa.array([], pa.string())]
        column = chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
        columns[index] = (
            without_missing(pc.utf8_trim(column, PADDING), missing) if needs_trim else column
        )
    if all(column.null_count for column in columns.values()):
        columns = _without_empty_rows(columns, text, header)
    malformed = [line for line, fields in zip(irregular, repaired, strict=True) if not fields]
    return Cells(columns, malformed)


def _without_empty_rows(
    columns: dict[int, pa.Array], text: bytes, header: Header
) -> dict[int, pa.Array]:
    """Spreadsheets save a blank row as bare separators. It is no record, unlike a row of NA."""
    blank = header.separator.encode() * (len(header.names) - 1)
    count = text.split(b"\n").count(blank)
    empty = np.logical_and.reduce([column.is_null().to_numpy(False) for column in columns.values()])
    keep = np.ones(len(empty), dtype=bool)
    keep[np.flatnonzero(empty)[:count]] = False
    return {index: column.filter(keep) for index, column in columns.items()}
