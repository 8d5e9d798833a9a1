"""A gene file as comments, a header, and numbered rows of fields."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from tailscan.errors import UserError
from tailscan.regions.gene_files.cells import are_numbers
from tailscan.regions.genes import Gene
from tailscan.storage.text_input import read_lines

SPACES = " "
_SAMPLE_LINES = 500
_MAX_COMMENTS = 10_000
_MAX_LINES_ABOVE = 10
_COMMENT_STARTS = ("#", '"#', "track ", "track\t", "browser ")
_STARTS_WITH_CHROMOSOME = re.compile(r'\s*"?(chr)?(\d{1,2}|[XY]|MT?)([\s,;"]|$)', re.I)


class Row(NamedTuple):
    number: int
    fields: list[str]


Numbered = list[tuple[int, Gene]]


@dataclass
class GeneText:
    """`above` is what precedes the first row of data, bar comments: titles and a header."""

    path: Path
    separator: str
    comments: list[str]
    last_comment_above: Row | None
    above: list[Row]
    sample: list[Row]
    rows: Iterator[Row]


def _split(line: str, separator: str) -> list[str]:
    # The quotes inside a GTF's attributes are not CSV's, which open a field.
    if '"' in line and (line[0] == '"' or f'{separator}"' in line or separator != "\t"):
        try:
            text = line.strip() if separator == SPACES else line
            (fields,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
            return [field.strip() for field in fields]
        except csv.Error:
            pass
    return line.split() if separator == SPACES else [f.strip() for f in line.split(separator)]


def _count_numbers(fields: list[str]) -> int:
    return sum(are_numbers(fields, column) for column in range(min(len(fields), 60)))


def _choose_separator(lines: list[str]) -> str:
    """The one that gives most lines a start and an end. BED12 has commas in any case."""

    def merit(separator: str) -> int:
        split = [_split(line, separator) for line in lines]
        return sum(len(fields) > 2 and _count_numbers(fields) > 1 for fields in split)

    if 2 * sum(line.count("\t") > 1 for line in lines) > len(lines):
        return "\t"
    best = max(("\t", ";", SPACES, ","), key=merit)
    return best if merit(best) else next((s for s in "\t;," if s in "".join(lines)), SPACES)


def _data_lines(path: Path, comments: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in read_lines(path):
        if line.startswith("##FASTA"):
            return
        if line.startswith(_COMMENT_STARTS):
            if len(comments) < _MAX_COMMENTS:
                comments.append((number, line))
        elif line.strip(' \t,;"') and not (number == 1 and re.match(r'"?sep=.{1,3}$', line)):
            yield number, line


def _is_data(line: str, separator: str) -> bool:
    """Even a broken row has a number or a chromosome in it, which no header has."""
    return bool(_count_numbers(_split(line, separator)) or _STARTS_WITH_CHROMOSOME.match(line))


def _as_row(number: int, line: str, separator: str) -> Row:
    fields = _split(line, separator)
    # A line added by hand may have spaces where the others have tabs.
    return Row(number, line.split() if len(fields) < 3 and separator == "\t" else fields)


def open_gene_text(path: Path, is_header: Callable[[list[str]], bool]) -> GeneText:
    comments: list[tuple[int, str]] = []
    lines = _data_lines(path, comments)
    head = list(islice(lines, _SAMPLE_LINES))
    separator = _choose_separator([line for _, line in head[:50]])
    top = [Row(number, _split(line, separator)) for number, line in head[:_MAX_LINES_ABOVE]]
    first = next((i + 1 for i, row in enumerate(top) if is_header(row.fields)), None)
    if first is None or any(_count_numbers(row.fields) > 1 for row in top[: first - 1]):
        first = next((i for i in range(len(top)) if _is_data(head[i][1], separator)), len(head))
    if first == len(head):
        raise UserError(
            f"{path}: no genes found. Give a BED, GTF, GFF3, gene.loc or glist file, or a table "
            "with a header"
        )
    sample = [_as_row(*line, separator) for line in head[first:]]
    earlier = [(number, line) for number, line in comments if number < sample[0].number]
    last = Row(earlier[-1][0], _split(earlier[-1][1].lstrip("# "), separator)) if earlier else None
    rows = chain(sample, (_as_row(*line, separator) for line in lines))
    return GeneText(
        path, separator, [line for _, line in comments], last, top[:first], sample, rows
    )


def parse_rows(
    path: Path, rows: Iterable[Row], file_format: str, parse: Callable[[list[str]], Gene]
) -> Numbered:
    """Each row's gene, or an error that names the line."""
    found = []
    for number, fields in rows:
        try:
            found.append((number, parse(fields)))
        except (ValueError, IndexError) as error:
            reason = "too few columns" if isinstance(error, IndexError) else error
            raise UserError(
                f"{path}, line {number}: cannot read it as {file_format} ({reason}). "
                "Correct the line, or set genes_format"
            ) from None
    return found
