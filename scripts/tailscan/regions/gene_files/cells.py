"""What one cell of a gene file means: a position, a strand, a type, or nothing."""

import re

from tailscan.genome.assemblies import MAX_POSITION

_MISSING = {"", ".", "-", "na", "n/a", "nan", "null", "none", "<na>", "#n/a"}
_NUMBER = re.compile(r"\d{1,18}(\.\d*)?([eE]\+?\d{1,2})?", re.A)
# One dot alone, as in 52.000, may be a decimal point.
_GROUPED = re.compile(r"\d{1,3}(([,' \xa0\u202f\u2019]\d{3}){1,3}|(\.\d{3}){2,3})(\.0{1,2})?", re.A)
_STRANDS = {
    **dict.fromkeys(("+", "1", "+1", "1.0", "plus", "forward", "'+"), "+"),
    **dict.fromkeys(("-", "-1", "-1.0", "minus", "reverse", "'-", "1-"), "-"),
}
_CODING = re.compile(r"protein[-_ ]?coding([-_ ]gene)?", re.I)
# The words that Ensembl, GENCODE, NCBI and HGNC make their gene types of.
_TYPE = re.compile(
    r"(?i:.*(coding|pseudo|antisense|_transcript|_segment|_region|_gene$|^sense_|ribozyme).*)"
    r"|([a-z]+_?|\w+_[a-z]*|Y_)RNA|TEC|artifact|other|unknown"
)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def _whole_number(text: str) -> int | None:
    if len(text) < 19 and text.isascii() and text.isdigit():
        return int(text)
    if _GROUPED.fullmatch(text):
        return int(re.sub(r"\.0{1,2}$|\D", "", text))
    return int(float(text)) if _NUMBER.fullmatch(text) and float(text).is_integer() else None


def are_numbers(fields: list[str], *columns: int) -> bool:
    return len(fields) > max(columns) and all(_whole_number(fields[i]) is not None for i in columns)


def position(text: str) -> int:
    if "." in text and re.fullmatch(r"\d{1,3}\.\d{3}", text):
        raise ValueError(f"{text!r} may be a fraction or thousands; write it without the dot")
    if (number := _whole_number(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a position")
    return number


def strand(text: str) -> str:
    return _STRANDS.get(text.lower().replace("\u2212", "-").replace("\u2013", "-"), ".")


def gene_type(text: str) -> str:
    """Loci are named after `protein_coding` genes, so that type gets one spelling."""
    return "protein_coding" if _CODING.fullmatch(text) else "" if is_missing(text) else text


def is_gene_type(text: str) -> bool:
    return len(text) < 60 and bool(_TYPE.fullmatch(text))


def interval(start_text: str, end_text: str, zero_based: bool = False) -> tuple[int, int]:
    """1-based and inclusive."""
    start, end = position(start_text), position(end_text)
    if not max(start + zero_based, 1) <= end <= MAX_POSITION:
        raise ValueError(f"{start} to {end} is not an interval")
    return start + zero_based, end
