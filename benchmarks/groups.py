"""A group's false-positive rate when its studies share samples, on simulated z-scores.

Two studies that share a fraction of their samples, and a trait, have null z-scores correlated by
that fraction. A region is one variant here, so each study's own p-value is exactly uniform.
"""

import argparse

import numpy as np
from scipy.special import log_ndtr

from tailscan.groups.partial_conjunction import PartialConjunction
from tailscan.stats.evidence import LN10, Array
from tailscan.stats.methods import find_method

LEVEL = 1e-4
METHODS = ("truncated_cauchy", "harmonic", "cauchy", "minp")
OVERLAPS = (0, 0.25, 0.5, 0.75, 0.9, 1)
STUDIES = (2, 5, 10, 50)
_BATCH = 100_000


def candidates(rng: np.random.Generator, draws: int, studies: int, overlap: float) -> Array:
    """-log10 p of the draws in which some p is below twice the level. No other can reject."""
    found = []
    for _ in range(draws // _BATCH):
        z = np.sqrt(1 - overlap) * rng.standard_normal((_BATCH, studies), dtype=np.float32)
        z = np.abs(z + np.sqrt(overlap) * rng.standard_normal((_BATCH, 1), dtype=np.float32))
        found.append(z[z.max(axis=1) > 3.7].astype(float))
    return np.abs(log_ndtr(-np.concatenate(found)) + np.log(2)) / LN10


def rejections(x: Array, method: str, weights: list[float], at_least: int) -> int:
    test = PartialConjunction(find_method(method, {}), weights, at_least, "exact", 0)
    return int((test.test(x)[0] >= -np.log10(LEVEL)).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10**7)
    draws = parser.parse_args().draws
    rng = np.random.default_rng(1)
    print(f"Rate over {LEVEL:g}; the standard error of 1.00 is {(draws * LEVEL) ** -0.5:.2f}.")
    print("| Test | Studies | " + " | ".join(f"{overlap:.0%}" for overlap in OVERLAPS) + " |")
    for studies in STUDIES:
        rows: dict[str, list[int]] = {}
        for overlap in OVERLAPS:
            x = candidates(rng, draws, studies, overlap)
            weights = np.geomspace(1, 10, studies + 2).tolist()
            counts = {method: rejections(x, method, [], 1) for method in METHODS}
            counts["weights 1 to 10"] = rejections(x, METHODS[0], weights[:studies], 1)
            # The hardest null of "at least r": r - 1 more studies, which are surely associated.
            for r in (2, 3):
                mixed = np.c_[np.full((len(x), r - 1), 50.0), x]
                own = weights[: mixed.shape[1]]
                counts[f"at least {r}, weighted"] = rejections(mixed, METHODS[0], own, r)
            for name, count in counts.items():
                rows.setdefault(name, []).append(count)
        for name, row in rows.items():
            cells = " | ".join(f"{count / draws / LEVEL:.2f}" for count in row)
            print(f"| {name} | {studies} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
