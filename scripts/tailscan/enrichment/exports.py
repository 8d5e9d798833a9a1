"""The gene-lists stage: everything in gene_lists/."""

from tailscan.results.gene_lists import gene_lists
from tailscan.results.model import Results
from tailscan.storage.product import Product


def gene_exports(results: Results) -> Product:
    return gene_lists(results)
