"""Writes one simulated input of the benchmark: inputs.py PATH VARIANTS ORDER"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa

from tailscan.simulation.demo_inputs import MASKED, PLANTED
from tailscan.simulation.gwas import simulate_gwas, write_gwas


def main(path: str, variants: str, order: str) -> None:
    tables = simulate_gwas(int(variants), 1, PLANTED, MASKED)
    if order != "position":
        table = pa.concat_tables(tables).combine_chunks()
        shuffled = np.random.default_rng(1).permutation(len(table))
        tables = iter([table.sort_by("Pval") if order == "p" else table.take(shuffled)])
    write_gwas(Path(path), tables)


if __name__ == "__main__":
    main(*sys.argv[1:])
