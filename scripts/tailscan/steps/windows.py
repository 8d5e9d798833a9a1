from pathlib import Path

from tailscan.results.settings import WindowSettings
from tailscan.steps import step
from tailscan.storage.product import Product


@step(
    code=["stats/**", "regions/**", "results", "results/figures"],
    when=lambda values: values["windows"],
)
def run(settings: WindowSettings, variants: Path) -> Product:
    from tailscan.results.figures.window_scan import scan_windows
    from tailscan.sumstats.variants import Variants

    return scan_windows(settings, Variants(variants))
