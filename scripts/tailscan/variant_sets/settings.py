"""The settings that the tests of variant sets depend on, and their limits."""

from dataclasses import dataclass

from tailscan.enrichment.settings import GeneSetSettings, PropertySettings
from tailscan.regions.settings import CombineSettings
from tailscan.results.settings import ResultSettings

# Over all of a study's files.
MAX_SETS = 1_000_000
MAX_MEMBERSHIPS = 50_000_000


@dataclass(frozen=True)
class SetTestSettings:
    combine: CombineSettings
    trust_build: bool = False


@dataclass(frozen=True)
class SetGeneSettings:
    results: ResultSettings
    of_gene_sets: GeneSetSettings
    of_properties: PropertySettings
