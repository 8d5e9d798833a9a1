"""Telling a set file's form, separator and header from its first lines."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tailscan.errors import UserError
from tailscan.stats.evidence import Array
from tailscan.storage.text_input import read_blocks
from tailscan.variant_sets.places import Chromosomes
from tailscan.variant_sets.rows import SEPARATORS, Rows, split_rows

MAGMA, BED, REGENIE, SAIGE = "MAGMA annotation", "BED", "REGENIE set list", "SAIGE group file"
TABLE, LISTS = "table", "SAIGE group file before 1.0"

NUMBER = r"^[+-]?(\d[\d,.' ]*|[.,]\d+)(e[+-]?\d+)?$"
VARIANT = r"(rs\d|\w+[:_-]\d+([:_-][a-z]|$))"
# R writes 100000 as 1e+05, which H-MAGMA's files inherit.
MAGMA_PLACE = r"^[^:]+(:(-?[\d.]+(e\+?\d+)?|NA)){2}$"
SAIGE_LINE = r"^(var|anno|weights?([:,].*)?)$"
BROWSER_LINE = r"^(track|browser)( |$)"
_ROLES = {
    "set": "set setid setname variantset group groupid gene geneid genename genesymbol symbol name",
    "variant": "variant variantid snp snpid rsid rs marker markerid markername varid member id",
    "weight": "weight weights wt w",
    "chrom": "chrom chr chromosome",
    "pos": "pos position bp basepairlocation",
    "ref": "ref a2 allele2 otherallele",
    "alt": "alt a1 allele1 effectallele",
}
_SAMPLED_LINES, _LINES_ABOVE_HEADER = 300, 10


@dataclass(frozen=True)
class Layout:
    """Data start below `header_line`. `columns` places a table's roles among `width` columns."""

    form: str
    separator: str
    header_line: int = 0
    header: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    width: int = 0


def _most(flags: Array) -> bool:
    return bool(2 * flags.sum() > len(flags))


def _roles(header: list[str]) -> dict[str, int]:
    names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in header]
    found = {
        role: [names.index(word) for word in words.split() if word in names]
        for role, words in _ROLES.items()
    }
    roles = {role: places[0] for role, places in found.items() if places}
    # With both at hand, a variant's name is taken; but a bare 'id' may be a row's or a set's.
    by_place = {"chrom", "pos"} <= roles.keys()
    if "variant" in roles and not (by_place and names[roles["variant"]] == "id"):
        unused = {"chrom", "pos", "ref", "alt"}
    elif by_place:
        unused = {"variant"} | (set() if {"ref", "alt"} <= roles.keys() else {"ref", "alt"})
    else:
        return {}
    return {r: n for r, n in roles.items() if r not in unused} if "set" in roles else {}


def _headed_table(rows: Rows, separator: str) -> Layout | None:
    is_comment = rows.starting("#")
    for row in np.flatnonzero(np.cumsum(~is_comment) <= _LINES_ABOVE_HEADER).tolist():
        header = rows.row(row)[:500]
        header = header[1:] if header[0] == "#" and separator == " " else header
        below = rows.widths[row + 1 :][~is_comment[row + 1 :]]
        if not (roles := _roles(header)) or (is_comment[row] and not _most(below == len(header))):
            continue
        if len(below) and (below == len(header) + 1).all() and not is_comment[row]:
            labels = rows.where(rows.lines > rows.lines[row]).column(0).to_pylist()
            if all(map(str.isdigit, labels)) and len(set(labels)) == len(labels):
                header = ["", *header]  # R's row names have no heading
                roles = _roles(header)
        return Layout(TABLE, separator, int(rows.lines[row]), header, roles, len(header))
    return None


def _placed_form(rows: Rows, chromosomes: Chromosomes) -> tuple[str, Array]:
    """BED and REGENIE lines both have a word, two numbers and a word."""
    numeric = rows.matches(2, NUMBER)
    bed = numeric & rows.matches(1, NUMBER)
    regenie = numeric & (rows.widths > 3)
    regenie &= rows.matches(1, r"^(chr)?(\d\d?|[XYM]T?)$") | chromosomes.known(rows.column(1))
    for_bed = (bed & chromosomes.known(rows.column(0))).sum()
    for_regenie = regenie.sum() + (regenie & rows.matches(3, f"^{VARIANT}")).sum() / 2
    return (REGENIE, regenie) if _most(regenie) and for_regenie > for_bed else (BED, bed)


def _tool_form(rows: Rows, separator: str, chromosomes: Chromosomes) -> tuple[float, Layout]:
    """The likeliest of the forms whose lines have a shape, and the share of lines that fit it."""
    header: list[str] = []
    line = 0
    for row in range(min(len(rows), _LINES_ABOVE_HEADER)):
        cells = rows.row(row)
        if len(cells) > 2 and re.search(r"start.*\t.*(end|stop)", "\t".join(cells[1:3]), re.I):
            header, line = cells, int(rows.lines[row])
    rows = rows.where(rows.lines > line)
    fits = [(SAIGE, rows.matches(1, SAIGE_LINE)), (MAGMA, rows.matches(1, MAGMA_PLACE))]
    form, fit = max([*fits, _placed_form(rows, chromosomes)], key=lambda pair: pair[1].sum())
    return fit.sum() / max(len(rows), 1), Layout(form, separator, line, header)


def _bare_form(rows: Rows, separator: str) -> Layout | None:
    """A set's name, and then variants, or one variant and a weight."""
    if not _most(rows.widths > 1) or _most(rows.matches(0, rf"\s{VARIANT}")):
        return None
    if rows.widths.max() != 3 or not rows.matches(2, NUMBER).any():
        return Layout(LISTS, separator)
    return Layout(TABLE, separator, columns={"set": 0, "variant": 1, "weight": 2}, width=3)


def _first_lines(path: Path) -> bytes:
    lines: list[bytes] = []
    with_data = 0
    for block in read_blocks(path):
        for line in block.removesuffix(b"\n").split(b"\n"):
            lines.append(line)
            with_data += line.strip(b' \t,;"')[:1] not in (b"", b"#")
            if with_data == _SAMPLED_LINES:
                return b"\n".join(lines)
    if not with_data:
        raise UserError(f"{path}: the file holds no variant set. Check how it was made")
    return b"\n".join(lines)


def detect_layout(path: Path, chromosomes: Chromosomes) -> Layout:
    head = _first_lines(path)
    samples = {separator: split_rows(path, head, separator) for separator in SEPARATORS}
    for separator, rows in samples.items():
        if layout := _headed_table(rows, separator):
            return layout
        samples[separator] = rows.where(~rows.starting("#") & ~rows.matches(0, BROWSER_LINE))
    guesses = [_tool_form(rows, separator, chromosomes) for separator, rows in samples.items()]
    share, layout = max(guesses, key=lambda guess: guess[0])
    if share >= 0.5:
        return layout
    for separator, rows in samples.items():
        if layout := _bare_form(rows, separator):
            return layout
    raise UserError(
        f"{path}: cannot tell what form of variant sets this is. Give a MAGMA .genes.annot, a BED "
        "file with names, a REGENIE set list, a SAIGE group file, or a table whose columns are "
        "headed set, variant and, if wanted, weight"
    )
