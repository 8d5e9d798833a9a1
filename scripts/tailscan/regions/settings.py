"""The settings that the regions, and the tests within them, depend on."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RegionSettings:
    build: str | None
    genes_format: str = "auto"
    genes_checksum: str | None = None
    trust_build: bool = False
    upstream: int = 0
    downstream: int = 0
    gene_types: list[str] = field(default_factory=list)
    genes_only: bool = False
    exclude: list[str] = field(default_factory=list)
    windows_as_regions: str | None = None  # for a species with no gene file


@dataclass(frozen=True)
class Weights:
    scheme: str = "equal"
    column: str | None = None
    beta: list[float] = field(default_factory=lambda: [1, 25])


@dataclass(frozen=True)
class CombineSettings:
    methods: list[dict[str, Any]]  # each with its name, parameters and label
    calibration: str = "exact"
    seed: int = 0
    weights: Weights = field(default_factory=Weights)
