from pathlib import Path

from tailscan.results.settings import ResultSettings
from tailscan.steps import is_study, step
from tailscan.storage.product import Product


@step(code=["results"], when=is_study)
def run(
    settings: ResultSettings, tables: list[Path], variants: Path, regions: Path, results: Path
) -> Product:
    from tailscan.regions.annotate import Tiling
    from tailscan.results.correct import correct, study_tables
    from tailscan.storage.tables import read_arrow
    from tailscan.sumstats.variants import Variants

    study, tiling = Variants(variants), Tiling.load(regions)
    corrected = correct(settings, list(map(read_arrow, tables)), study, tiling)
    corrected.save(results)
    return study_tables(corrected, study, tiling)
