"""Telling a gene file's format from its first lines."""

import re
from collections import Counter
from typing import NoReturn

from tailscan.errors import UserError
from tailscan.regions.gene_files.cells import are_numbers
from tailscan.regions.gene_files.header import is_header
from tailscan.regions.gene_files.rows import GeneText, Row

# UCSC serves its tables with no header. They differ in what surrounds these columns.
_GENE_PREDICTION = "chrom strand txStart txEnd cdsStart cdsEnd exonCount exonStarts exonEnds"
_UCSC_LAYOUTS = {
    11: f"geneName name {_GENE_PREDICTION}",
    12: f"name {_GENE_PREDICTION} proteinID alignID",
    15: f"name {_GENE_PREDICTION} score name2 cdsStartStat cdsEndStat exonFrames",
    16: f"bin name {_GENE_PREDICTION} score name2 cdsStartStat cdsEndStat exonFrames",
}


def find_header(text: GeneText) -> Row | None:
    """The row that names a chromosome, a start and an end, or that UCSC would have written."""
    first = text.sample[0].fields
    if text.above:
        return text.above[-1] if is_header(text.above[-1].fields) else None
    comment = text.last_comment_above
    if comment and len(comment.fields) == len(first) and is_header(comment.fields):
        return comment
    if names := _UCSC_LAYOUTS.get(len(first), "").split():
        strand = names.index("strand")
        if first[strand] in ("+", "-") and are_numbers(first, *range(strand + 1, strand + 6)):
            return Row(0, names)
    return None


def refuse_unknown_header(text: GeneText) -> NoReturn:
    number, fields = text.above[-1] if text.above else text.sample[0]
    raise UserError(
        f"{text.path}, line {number}: found no header with a chromosome, a start and an end in "
        f"{', '.join(fields)[:300]!r}. Name those columns chrom, start and end, or set "
        "genes_format to read the columns by their order"
    )


def _shape(fields: list[str]) -> str:
    if len(fields) >= 9 and are_numbers(fields, 3, 4) and not are_numbers(fields, 1, 2):
        return "gff"
    return "numbers_third" if are_numbers(fields, 2, 3) else "other"


def detect_format(text: GeneText) -> str:
    """By what most rows look like, so that a bad first row is reported as such."""
    sample = [fields for _, fields in text.sample]
    shape = Counter(map(_shape, sample)).most_common(1)[0][0]
    has_attributes = any(re.search(r"=|gene_id ", " ".join(fields[8:10])) for fields in sample)
    if find_header(text) and not (shape == "gff" and has_attributes):
        return "table"
    if shape == "gff":
        return "gff"
    if text.above and sum(map(bool, text.above[-1].fields)) > 2:
        refuse_unknown_header(text)
    typical = next(fields for fields in sample if _shape(fields) == shape)
    if shape == "numbers_third":
        # The column with fewer distinct values is the chromosome.
        excess = len({row[0] for row in sample}) - len({row[1] for row in sample if len(row) > 1})
        has_strand = typical[4:5] in (["+"], ["-"])
        if excess > 0 or not are_numbers(typical, 1) or (excess == 0 and has_strand):
            return "gene.loc"
    name = text.path.name.lower()
    if Counter(map(len, sample)).most_common(1)[0][0] != 4 or ".bed" in name:
        return "bed"
    return "glist" if "glist" in name or text.separator != "\t" else "bed"
