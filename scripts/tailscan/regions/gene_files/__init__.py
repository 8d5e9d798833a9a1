"""Reading a user's genes: BED, GTF, GFF3, MAGMA gene.loc, PLINK glist, or a table with a header."""

from tailscan.regions.gene_files.reader import read_gene_file

__all__ = ["read_gene_file"]
