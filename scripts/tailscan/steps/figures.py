import multiprocessing
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from tailscan.results.figures import diagnostics, manhattan, region_views, style
from tailscan.results.model import Results
from tailscan.storage.files import atomic, read_json

Drawings = dict[str, Callable[[], Any]]


def _draw_unclaimed(drawings: Drawings, claimed: Any, folder: Path, formats: list[str]) -> None:
    for number, (name, draw) in enumerate(drawings.items()):
        with claimed.get_lock():
            is_ours, claimed[number] = not claimed[number], True
        if is_ours and (figure := draw()) is not None:
            style.save(figure, folder, name, formats)


def _draw_all(drawings: Drawings, folder: Path, formats: list[str], processes: int) -> None:
    """Forked helpers share the work, with matplotlib already imported."""
    context = multiprocessing.get_context("fork")
    claimed = context.Array("b", len(drawings))
    work = partial(_draw_unclaimed, drawings, claimed, folder, formats)
    helpers = [context.Process(target=work) for _ in range(processes - 1)]
    for helper in helpers:
        helper.start()
    try:
        work()
    finally:
        for helper in helpers:
            helper.join()
    if any(helper.exitcode for helper in helpers):  # do it all here, to succeed or to say why not
        _draw_all(drawings, folder, formats, 1)


def run(
    settings: dict[str, Any], results: Path, variants: Path, folder: Path, threads: int
) -> None:
    study, options = Results.load(results), settings["figures"]
    quantiles = read_json(variants / "quantiles.json")
    inflation = read_json(variants / "qc.json")["lambda_gc"]
    drawings: Drawings = {
        "methods_side_by_side": partial(manhattan.side_by_side, study),
        "top_regions": partial(region_views.top_regions, study, variants),
        "rescued_regions": partial(region_views.rescued_regions, study, variants),
        "qq": partial(diagnostics.qq, study, quantiles, inflation),
        "method_against_method": partial(diagnostics.method_against_method, study),
    }
    for method in study.methods:
        drawings[f"manhattan_{method}"] = partial(
            manhattan.manhattan, study, method, options["labels"]
        )
    with atomic(folder, folder=True) as target:
        _draw_all(drawings, target, options["formats"], threads)
