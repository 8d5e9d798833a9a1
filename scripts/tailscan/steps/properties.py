from pathlib import Path

from tailscan.enrichment.settings import PropertySettings
from tailscan.steps import Inputs, step
from tailscan.steps.enrichment import CODE
from tailscan.storage.product import Product


@step(code=CODE, reads=["gene_properties"], when=lambda values: values["gene_properties"])
def run(settings: PropertySettings, inputs: Inputs, results: Path) -> Product:
    from tailscan.enrichment.property_stage import analyse_gene_properties
    from tailscan.results.model import Results

    return analyse_gene_properties(settings, Results.load(results), inputs["gene_properties"])
