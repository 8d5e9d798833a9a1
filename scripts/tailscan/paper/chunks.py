"""Running one seeded chunk of one study."""

import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from tailscan.paper import (
    approximation,
    boundary,
    correlation,
    discrete,
    ld_power,
    ld_tail,
    ratio,
    real_ld,
)
from tailscan.stats.api import DependenceWarning
from tailscan.storage.files import atomic

SIMULATIONS = {
    "ratio": ratio.simulate,
    "table1": correlation.simulate_nine,
    "inflation": correlation.simulate_harmonic,
    "table2": discrete.simulate,
    "approximation": approximation.simulate,
    "boundary": boundary.simulate,
    "real_ld": real_ld.simulate,
    "ld_tail": ld_tail.simulate,
    "ld_power": ld_power.simulate,
}


def simulate_chunk(settings: dict[str, Any], chunk: Path) -> None:
    warnings.simplefilter("ignore", DependenceWarning)  # their inflation is what is measured
    study = settings["study"]
    rng = np.random.default_rng([settings["seed"], zlib.crc32(study.encode()), settings["number"]])
    arrays: dict[str, Any] = SIMULATIONS[study](rng, **settings["task"])  # type: ignore[operator]
    with atomic(chunk) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)
