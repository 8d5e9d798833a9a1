"""The settings that the tables, figures and report depend on."""

import math
from dataclasses import dataclass, field
from typing import Any

from tailscan.regions.settings import CombineSettings, Weights


@dataclass(frozen=True)
class Correction:
    alpha: float = 0.05
    fdr: float = 0.05
    procedure: str = "bh"


@dataclass(frozen=True)
class LocusSettings:
    distance: int = 250_000
    variant_threshold: float = 5e-8

    @property
    def variant_line(self) -> float:
        """A variant passes above this -log10 p. One at the threshold itself must not round in."""
        return -math.log10(self.variant_threshold) + 1e-12


@dataclass(frozen=True)
class ResultSettings:
    study: str
    methods: list[dict[str, Any]]
    correction: Correction = field(default_factory=Correction)
    loci: LocusSettings = field(default_factory=LocusSettings)


@dataclass(frozen=True)
class FigureSettings:
    formats: list[str] = field(default_factory=lambda: ["png"])
    labels: int = 12


@dataclass(frozen=True)
class WindowSettings:
    windows: str
    combine: CombineSettings
    results: ResultSettings
    figures: FigureSettings


@dataclass(frozen=True)
class ReportSettings:
    """What the methods paragraph states, beyond what the results carry."""

    regions: dict[str, Any]
    qc: dict[str, Any]
    weights: Weights
    calibration: str
    seed: int
