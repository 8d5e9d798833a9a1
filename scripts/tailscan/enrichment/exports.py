"""The gene-lists stage: everything in gene_lists/, with the scores that other tools take."""

import re
from collections.abc import Sequence

import numpy as np

from tailscan.enrichment import catalogue
from tailscan.enrichment.gene_scores import probit_scores
from tailscan.enrichment.identifiers import entrez_ids, is_human
from tailscan.results.gene_lists import gene_lists
from tailscan.results.model import Results
from tailscan.stats.evidence import Array
from tailscan.storage.product import Product
from tailscan.storage.tables import format_numbers, format_p, tsv_text

GUIDE = """
Scores of all tested genes, for the main method. z is the upper-tail normal quantile of p; p-values
above 0.5 are first spread evenly, so that z is finite.

METHOD.genes.out                         MAGMA's layout without NPARAM and N, for seismic
METHOD.pops.tsv, .pops_covariates.tsv    for PoPS's --y_path and --y_covariates_path
METHOD.scdrs.tsv                         for scdrs munge-gs --zscore-file

{pops:,} of the {genes:,} tested genes are in the PoPS files, which need an Ensembl ID.
"""
# MAGMA's readers split at spaces, and scDRS's .gs files at commas and colons.
_SEPARATORS = re.compile(r"[\s,:]")


def _one_word(names: Sequence[str]) -> Sequence[str]:
    if not _SEPARATORS.search("".join(names)):
        return names
    return [_SEPARATORS.sub("_", name) for name in names]


def _best_of_each(names: Sequence[str], z: Array) -> tuple[list[str], Array]:
    """The distinct names, and the row of each one's best gene, in genome order."""
    order = np.argsort(-z, kind="stable")[::-1].tolist()
    best = dict(zip(map(names.__getitem__, order), order, strict=True))
    best.pop("", None)
    rows = sorted(best.values())
    return [names[row] for row in rows], np.array(rows, dtype=int)


def _own_ensembl_id(gene_id: str) -> str:
    match = catalogue.ENSEMBL.fullmatch(gene_id)
    return match[1] if match else ""


def _ensembl_ids_and_symbols(
    results: Results, ids: list[str], symbols: list[str]
) -> tuple[list[str], list[str]]:
    """The gene file's own where it has them. For human genes, NCBI's fill the gaps."""
    ensembl = list(map(_own_ensembl_id, ids))
    unnamed = [
        row
        for row, (gene_id, symbol) in enumerate(zip(ids, symbols, strict=True))
        if symbol in (gene_id, "") and (ensembl[row] or gene_id.isdigit())
    ]
    if not is_human(results.build, ids) or (all(ensembl) and not unnamed):
        return ensembl, symbols
    entrez = [found[0] if len(found) == 1 else "" for found in entrez_ids(ids, symbols)]
    links, symbols = catalogue.ensembl_by_entrez(), symbols.copy()
    for row in unnamed:
        symbols[row] = catalogue.symbol_by_entrez().get(entrez[row], ids[row])
    return [own or links.get(one, "") for own, one in zip(ensembl, entrez, strict=True)], symbols


def score_files(results: Results) -> tuple[dict[str, str], str]:
    """The files' texts by name, and their part of the README."""
    method, genic = results.main_method, np.flatnonzero(results.genic)
    ids, symbols = (results[name][genic].tolist() for name in ("gene_id", "symbol"))
    start, end, count = (results[name][genic] for name in ("start", "end", "n_variants"))
    ensembl, symbols = _ensembl_ids_and_symbols(results, ids, symbols)
    neglog10p = results.score(method)[genic]
    z = probit_scores(neglog10p)
    z_text = np.array(format_numbers(z), dtype=object)

    names, rows = _best_of_each(_one_word(ids), z)
    magma = {
        "GENE": names,
        "CHR": _one_word(results["chrom"][genic[rows]].tolist()),
        "START": start[rows],
        "STOP": end[rows],
        "NSNPS": count[rows],
        "ZSTAT": z_text[rows],
        "P": format_p(np.minimum(neglog10p[rows], 300)),  # a smaller one would be read as 0
    }
    names, rows = _best_of_each(_one_word(symbols), z)
    trait = results.settings.study
    scdrs = {"GENE": names, trait + "_" * (trait == "GENE"): z_text[rows]}
    names, rows = _best_of_each(ensembl, z)
    covariates = {
        "ENSGID": names,
        "log_length": format_numbers(np.log(end[rows] - start[rows] + 1.0)),
        "log_n_variants": format_numbers(np.log(count[rows].astype(float))),
    }
    files = {
        f"{method}.genes.out": tsv_text(magma),
        f"{method}.scdrs.tsv": tsv_text(scdrs),
        f"{method}.pops.tsv": tsv_text({"ENSGID": names, "Score": z_text[rows]}),
        f"{method}.pops_covariates.tsv": tsv_text(covariates),
    }
    return files, GUIDE.format(pops=len(names), genes=len(genic))


def gene_exports(results: Results) -> Product:
    lists, (files, guide) = gene_lists(results), score_files(results)
    files["README"] = bytes(lists.files["gene_lists/README"]).decode() + guide
    return lists + Product.of_texts(files).inside("gene_lists")
