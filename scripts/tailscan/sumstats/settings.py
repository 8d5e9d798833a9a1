"""The settings that QC depends on."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class QcSettings:
    build: str | None
    columns: dict[str, str | None] = field(default_factory=dict)
    min_maf: float = 0
    min_info: float = 0
    min_n: float = 0
    exclude: list[str] = field(default_factory=list)
    allow_top_hits: bool = False
    test: str | None = None
    weight_column: str | None = None
    keep_maf: bool = False
    checksum: list[str] = field(default_factory=list)
    trust_build: bool = False
    place_by_hapmap3: bool = False
    keep_flagged: bool = False
    where: dict[str, str] = field(default_factory=dict)

    @property
    def needed_roles(self) -> dict[str, str]:
        """The optional roles that a setting relies on, and that setting."""
        uses = (
            ("eaf", "qc.min_maf", self.min_maf),
            ("eaf", "weights: maf", self.keep_maf),
            ("info", "qc.min_info", self.min_info),
            ("n", "qc.min_n", self.min_n),
            ("test", "qc.test", self.test),
        )
        return {role: setting for role, setting, value in uses if value}
