"""The settings that the tests of gene sets and gene properties depend on."""

from dataclasses import dataclass, field

BUNDLED_SETS = ("go", "go:bp", "go:mf", "go:cc")


@dataclass(frozen=True)
class GeneSetSettings:
    bundled_sets: list[str] = field(default_factory=list)
    min_size: int = 10
    max_size: int = 1000
    keep_mhc: bool = False
    formats: list[str] = field(default_factory=lambda: ["png"])


@dataclass(frozen=True)
class PropertySettings:
    property_transform: str = "auto"
    keep_mhc: bool = False
    formats: list[str] = field(default_factory=lambda: ["png"])
