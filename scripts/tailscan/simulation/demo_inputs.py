"""The demo's input files. Everything in them is simulated, but for the genes' names and places."""

import io

import numpy as np

from tailscan.regions.genes import Gene, bundled_genes
from tailscan.simulation.gwas import AUTOSOMES, BUILD, simulate_gwas, write_tables
from tailscan.storage.tables import format_numbers, tsv_text

VARIANTS = 300_000
PLANTED = {"NEUROD1": 7.0, "DRD2": 6.5, "TCF4": 6.0, "CRHR1": 5.5, "PCSK6": 6.0}
MASKED = "PCSK6"
REPLICATED = {"DRD2": 6.0, "TCF4": 6.0, "APOE": 7.0}
_COMMENT = "## SIMULATED by tailscan demo. No association in this file is real.\n"


def _gwas(variants: int, seed: int, planted: dict[str, float], masked: str | None) -> bytes:
    file = io.BytesIO()
    write_tables(file, simulate_gwas(variants, seed, planted, masked), _COMMENT)
    return file.getvalue()


def _tissues(symbols: list[str], raised: list[str]) -> str:
    rng = np.random.default_rng(2)
    names = ["simulated_planted_tissue", *(f"simulated_tissue_{n}" for n in range(1, 8))]
    log_tpm = rng.normal(1, 1, (len(symbols), 1)) + rng.normal(0, 0.5, (len(symbols), len(names)))
    log_tpm[np.isin(symbols, raised), 0] += 4
    columns = {name: format_numbers(np.exp(log_tpm[:, n]), 3) for n, name in enumerate(names)}
    return tsv_text({"gene": symbols, **columns})


def _enhancers(genes: list[Gene]) -> str:
    """Each gene's body, and an invented enhancer some way before it."""
    rng, lines = np.random.default_rng(3), []
    for gene in genes:
        start = max(0, gene.start - int(rng.integers(30_000, 200_000)))
        for low, high in ((start, start + 20_000), (gene.start - 1, gene.end)):
            lines.append(f"{gene.chrom}\t{low}\t{high}\t{gene.symbol}\n")
    return "# SIMULATED by tailscan demo. These enhancers are invented.\n" + "".join(lines)


def demo_inputs() -> dict[str, bytes]:
    genes = bundled_genes(BUILD).genes
    coding = [g for g in genes if g.gene_type == "protein_coding" and g.chrom in AUTOSOMES]
    symbols = [gene.symbol for gene in coding]
    rng = np.random.default_rng(1)
    sets = {f"simulated_random_set_{n}": rng.choice(symbols, 40, False) for n in range(1, 100)}
    sets["simulated_planted_set"] = rng.choice(symbols, 30, False)
    planted = dict.fromkeys(sets["simulated_planted_set"], 2.3) | PLANTED
    gmt = "".join("\t".join([name, "simulated", *s]) + "\n" for name, s in sets.items())
    return {
        "simulated_gwas.tsv.gz": _gwas(VARIANTS, 1, planted, MASKED),
        "simulated_second_gwas.tsv.gz": _gwas(VARIANTS // 3, 2, REPLICATED, None),
        "simulated_sets.gmt": gmt.encode(),
        "simulated_tissues.tsv": _tissues(list(dict.fromkeys(symbols)), list(planted)).encode(),
        "simulated_enhancers.bed": _enhancers(coding).encode(),
    }
