"""Section 4.3 and Table 2: twenty Fisher exact tests, whose p-values are often exactly 1."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from tailscan.paper import published
from tailscan.paper.draws import Chunk, batches, rate_with_error, rejections, scores, total

TABLES, MARGIN = 20, 200
# (name, stated effect, tables with signal, share of the stated effect). The printed design does
# not give the printed power. The inferred one comes close; it is our guess, not the paper's word.
DESIGNS = (
    ("as_printed", 0, 0, 1),
    ("as_printed", 0.2, 20, 1),
    ("as_printed", 0.3, 20, 1),
    ("inferred", 0.2, 10, 0.5),
    ("inferred", 0.3, 10, 0.5),
)
CASES = list(product(("paper", "exact"), ("cauchy", "harmonic", "truncated_cauchy")))


def simulate(rng: np.random.Generator, draws: int) -> Chunk:
    tables = ([[a, MARGIN - a], [MARGIN - a, a]] for a in range(MARGIN + 1))
    two_sided = np.array([fisher_exact(table).pvalue for table in tables])
    methods = {str(case): {"calibration": case[0], "method": case[1]} for case in CASES}
    counts = np.zeros((len(DESIGNS), len(CASES), len(published.TABLE_2_LEVELS)), dtype=int)
    for row, (_, effect, signals, share) in enumerate(DESIGNS):
        chance = effect * share * (np.arange(TABLES) < signals)
        for size in batches(draws, TABLES):
            corner = rng.hypergeometric(MARGIN, MARGIN, MARGIN, (size, TABLES))
            corner += rng.binomial(MARGIN - corner, chance)
            counts[row] += rejections(scores(two_sided[corner], methods), published.TABLE_2_LEVELS)
    return {"rejections": counts}


def summarise(chunks: list[Chunk]) -> dict[str, pd.DataFrame]:
    rows, draws = [], total(chunks, "draws")
    for (design, effect, _, _), by_case in zip(DESIGNS, total(chunks, "rejections"), strict=True):
        for (calibration, method), counts in zip(CASES, by_case, strict=True):
            cells = zip(
                published.TABLE_2_LEVELS, counts, published.TABLE_2[effect, method], strict=True
            )
            for level, count, printed in cells:
                rate, error = rate_with_error(count, draws)
                pooled = (count + printed * published.TABLE_2_DRAWS) / (
                    draws + published.TABLE_2_DRAWS
                )
                spread = np.sqrt(pooled * (1 - pooled) * (1 / draws + 1 / published.TABLE_2_DRAWS))
                z = (rate - printed) / spread if spread else 0.0
                rows.append((design, effect, calibration, method, level, rate, error, printed, z))
    columns = ["design", "effect", "calibration", "method", "level", "rate", "standard_error"]
    return {"table2": pd.DataFrame(rows, columns=[*columns, "published", "z_against_published"])}
