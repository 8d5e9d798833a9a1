from pathlib import Path

from tailscan.enrichment.settings import GeneSetSettings
from tailscan.steps import Inputs, step
from tailscan.storage.product import Product

CODE = ["enrichment/**", "results/figures", "resources/ensembl_ids.*", "resources/ontology/*"]


@step(code=CODE, reads=["gene_sets"], when=lambda values: values["gene_sets"])
def run(settings: GeneSetSettings, inputs: Inputs, results: Path) -> Product:
    from tailscan.enrichment.set_stage import analyse_gene_sets
    from tailscan.results.model import Results

    return analyse_gene_sets(settings, Results.load(results), inputs["gene_sets"])
