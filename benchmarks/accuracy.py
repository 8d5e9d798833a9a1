"""The error of every approximation, for the tables in docs/methods.md."""

import warnings
from typing import Any

import numpy as np

import tailscan
from tailscan.paper.approximation import common_p_for
from tailscan.regions.scan import maf_weights
from tailscan.stats.crossing import log_crossing_probability
from tailscan.stats.methods import BerkJones, HigherCriticism

LEVELS = (0.3, 0.05, 1e-3, 1e-6)
CASES: list[tuple[str, dict[str, Any]]] = [
    ("paper", {"method": "harmonic"}),
    ("paper", {"method": "truncated_cauchy"}),
    ("tail", {"method": "harmonic"}),
    ("tail", {"method": "truncated_cauchy"}),
    ("tail", {"method": "box_cox", "eta": 0.75}),
    ("tail", {"method": "box_cox", "eta": 1.25}),
    ("tail", {"method": "inverse_gamma"}),
    ("tail", {"method": "cauchy"}),
    ("tail", {"method": "minp"}),
]


def calibrations() -> None:
    print("Approximate over exact p, for n = 2, 25 and 1,000, at exact p of", *LEVELS)
    for calibration, options in CASES:
        cells = []
        for level in LEVELS:
            inputs = (np.full(n, common_p_for(level, n, **options)) for n in (2, 25, 1000))
            found = (tailscan.combine(p, calibration=calibration, **options).pvalue for p in inputs)
            cells.append(", ".join(f"{p / level:.2f}" for p in found))
        print(f"| {calibration} | {' '.join(map(str, options.values()))} | {' | '.join(cells)} |")


def crossing() -> None:
    print("\nInterpolated against exact crossing probability: largest relative error")
    statistics = (
        (HigherCriticism(), np.geomspace(0.05, 1e8, 12)),
        (BerkJones(), np.geomspace(0.01, 1e4, 12)),
    )
    for n in (501, 2000, 10_000):
        for method, t in statistics:
            with np.errstate(all="ignore"):
                bounds = method.log_boundary(n, np.arange(1, (n + 1) // 2 + 1) / n, t[:, None])
                exact = log_crossing_probability(n, bounds, exact=True)
                error = np.abs(np.expm1(log_crossing_probability(n, bounds) - exact)).max()
            print(
                f"{method.name}, n = {n}: {error:.1e}, down to p = 1e{exact.min() / np.log(10):.0f}"
            )


def weights() -> None:
    print("\nWeighted tests on 400,000 simulated null sets: rejection rate over levels 0.05, 0.001")
    rng = np.random.default_rng(1)
    for n in (5, 100):
        p = rng.random((400_000, n))
        schemes = {
            "ACAT-V": maf_weights(rng.uniform(0.001, 0.5, n), 1, 25),
            "1..n": np.arange(1, n + 1),
        }
        for name, w in schemes.items():
            for _, options in CASES[2:6]:
                found = tailscan.combine(p, weights=w, **options).pvalue
                ratios = [
                    round(float((found <= level).mean() / level), 2) for level in (0.05, 1e-3)
                ]
                print(f"n = {n}, {name}, {options}: {ratios}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tailscan.DependenceWarning)
    calibrations()
    crossing()
    weights()
