"""The layout of a table of genes by properties: its separator, header and rows of text."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from tailscan.errors import UserError
from tailscan.storage.text_input import read_lines

MAX_COLUMNS = 10_000
_HEAD_LINES = 50
Line = tuple[int, str]


class Row(NamedTuple):
    """Its cells stay joined, by tabs: a Python string for each would take most of the time."""

    line: int
    text: str

    def cell(self, column: int) -> str:
        return self.text.split("\t", column + 1)[column].strip()


@dataclass(frozen=True)
class TextTable:
    """Each row has as many cells as the header."""

    header: list[str]
    rows: Iterator[Row]
    annotations: int = 0  # columns after the first that the format says are no data


def _tabbed(path: Path, line: Line, separator: str) -> str:
    """The line without its quotes, and with tabs between its cells."""
    number, text = line
    if separator != "\t":
        text = " ".join(text.split()) if separator == " " else text.replace("\t", " ")
    if '"' not in text:
        return text.replace(separator, "\t")
    quoted_to = text.find(separator, text.rindex('"')) % (len(text) + 1)
    try:
        cells = next(csv.reader([text[:quoted_to]], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise UserError(f"{path}, line {number}: {error}. Save the table again") from None
    quoted = "\t".join(cell.replace("\t", " ") for cell in cells)
    return quoted + text[quoted_to:].replace(separator, "\t")


def _cells(path: Path, line: Line, separator: str) -> list[str]:
    return _tabbed(path, line, separator).split("\t")


def _separator(lines: list[Line]) -> str:
    """Judged without the top lines, which may be a title."""
    body = [re.sub(r'"[^"]*"', "", text) for _, text in lines[len(lines) // 2 :]]
    return next((s for s in "\t;,|" if 2 * sum(s in text for text in body) > len(body)), " ")


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _rows(path: Path, lines: Iterator[Line], separator: str, header: list[str]) -> Iterator[Row]:
    width, heading = len(header), "\t".join(header)
    for line in lines:
        if line[1].startswith("#") and not line[1].startswith("#N/A"):
            continue
        text = _tabbed(path, line, separator)
        if not text.strip() or text == heading:
            continue
        if (count := text.count("\t") + 1) != width:
            cells = text.split("\t")
            if count < width or _filled(cells[width:]):
                raise UserError(
                    f"{path}, line {line[0]}: {count:,} fields, but the header has {width:,}. "
                    "Give every row a field for each column, with NA where there is no value"
                )
            text = "\t".join(cells[:width])
        yield Row(line[0], text)


def _gct(path: Path, lines: Iterator[Line]) -> TextTable:
    """Version 1.2 has a Description column; 1.3 says how many such columns and rows it has."""
    top = list(islice(lines, 2))
    sizes = re.findall(r"[^\s,;]+", top[0][1]) if len(top) == 2 else []
    if len(sizes) not in (2, 4) or not all(re.fullmatch(r"[0-9]{1,9}", n) for n in sizes):
        raise UserError(f"{path}, line 2: a GCT file gives its numbers of rows and columns here")
    declared, columns, annotations, extra_rows = [*map(int, sizes), 1, 0][:4]
    separator = _separator(top[1:])
    header = _cells(path, top[1], separator)
    while header and not header[-1].strip():
        header.pop()
    if len(header) != 1 + annotations + columns:
        raise UserError(
            f"{path}: line 2 promises {columns:,} columns of data, but the header has "
            f"{len(header) - 1 - annotations:,}. Correct line 2"
        )

    def counted() -> Iterator[Row]:
        count = 0
        for row in _rows(path, islice(lines, extra_rows, None), separator, header):
            count += 1
            yield row
        if count != declared:
            raise UserError(
                f"{path}: line 2 promises {declared:,} rows, but there are {count:,}. "
                "Copy the file again if it is cut off, or else correct line 2"
            )

    return TextTable(header, counted(), annotations)


def _plain(path: Path, lines: Iterator[Line]) -> TextTable:
    head = list(islice(lines, _HEAD_LINES))
    separator = _separator(head)
    cells = [_cells(path, line, separator) for line in head]
    remarks = [text.startswith(("#", "sep=")) for _, text in head]
    widths = sorted(len(row) for row, remark in zip(cells, remarks, strict=True) if not remark)
    width = widths[len(widths) // 2] if widths else 0

    def is_header(number: int) -> bool:
        row = cells[number]
        if remarks[number]:  # '#gene ...' may be the header, if nothing else can be
            after = cells[number + 1] if number + 1 < len(head) and not remarks[number + 1] else []
            has_numbers = any(re.fullmatch(r"-?\d*[.,]?\d+", cell) for cell in after[1:])
            return len(row) == _filled(row) == width and has_numbers and row[0] != "#"
        if _filled(row) == 1:  # a title, unless it names the only property
            return width == 2 and (len(row) == 2 and not row[0].strip())
        return _filled(row) > 1

    top = next(filter(is_header, range(len(head))), None)
    if top is None or top == len(head) - 1 or width < 2:
        raise UserError(
            f"{path}: this is not a table of genes by properties. It needs a header, and then a "
            "row for each gene: its identifier and numbers, separated by tabs or commas"
        )
    header, below = cells[top], cells[top + 1]
    if len(below) == len(header) + 1 and below[-1].strip():  # R gives row names no heading
        header = ["", *header]
    while not header[-1].strip() and not any(_filled(r[len(header) - 1 :]) for r in cells[top:]):
        header = header[:-1]
    return TextTable(header, _rows(path, chain(head[top + 1 :], lines), separator, header))


def open_table(path: Path) -> TextTable:
    lines = read_lines(path)
    first = list(islice(lines, 1))
    if first and re.fullmatch(r"#1\.[23][\s,;]*", first[0][1]):
        table = _gct(path, lines)
    else:
        table = _plain(path, chain(first, lines))
    if len(table.header) > MAX_COLUMNS:
        raise UserError(
            f"{path}: {len(table.header):,} columns is past the limit of {MAX_COLUMNS:,}. "
            "Genes must be the rows; average single cells or samples by type first"
        )
    return table
