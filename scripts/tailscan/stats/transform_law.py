"""The exact null of a user's transform, of which only values are known."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit

from tailscan.stats.convolution import LARGEST_VALUE, SMALLEST_P, RoughLaw, sums_of, tabulate
from tailscan.stats.evidence import Array

_HIGHEST_P = 1 - 1e-11  # a transform may be infinite at 1, and doubles are coarse near it


def uncalibrated(reason: str) -> ValueError:
    return ValueError(
        f"the transform cannot be calibrated: {reason}. Use a built-in method, or another transform"
    )


class TransformLaw:
    """`quantile` maps p to g(p), and `log_survival` is its inverse, in logs."""

    def __init__(
        self,
        quantile: Callable[[Array], Array],
        log_survival: Callable[[Array, Array], Array],
        tail_index: float,
    ) -> None:
        self._log_survival, self._tail_index = log_survival, tail_index
        p = np.array([_HIGHEST_P, 0.99, 0.75, 0.5, 0.25, 1e-2, 1e-4, 1e-8, 1e-25, 1e-280])
        g = quantile(p)
        if not np.isfinite(g[:5]).all():
            raise uncalibrated("it is not finite at ordinary p-values")
        self.floor = g[0]
        spread = next(gap for gap in g[4:] - g[2] if gap > 0)
        # asinh is a logarithm from `unit` outwards. Its zero goes where the law is most crowded.
        if g[1] - g[0] > 100 * spread:
            self.origin, self.unit = g[3], spread
        else:
            rise = next(gap for gap in g[1:] - g[0] if gap > 0)
            self.origin, self.unit = g[0], max(1e-6 * rise, 1e-14 * abs(g[0]))
        self.size = max(abs(g[3]), spread)
        scaled = np.minimum((g - self.origin) / self.unit, LARGEST_VALUE)
        top = max(scaled[-2], 1e20 * spread / self.unit)
        top = min(top, LARGEST_VALUE, LARGEST_VALUE / self.unit)
        start = max(scaled[0], 1.0) if self.origin == g[0] else scaled[0] * (1 - 1e-12)
        places = np.unique(np.arcsinh(np.clip(scaled, start, top)))
        try:
            self._sums = sums_of(tabulate(self._odds_of_one, places), top)
        except RoughLaw:
            raise uncalibrated(
                "it has steps, flat stretches or noise. It may be flat only from some p up to 1"
            ) from None

    def _odds_of_one(self, x: Array) -> Array:
        t = self.origin + x * self.unit
        log_p = self._log_survival(t, np.log(t))
        return np.log(-np.expm1(log_p)) - log_p

    def log_survival(self, n: Array, t: Array, log_t: Array) -> Array:
        """log P(sum of n terms >= t)."""
        single = self._log_survival(t, log_t)
        # Past the tables, the sum is its largest term.
        log_p = np.log(-np.expm1(n * np.log1p(-np.exp(single))))
        log_p = np.where((single < -600) | (n == 1), np.log(n) + single, log_p)
        places = np.arcsinh((t - n * self.origin) / self.unit)
        rest_is_negligible = log_t > np.log(1e6 * self._tail_index * n * self.size)
        for size in np.unique(n[(n > 1) & (t < math.inf)]):
            try:
                table = self._sums.of(int(size))
            except RoughLaw:
                raise uncalibrated(f"the law of {size:,.0f} of its terms is too rough") from None
            rows = np.flatnonzero(n == size)
            odds = table.odds_at(places[rows])
            covered = (places[rows] <= table.places[-1]) & (expit(-odds) > SMALLEST_P)
            log_p[rows[covered]] = log_expit(-odds[covered])
            if not (covered | rest_is_negligible[rows]).all():
                raise uncalibrated(f"its tail is too light for a p-value below {SMALLEST_P:g}")
        at_floor = t - n * self.floor <= 1e-13 * n * abs(self.floor)
        return np.where(at_floor & (n > 1), 0.0, log_p)
