"""Finding a table's header line and separator from its first block."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tailscan.errors import UserError
from tailscan.sumstats.reading.column_names import known_names, name_key, without_build

MAX_COLUMNS = 10_000
WHITESPACE = " "
PADDING = " \t\"'\N{NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
_SEPARATORS = ("\t", ",", ";", "|", WHITESPACE)
_TITLE_LINES = 200
_SAMPLE_ROWS = 200
_MISSING = (
    r". - ? NA N/A #N/A #NA <NA> NaN -NaN NULL None NR missing \N #NUM! #DIV/0! #VALUE! NA_real_ "
    "1.#QNAN -1.#IND"
)
MISSING = sorted(
    {"", *(form for w in _MISSING.split() for form in (w, w.lower(), w.upper(), w.title()))}
)


@dataclass(frozen=True)
class Header:
    names: list[str]
    separator: str
    padded: bool
    preamble: list[str]
    sample: list[list[str]]
    data_offset: int

    def sampled(self, index: int) -> list[str]:
        """A column's first values, less the missing ones."""
        cells = (row[index] for row in self.sample if index < len(row))
        return [cell for cell in cells if cell not in MISSING]

    @property
    def first_data_line(self) -> int:
        return len(self.preamble) + 2


class _Candidate(NamedTuple):
    """A line and a separator, ordered by how well they would do as the header."""

    plausible: bool
    known_names: int
    fit: int
    earliness: int
    preference: int


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        fields = re.findall(r'"[^"]*"|[^ \t]+', line)
    elif '"' in line and len(line) < csv.field_size_limit():
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        fields = line.split(separator)
    return [field.strip(PADDING) for field in fields]


def _is_content(line: str) -> bool:
    return bool(line.strip(PADDING + ",;|")) and not line.startswith("##")


def _header_fields(line: str, separator: str) -> list[str]:
    return split_line(re.sub(r"^# +", "", line), separator)


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _fit(names: list[str], rows: list[list[str]]) -> int:
    """2 if the rows are as wide as the header, 1 if one field off, else 0."""
    return max(0, 2 - abs(_usual_width(rows) - len(names))) if rows else 2


def _reconcile(path: Path, line: int, names: list[str], rows: list[list[str]]) -> list[str]:
    """Column names for rows that have a trailing separator or R's row names."""
    width = _usual_width(rows) if rows else len(names)
    rows = [row for row in rows if len(row) == width]
    if width > len(names) and not any(any(row[len(names) :]) for row in rows):
        return names + [""] * (width - len(names))
    if width < len(names) and not any(names[width:]):
        return names[:width]
    if width == len(names) + 1:
        labels = [row[0] for row in rows]
        if len(set(labels)) == len(labels) > 1 and all(label.isdigit() for label in labels):
            return ["", *names]
    if width != len(names) and len(rows) > 1:
        raise UserError(
            f"{path}, line {line}: the header has {len(names)} columns but the rows have {width}. "
            "Give every column a name, and do not use the separator inside values "
            "(such as decimal commas in a comma-separated file)"
        )
    return names


def find_header(path: Path, block: bytes, expected: Iterable[str] = ()) -> Header:
    """The line that names the most known columns and is as wide as the rows below it."""
    lines = block.decode().split("\n")
    content = [i for i, line in enumerate(lines) if _is_content(line)][
        : _TITLE_LINES + _SAMPLE_ROWS
    ]
    if not content:
        raise UserError(f"{path}: the file is empty or holds only comments")
    known = known_names() | {name_key(name) for name in expected}

    def rows_after(place: int, separator: str, count: int) -> list[list[str]]:
        following = (lines[i] for i in content[place + 1 : place + 1 + count])
        return [split_line(line, separator) for line in following if not line.startswith("#")]

    candidates: list[_Candidate] = []
    for place, index in enumerate(content[:_TITLE_LINES]):
        if place > 3 and candidates and max(candidates).plausible:
            break
        for rank, separator in enumerate(_SEPARATORS):
            names = _header_fields(lines[index], separator)
            if len(names) > MAX_COLUMNS:
                raise UserError(
                    f"{path}, line {index + 1}: {len(names):,} columns is past the limit of "
                    f"{MAX_COLUMNS:,}. Keep only the columns of one trait"
                )
            score = len({key for n in names for key in (name_key(n), without_build(n)[0])} & known)
            if len(names) > 1 and (score or (place == 0 and re.search("[A-Za-z]", names[0]))):
                fit = _fit(names, rows_after(place, separator, 30))
                candidates.append(_Candidate(score > 1 and fit > 0, score, fit, -place, -rank))
    if not candidates:
        raise UserError(
            f"{path}, line {content[0] + 1}: no header line with column names found. "
            "Add one, such as: CHR POS P"
        )
    best = max(candidates)
    place, separator = -best.earliness, _SEPARATORS[-best.preference]
    index = content[place]
    rows = rows_after(place, separator, _SAMPLE_ROWS)
    names = _reconcile(path, index + 1, _header_fields(lines[index], separator), rows)
    shown = [lines[i] for i in content[place + 1 : place + 1 + _SAMPLE_ROWS]]
    padded = separator == WHITESPACE and any(
        "\t" in line or line.count(" ") != len(names) - 1 for line in shown
    )
    offset = len("\n".join(lines[: index + 1]).encode()) + 1
    return Header(names, separator, padded, lines[:index], rows, offset)
