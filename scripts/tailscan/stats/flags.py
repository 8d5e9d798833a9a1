"""The paper's two cautions about a combined p-value."""

import math

import numpy as np

from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.methods import Cauchy, TruncatedCauchy

# Above this size, section 4.1 finds type I error inflated by more than half under correlation.
LARGE_GROUP = 1000
_CANCELLED_FACTOR = 10


def cauchy_cancelled(evidence: Evidence) -> Array:
    """Groups whose Cauchy p-value would be ten times smaller with p clamped at 0.99."""
    plain = Cauchy()
    with np.errstate(all="ignore"):
        clamped = evidence.total(TruncatedCauchy().transform(evidence)) / evidence.sizes
        log_clamped = plain.log_survival(clamped, np.log(np.minimum(clamped, 1e300)))
    return plain.run(evidence).log_p - log_clamped > math.log(_CANCELLED_FACTOR)
