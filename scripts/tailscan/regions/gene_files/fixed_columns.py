"""Formats whose columns are known by their order: BED, MAGMA's gene.loc and PLINK's glist."""

import re
from collections import defaultdict

from pybedtools import create_interval_from_list

from tailscan.regions.gene_files import cells
from tailscan.regions.gene_files.rows import GeneText, Numbered, Row, parse_rows
from tailscan.regions.genes import Gene

_GENE_ACCESSION = re.compile(r"ENS[A-Z]*G\d+|HGNC:\d+")
_NAME, _SCORE = 3, 4


def _column(rows: list[Row], index: int) -> list[str]:
    return [fields[index] if index < len(fields) else "" for _, fields in rows]


def _holds_types(values: list[str]) -> bool:
    stated = [value for value in values if not cells.is_missing(value)]
    types = set(filter(cells.is_gene_type, set(stated)))
    return 2 * sum(value in types for value in stated) > len(stated)


def _identifies(values: list[str], names: list[str]) -> bool:
    """Whether nearly every value stands for one name, as an ID does and a category does not."""
    names_of = defaultdict(set)
    for value, name in zip(values, names, strict=True):
        names_of[value].add(name)
    stated = [value for value in values if _is_text(value)]
    own = sum(len(names_of[value]) == 1 or bool(_GENE_ACCESSION.match(value)) for value in stated)
    return own > 0.9 * len(stated)


def _is_text(value: str) -> bool:
    return bool(re.search(r"[A-Za-z]{2}", value)) and not cells.is_missing(value)


def read_bed(text: GeneText) -> Numbered:
    """After the third, BED's columns are often put to other uses, which their values give away."""
    rows = list(text.rows)
    strand_first = {"+", "-"} & (fourth := set(_column(rows, _NAME))) and fourth <= set("+-.*")
    if strand_first:
        rows = [Row(n, [*f[:3], *[*f[4:], "", ""][:2], *f[3:4], *f[6:]]) for n, f in rows]
    type_column = next((i for i in range(_SCORE, 9) if _holds_types(_column(rows, i))), None)
    has_ids = type_column != _SCORE and _identifies(_column(rows, _SCORE), _column(rows, _NAME))

    def parse(fields: list[str]) -> Gene:
        start, end = cells.interval(fields[1], fields[2], zero_based=True)
        record = create_interval_from_list([fields[0], str(start - 1), str(end), *fields[3:6]])
        gene_id = record.score if has_ids and _is_text(record.score) else ""
        symbol = f"{record.chrom}:{start}-{end}" if record.name in ("", ".") else record.name
        strand = record.score if record.score in ("+", "-") else cells.strand(record.strand)
        gene_type = "".join(fields[type_column : type_column + 1]) if type_column else ""
        return Gene(record.chrom, start, end, strand, symbol, gene_id or symbol, gene_type)

    return parse_rows(text.path, rows, "bed", parse)


def _name(text: str) -> str:
    if not text:
        raise ValueError("the gene has no name")
    return text


def read_gene_loc(text: GeneText) -> Numbered:
    def parse(fields: list[str]) -> Gene:
        strand, symbol = [*fields[4:6], "", ""][:2]
        place = fields[1], *cells.interval(fields[2], fields[3]), cells.strand(strand)
        return Gene(*place, symbol or fields[0], _name(fields[0]), "")

    return parse_rows(text.path, text.rows, "gene.loc", parse)


def read_glist(text: GeneText) -> Numbered:
    def parse(fields: list[str]) -> Gene:
        start, end = cells.interval(fields[1], fields[2])
        return Gene(fields[0], start, end, ".", _name(fields[3]), fields[3], "")

    return parse_rows(text.path, text.rows, "glist", parse)
