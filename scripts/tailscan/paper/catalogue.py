"""The studies, cut into chunks that can run anywhere, and the tables that each one gives."""

import importlib.util
import os
from pathlib import Path
from typing import Any

from tailscan.errors import UserError, suggestion
from tailscan.genome.assemblies import BUNDLED_BUILDS, canonical_build

CORRELATIONS = (0, 0.3, 0.6, 0.9, 0.99)
TABLES = {
    "ratio": ["figure2"],
    "table1": ["type1_error", "power_uncorrected", "table1"],
    "inflation": ["harmonic_type1_error", "harmonic_inflation"],
    "table2": ["table2"],
    "approximation": ["approximation", "approximation_cost"],
    "boundary": ["detection_boundary"],
    "real_ld": ["real_ld", "real_ld_panel"],
}
_DEFAULTS: dict[str, Any] = {
    "out": "tailscan-paper",
    "quick": False,
    "seed": 2021,
    "only": None,
    "genotypes": None,
    "build": None,
}


def genotype_files(prefix: str) -> list[str]:
    return [f"{prefix}.{kind}" for kind in ("bed", "bim", "fam")]


def resolve(config: dict[str, Any], base: Path) -> dict[str, Any]:
    for key in config.keys() - _DEFAULTS.keys():
        raise UserError(f"unknown key {key!r}.{suggestion(key, _DEFAULTS)}")
    settings = _DEFAULTS | config
    everything = [study for study in TABLES if study != "real_ld" or settings["genotypes"]]
    settings["only"] = settings["only"].split(",") if settings["only"] else everything
    for study in settings["only"]:
        if study not in everything:
            raise UserError(
                f"--only takes {', '.join(TABLES)} (the last with --genotypes), not {study!r}"
            )
    if settings["genotypes"]:
        prefix = os.path.abspath(base / settings["genotypes"].removesuffix(".bed"))
        settings |= {"genotypes": prefix, "build": canonical_build(settings["build"])}
        if settings["build"] not in BUNDLED_BUILDS:
            raise UserError("--genotypes needs --build GRCh37 or GRCh38, to place the genes")
        for path in genotype_files(prefix):
            if not os.path.isfile(path):
                raise UserError(f"{path} does not exist. Give the prefix of a PLINK 1 file set")
        if not importlib.util.find_spec("bed_reader"):
            raise UserError(
                "reading genotypes needs the 'ld' extra. In a clone: pip install '.[ld]'"
            )
    return settings


def tasks(settings: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The arguments of every chunk. Each takes up to about two minutes."""
    quick = settings["quick"]

    def split(full: tuple[int, int], small: int, **task: Any) -> list[dict[str, Any]]:
        chunks, draws = (1, small) if quick else full
        return [task | {"draws": draws}] * chunks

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
        "real_ld": split((10, 100), 10, prefix=settings["genotypes"], build=settings["build"]),
    }
    return {study: planned[study] for study in settings["only"]}


def chunk_inputs(settings: dict[str, Any], study: str) -> list[str]:
    """The user's files that a study's chunks read."""
    return genotype_files(settings["genotypes"]) if study == "real_ld" else []
