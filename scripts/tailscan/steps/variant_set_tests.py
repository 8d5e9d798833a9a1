from pathlib import Path

from tailscan.steps import Inputs, step
from tailscan.variant_sets.settings import SetTestSettings


@step(
    code=["stats/**", "regions", "variant_sets", "resources/genes.*"],
    reads=["variant_sets"],
    when=lambda values: values["variant_sets"],
)
def run(settings: SetTestSettings, inputs: Inputs, variants: Path, tests: Path) -> None:
    from tailscan.sumstats.variants import Variants
    from tailscan.variant_sets.testing import combine_sets

    combine_sets(settings, Variants(variants), inputs["variant_sets"]).save(tests)
