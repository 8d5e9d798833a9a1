from pathlib import Path

from tailscan.results.settings import FigureSettings
from tailscan.steps import step
from tailscan.storage.product import Product


@step(code=["results/figures"])
def run(settings: FigureSettings, results: Path, variants: Path | None, threads: int) -> Product:
    from tailscan.results.figures.draw import draw_figures
    from tailscan.results.model import Results
    from tailscan.sumstats.variants import Variants

    study = Variants(variants) if variants else None
    return draw_figures(settings, Results.load(results), study, threads)
