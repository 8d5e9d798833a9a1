"""What the bundled NCBI tables say of human genes' names. Each is read when first needed."""

import gzip
import lzma
import re
from functools import cache

from tailscan.enrichment.ontology import FOLDER
from tailscan.locations import RESOURCES

Links = dict[str, tuple[str, ...]]
ENSEMBL = re.compile(r"(ENS[A-Z]*G\d+)(\.\d+(_\d+)?)?")
# Families renamed because spreadsheets read them as dates. SEPT2 was SEPTIN2's approved symbol,
# and only ever a synonym of SEPTIN6, but NCBI's table of aliases does not tell the two apart.
_RENAMED = {"SEPT": "SEPTIN", "MARCH": "MARCHF", "MARC": "MTARC"}


def normal_name(identifier: str) -> str:
    """In capitals, without an Ensembl version or the .0 that a data frame adds to a number."""
    text = identifier.strip().upper()
    if "." in text and (match := ENSEMBL.fullmatch(text) or re.fullmatch(r"(\d+)\.0", text)):
        return match[1]
    return text


@cache
def _text(name: str) -> str:
    if name.endswith(".gz"):
        return gzip.decompress((RESOURCES / name).read_bytes()).decode()
    return lzma.decompress((FOLDER / name).read_bytes()).decode()


def _columns(name: str) -> tuple[list[str], list[str]]:
    cells = _text(name).rstrip("\n").replace("\n", "\t").split("\t")
    return cells[2::2], cells[3::2]


def is_entrez_of(number: str, symbol: str) -> bool | None:
    """None for an unknown symbol. For a few genes, a search is quicker than making an index."""
    text = _text("symbols.tsv.xz")
    start = text.find(f"\n{symbol}\t")
    return text.startswith(f"\n{symbol}\t{number}\n", start) if start >= 0 else None


def _links(names: list[str], targets: list[str]) -> Links:
    links: Links = {}
    for name, target in zip(names, targets, strict=True):
        links[name] = (*links[name], target) if name in links else (target,)
    return links


@cache
def symbol_by_entrez() -> dict[str, str]:
    symbols, entrez = _columns("symbols.tsv.xz")
    return dict(zip(entrez, symbols, strict=True))


@cache
def ensembl_by_entrez() -> dict[str, str]:
    """Of several, the oldest, which tools built on GRCh37 are likeliest to know."""
    entrez, ensembl = _columns("ensembl_ids.tsv.gz")
    return dict(zip(entrez[::-1], ensembl[::-1], strict=True))


@cache
def entrez_by_ensembl() -> Links:
    entrez, ensembl = _columns("ensembl_ids.tsv.gz")
    return _links(ensembl, entrez)


@cache
def entrez_by_symbol() -> Links:
    symbols, entrez = _columns("symbols.tsv.xz")
    return _links([symbol.upper() for symbol in symbols], entrez)


@cache
def _entrez_by_alias() -> Links:
    return _links(*_columns("aliases.tsv.xz"))


def renamed(name: str) -> str:
    """SEPTIN2 for SEPT2, and so on. Any other name is kept."""
    stem = name.rstrip("0123456789")
    return _RENAMED[stem] + name[len(stem) :] if stem in _RENAMED and stem != name else name


def current_entrez(name: str) -> tuple[str, ...]:
    """The Entrez IDs of an Entrez ID, an Ensembl ID or a current symbol."""
    if name.isdigit():
        return (name,) if name in symbol_by_entrez() else ()
    return (entrez_by_ensembl() if ENSEMBL.fullmatch(name) else entrez_by_symbol()).get(name, ())


def former_entrez(name: str) -> tuple[str, ...]:
    """The Entrez ID of each gene that has this alias."""
    return entrez_by_symbol().get(renamed(name)) or _entrez_by_alias().get(name, ())
