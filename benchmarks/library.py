"""Time of the library on a simulated genome's worth of regions, from cold, set-up included."""

import multiprocessing
import time
import warnings
from typing import Any

import numpy as np

import tailscan

REGIONS, P_VALUES = 79_000, 6_524_432
METHODS = "harmonic cauchy truncated_cauchy minp box_cox inverse_gamma log_gamma fisher stouffer"
METHODS += " higher_criticism berk_jones"


def time_each_method() -> list[float]:
    warnings.simplefilter("ignore", tailscan.DependenceWarning)
    rng = np.random.default_rng(1)
    shares = rng.lognormal(0, 1.57, REGIONS)  # gives a median of 24 variants, as in a real genome
    sizes = 1 + rng.multinomial(P_VALUES - REGIONS, shares / shares.sum())
    groups, p = np.repeat(np.arange(REGIONS), sizes), rng.random(P_VALUES)
    tailscan.combine_groups([], [])  # imports pandas, and computes nothing
    marks = [time.perf_counter()]
    for method in METHODS.split():
        parameters: dict[str, Any] = {"eta": 0.75} if method == "box_cox" else {}
        tailscan.combine_groups(p, groups, method, **parameters)
        marks.append(time.perf_counter())
    return np.diff(marks).tolist()


def main() -> None:
    runs = []
    for _ in range(3):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            runs.append(fresh.apply(time_each_method))
    print(f"{REGIONS:,} regions, {P_VALUES:,} p-values; medians of three fresh processes")
    each, together = (np.median(times, axis=0) for times in (runs, np.cumsum(runs, axis=1)))
    for method, alone, so_far in zip(METHODS.split(), each, together, strict=True):
        print(f"{method:18} {alone:5.2f} s, {so_far:5.2f} s with those above")


if __name__ == "__main__":
    main()
