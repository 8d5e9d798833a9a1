"""The studies, cut into chunks that can run anywhere, and the tables that each one gives."""

from pathlib import Path
from typing import Any

from tailscan.errors import UserError, suggestion
from tailscan.paper.genotype_files import files_of, find_build, find_source

CORRELATIONS = (0, 0.3, 0.6, 0.9, 0.99)
TABLES = {
    "ratio": ["figure2"],
    "table1": ["type1_error", "power_uncorrected", "table1"],
    "inflation": ["harmonic_type1_error", "harmonic_inflation"],
    "table2": ["table2"],
    "approximation": ["approximation", "approximation_cost"],
    "boundary": ["detection_boundary"],
    "real_ld": ["real_ld", "real_ld_panel"],
    "ld_tail": ["ld_tail", "ld_tail_regions"],
    "ld_power": ["ld_power"],
}
ON_GENOTYPES = ("real_ld", "ld_tail", "ld_power")
_DEFAULTS: dict[str, Any] = {
    "out": "tailscan-paper",
    "quick": False,
    "seed": 2021,
    "only": None,
    "genotypes": None,
    "build": None,
}


def resolve(config: dict[str, Any], base: Path) -> dict[str, Any]:
    for key in config.keys() - _DEFAULTS.keys():
        raise UserError(f"unknown key {key!r}.{suggestion(key, _DEFAULTS)}")
    settings = _DEFAULTS | config
    everything = [study for study in TABLES if study not in ON_GENOTYPES or settings["genotypes"]]
    settings["only"] = settings["only"].split(",") if settings["only"] else everything
    for study in settings["only"]:
        if study not in everything:
            raise UserError(
                f"--only takes {', '.join(TABLES)} (the last three with --genotypes), not {study!r}"
            )
    if settings["genotypes"]:
        source = find_source(base / settings["genotypes"])
        settings |= {"genotypes": source, "build": find_build(source, settings["build"])}
    return settings


def tasks(settings: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The arguments of every chunk. Each takes up to about two minutes."""
    quick = settings["quick"]

    def split(full: tuple[int, int], small: int, **task: Any) -> list[dict[str, Any]]:
        chunks, draws = (1, small) if quick else full
        return [task | {"draws": draws}] * chunks

    panel = {"source": settings["genotypes"], "build": settings["build"]}

    def by_region(full: tuple[int, int], small: int) -> list[dict[str, Any]]:
        parts = split(full, small, **panel)
        return [task | {"part": k, "parts": len(parts)} for k, task in enumerate(parts)]

    sizes = {
        25: 10**6,
        50: 10**6,
        100: 10**6,
        500: 500_000,
        1000: 250_000,
        2000: 100_000,
        10_000: 25_000,
    }
    planned: dict[str, list[dict[str, Any]]] = {
        "ratio": [t for rho in (*CORRELATIONS, 1) for t in split((2, 10**7), 500_000, rho=rho)],
        "table1": [t for rho in CORRELATIONS for t in split((4, 250_000), 20_000, rho=rho)],
        "inflation": [
            task
            for n, draws in sizes.items()
            for task in split(
                ((10**6 if n <= 1000 else 300_000) // draws, draws),
                draws // 30 if n > 100 else 20_000,
                n=n,
            )
        ],
        "table2": split((1, 10**6), 20_000),
        "approximation": [{}],
        "boundary": [
            task
            for n, chunks, draws in (
                (100, 1, 10_000),
                (10**4, 1, 4000),
                (10**5, 1, 1000),
                (10**6, 2, 200),
            )
            for task in split((chunks, draws), draws // 20, n=n)
            if not (quick and n > 10**5)
        ],
        "real_ld": split((10, 100), 10, **panel),
        "ld_tail": by_region((8, 20_000), 500),
        "ld_power": by_region((2, 500), 20),
    }
    return {study: planned[study] for study in settings["only"]}


def chunk_inputs(settings: dict[str, Any], study: str) -> list[str]:
    """The user's files that a study's chunks read."""
    return files_of(settings["genotypes"]) if study in ON_GENOTYPES else []
