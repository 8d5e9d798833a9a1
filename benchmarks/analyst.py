"""The work of analyst.R, with tailscan.scan: python analyst.py GWAS.tsv.gz OUT"""

import sys

import tailscan

sumstats, out = sys.argv[1:]
result = tailscan.scan(sumstats, build="GRCh37", methods=["cauchy", "harmonic", "minp"])
folder = result.write(out, tables_only=True)
for method in result.methods:
    result.manhattan(method).savefig(folder / f"{method}.png")
