from pathlib import Path

from tailscan.results.settings import ResultSettings
from tailscan.steps import step
from tailscan.storage.product import Product


@step(code=["results", "variant_sets"], when=lambda values: values["variant_sets"])
def run(settings: ResultSettings, tests: Path) -> Product:
    from tailscan.variant_sets.table import set_tables
    from tailscan.variant_sets.testing import SetTests

    return set_tables(settings, SetTests.load(tests))
