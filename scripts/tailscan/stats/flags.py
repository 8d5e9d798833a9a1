"""The paper's two cautions about a combined p-value."""

import math

from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.methods import Cauchy, TruncatedCauchy

# Above this size, section 4.1 finds type I error inflated by more than half under correlation.
LARGE_GROUP = 1000
_CANCELLED_FACTOR = 10


class _Clamped(Cauchy):
    """The truncated statistic on the plain Cauchy scale, so that only the clamp differs."""

    def transform(self, evidence: Evidence) -> Array:
        return TruncatedCauchy().transform(evidence)


def dependence_caution(names: list[str]) -> str:
    return (
        f"{', '.join(names)}: anti-conservative when p-values are correlated, as they are under "
        "LD, so expect false positives; truncated_cauchy and harmonic are robust"
    )


def cauchy_cancelled(evidence: Evidence, weights: Array | None = None) -> Array:
    """Groups whose Cauchy p-value would be ten times smaller with p clamped at 0.99."""
    plain, clamped = (method.run(evidence, weights).log_p for method in (Cauchy(), _Clamped()))
    return plain > clamped + math.log(_CANCELLED_FACTOR)
