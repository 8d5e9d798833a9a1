"""Telling a table of genes or masks from one of variants."""

from pathlib import Path

from tailscan.errors import UserError
from tailscan.sumstats.reading.column_names import knowledge
from tailscan.sumstats.reading.header import Header
from tailscan.sumstats.reading.layouts import Layout


def refuse_gene_level(path: Path, header: Header) -> None:
    columns = Layout({}, header.names)
    by_columns = any(all(columns.find([n]) for n in names) for names in knowledge()["gene_level"])
    # REGENIE gives a mask the alleles "ref" and the mask's name.
    alleles = [cell for index in columns.find(["allele0", "ref"]) for cell in header.sampled(index)]
    declared = any(line.startswith("##MASKS=") for line in header.preamble)
    if by_columns or declared or set(alleles) == {"ref"}:
        raise UserError(
            f"{path}: this file holds gene-level tests of masks or genes, not variants. Give the "
            "single-variant results; to combine a gene's masks, use 'tailscan combine'"
        )
