import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from tailscan.files import atomic, read_json
from tailscan.results.figures import diagnostics, manhattan, region_views, style
from tailscan.results.model import Results

# Forked workers inherit these, with matplotlib already imported.
_drawings: dict[str, Callable[[], Any]] = {}


def _draw(folder: Path, formats: list[str], name: str) -> None:
    if (figure := _drawings[name]()) is not None:
        style.save(figure, folder, name, formats)


def run(
    settings: dict[str, Any], results: Path, variants: Path, folder: Path, threads: int
) -> None:
    study, options = Results.load(results), settings["figures"]
    quantiles = read_json(variants / "quantiles.json")
    inflation = read_json(variants / "qc.json")["lambda_gc"]
    _drawings.update(
        methods_side_by_side=partial(manhattan.side_by_side, study),
        top_regions=partial(region_views.top_regions, study, variants),
        rescued_regions=partial(region_views.rescued_regions, study, variants),
        qq=partial(diagnostics.qq, study, quantiles, inflation),
        method_against_method=partial(diagnostics.method_against_method, study),
    )
    for method in study.methods:
        _drawings[f"manhattan_{method}"] = partial(
            manhattan.manhattan, study, method, options["labels"]
        )
    forked = multiprocessing.get_context("fork")
    with atomic(folder, folder=True) as target, ProcessPoolExecutor(threads, forked) as pool:
        list(pool.map(partial(_draw, target, options["formats"]), _drawings))
