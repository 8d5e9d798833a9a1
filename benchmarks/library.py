"""Time of the library on a simulated genome's worth of regions, from cold, set-up included."""

import time
import warnings

import numpy as np

import tailscan

REGIONS, P_VALUES = 79_000, 6_524_432
METHODS = "harmonic cauchy truncated_cauchy minp box_cox inverse_gamma log_gamma fisher stouffer"
METHODS += " higher_criticism berk_jones"


def main() -> None:
    warnings.simplefilter("ignore", tailscan.DependenceWarning)
    rng = np.random.default_rng(1)
    shares = rng.lognormal(0, 1.57, REGIONS)  # gives a median of 24 variants, as in a real genome
    sizes = 1 + rng.multinomial(P_VALUES - REGIONS, shares / shares.sum())
    groups, p = np.repeat(np.arange(REGIONS), sizes), rng.random(P_VALUES)
    tailscan.combine_groups([], [])  # imports pandas, and computes nothing
    print(f"{REGIONS:,} regions of median size {np.median(sizes):g} and up to {sizes.max():,}")
    elapsed = 0.0
    for number, method in enumerate(METHODS.split(), 1):
        started = time.perf_counter()
        if method == "box_cox":
            tailscan.combine_groups(p, groups, method, eta=0.75)
        else:
            tailscan.combine_groups(p, groups, method)
        elapsed += (taken := time.perf_counter() - started)
        print(f"{method:18} {taken:5.2f} s   first {number:2} together {elapsed:5.2f} s")


if __name__ == "__main__":
    main()
