"""tailscan demo"""

import argparse
from pathlib import Path

from tailscan.commands import options
from tailscan.commands.run import run_config
from tailscan.storage.files import write_text

STUDY = "simulated"
VARIANTS = 300_000
PLANTED = {"NEUROD1": 7.0, "DRD2": 6.5, "TCF4": 6.0, "CRHR1": 5.5, "PCSK6": 6.0}
MASKED = "PCSK6"


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_workflow_options(parser, "tailscan-demo")
    parser.set_defaults(command=demo)


def _write_inputs(folder: Path) -> tuple[Path, Path]:
    import numpy as np

    from tailscan.regions.genes import bundled_genes
    from tailscan.simulation.gwas import AUTOSOMES, BUILD, simulate_gwas, write_gwas

    genes = bundled_genes(BUILD).genes
    coding = [g.symbol for g in genes if g.gene_type == "protein_coding" and g.chrom in AUTOSOMES]
    rng = np.random.default_rng(1)
    sets = {f"simulated_random_set_{n}": rng.choice(coding, 40, False) for n in range(1, 100)}
    sets["simulated_planted_set"] = rng.choice(coding, 30, False)
    planted = dict.fromkeys(sets["simulated_planted_set"], 2.3) | PLANTED
    sumstats, gmt = folder / "simulated_gwas.tsv.gz", folder / "simulated_sets.gmt"
    comment = "## SIMULATED by tailscan demo. No association in this file is real.\n"
    write_gwas(sumstats, simulate_gwas(VARIANTS, 1, planted, MASKED), comment)
    write_text(gmt, "".join("\t".join([name, "simulated", *s]) + "\n" for name, s in sets.items()))
    return sumstats, gmt


def demo(arguments: argparse.Namespace) -> None:
    out = Path(arguments.out or "tailscan-demo").expanduser()
    print(
        f"SIMULATED data: {VARIANTS:,} variants in LD blocks, with signal planted in "
        f"{', '.join(PLANTED)}.\n{MASKED} also has p-values of 1, so cauchy misses it and "
        "truncated_cauchy finds it.",
        flush=True,
    )
    sumstats, gmt = _write_inputs(out / "input")
    study = {"sumstats": str(sumstats), "build": "GRCh37", "enrichment": {"gene_sets": str(gmt)}}
    run_config({"out": str(out), "studies": {STUDY: study}}, arguments, None)
