"""Finding the tested genes that a symbol, an Entrez ID or an Ensembl ID stands for."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from tailscan.enrichment import catalogue
from tailscan.enrichment.catalogue import ENSEMBL, normal_name
from tailscan.enrichment.spreadsheet_dates import symbols_read_as
from tailscan.genome.assemblies import Genome

WAYS = ("own", "current", "alias", "date")  # the surest first
EXAMPLES = 5
_SAMPLE = 20


class Match(NamedTuple):
    """`how` is one of WAYS for a known gene, tested or not; else ambiguous or unknown."""

    genes: Sequence[int]
    how: str


def is_human(build: str, gene_ids: Iterable[str]) -> bool:
    return (
        Genome(build).is_human
        or bool(re.search(r"chm13|^hs1$", build, re.I))
        or any(gene_id.startswith("ENSG0") for gene_id in gene_ids)
    )


def numbers_are_entrez(ids: Sequence[str], symbols: Sequence[str]) -> bool:
    """A gene file may number its genes in its own way. Then the symbols disagree with NCBI's."""
    step = max(1, len(ids) // _SAMPLE)
    sample = zip(ids[::step], symbols[::step], strict=True)
    agree = [catalogue.is_entrez_of(*gene) for gene in sample if gene[0].isdigit()]
    return agree.count(True) >= agree.count(False)


def entrez_ids(ids: Sequence[str], symbols: Sequence[str]) -> list[tuple[str, ...]]:
    """Those of each human gene: by its ID, else its symbol, else an alias that no gene claims."""
    trusted, found = numbers_are_entrez(ids, symbols), []
    if trusted and all(map(str.isdigit, ids)):
        return list(zip(ids))
    for gene_id, symbol in zip(map(normal_name, ids), symbols, strict=True):
        if gene_id.isdigit():
            by_id: tuple[str, ...] = (gene_id,) if trusted else ()
        else:
            by_id = catalogue.current_entrez(gene_id)
        found.append(by_id or catalogue.entrez_by_symbol().get(normal_name(symbol), ()))
    claimed = {entrez for gene in found for entrez in gene}
    for gene in (gene for gene, entrez in enumerate(found) if not entrez):
        former = catalogue.former_entrez(normal_name(symbols[gene]))
        if len(former) == 1 and former[0] not in claimed:
            found[gene] = former
    return found


class GeneIndex:
    """The gene file's own names come first, then NCBI's current ones, then aliases and dates."""

    def __init__(
        self,
        gene_ids: Sequence[str],
        symbols: Sequence[str],
        all_names: Iterable[str] = (),
        human: bool = True,
    ) -> None:
        """The IDs and symbols of the tested genes, and those of all in the gene file."""
        self._ids, self._symbols, self.human = gene_ids, symbols, human
        self._own: dict[str, list[int]] = {name: [] for name in map(normal_name, all_names)}
        for gene, names in enumerate(zip(gene_ids, symbols, strict=True)):
            for name in set(map(normal_name, names)):
                self._own.setdefault(name, []).append(gene)
        if human and not numbers_are_entrez(gene_ids, symbols):
            self._own = {name: genes for name, genes in self._own.items() if not name.isdigit()}
        self._own.pop("", None)
        self._found: dict[str, Match] = {}

    @cached_property
    def _by_entrez(self) -> dict[str, list[int]]:
        genes = defaultdict(list)
        for gene, entrez in enumerate(entrez_ids(self._ids, self._symbols)):
            for one in entrez:
                genes[one].append(gene)
        return genes

    def _tested(self, entrez: Iterable[str]) -> list[int]:
        return sorted({gene for one in entrez for gene in self._by_entrez.get(one, ())})

    def _only(self, entrez: Collection[str], how: str) -> Match:
        if len(entrez) == 1:
            return Match(self._tested(entrez), how)
        return Match((), "ambiguous" if entrez else "unknown")

    def _undated(self, symbols: list[str]) -> Match:
        new_names = [new for old in symbols if (new := catalogue.renamed(old)) != old]
        if not self.human:
            known = [name for name in symbols + new_names if name in self._own]
            if len(known) == 1:
                return Match(self._own[known[0]], "date")
            return Match((), "ambiguous" if known else "unknown")
        # A gene whose approved symbol was the date comes before one that had it as a synonym.
        entrez = {one for name in new_names for one in catalogue.current_entrez(name)}
        entrez = entrez or {one for name in symbols for one in catalogue.former_entrez(name)}
        return self._only(entrez, "date")

    def _look_up(self, name: str) -> Match:
        if name in self._own:
            return Match(self._own[name], "own")
        if self.human and (entrez := catalogue.current_entrez(name)):
            return Match(self._tested(entrez), "current")
        if self.human and (entrez := catalogue.former_entrez(name)):
            return self._only(entrez, "alias")
        return self._undated(symbols_read_as(name))

    def find(self, identifier: str) -> Match:
        if identifier not in self._found:
            self._found[identifier] = self._look_up(normal_name(identifier))
        return self._found[identifier]

    def tally(self, identifiers: Collection[str]) -> dict[str, Any]:
        """Each of these distinct identifiers is matched, untested, ambiguous or unknown."""
        matched: Counter[str] = Counter()
        others: dict[str, list[str]] = {"untested": [], "ambiguous": [], "unknown": []}
        for name in identifiers:
            genes, how = self.find(name)
            if genes:
                matched[how] += 1
            else:
                others[how if how in others else "untested"].append(name)
        kinds = Counter(
            "Entrez" if name.isdigit() else "Ensembl" if ENSEMBL.fullmatch(name) else "symbol"
            for name in map(normal_name, identifiers)
        )
        return {
            "identifier_type": max(sorted(kinds), key=kinds.__getitem__, default="symbol"),
            "identifiers": len(identifiers),
            "identifiers_matched": matched.total(),
            "identifiers_by_alias": matched["alias"],
            "identifiers_by_date": matched["date"],
            **{f"identifiers_{kind}": len(names) for kind, names in others.items()},
            **{f"{k}_examples": sorted(others[k])[:EXAMPLES] for k in ("ambiguous", "unknown")},
        }


def describe_tally(tally: dict[str, Any]) -> str:
    """'9 of 12 identifiers matched (1 by alias), 2 known but untested, 1 unknown (ABC)'."""
    ways = {"by alias": tally["identifiers_by_alias"], "from dates": tally["identifiers_by_date"]}
    indirect = ", ".join(f"{count:,} {way}" for way, count in ways.items() if count)
    parts = [
        f"{tally['identifiers_matched']:,} of {tally['identifiers']:,} identifiers matched"
        + (f" ({indirect})" if indirect else "")
    ]
    if count := tally["identifiers_untested"]:
        parts.append(f"{count:,} known but untested")
    for kind in ("ambiguous", "unknown"):
        if count := tally[f"identifiers_{kind}"]:
            example = tally[f"{kind}_examples"][-1][:30]
            parts.append(f"{count:,} {kind} ({'such as ' * (count > 1)}{example})")
    return ", ".join(parts)
