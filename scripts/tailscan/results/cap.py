"""How high a Manhattan plot reaches, in the figures and in the report."""

import math

import numpy as np

from tailscan.results.loci import top_loci
from tailscan.results.model import Results


def choose_cap(results: Results, method: str) -> float:
    """A height at which to cut off peaks that would flatten the rest, or infinity."""
    score, line = results.score(method), results.bonferroni_line
    peaks = [score[locus.lead] for locus in top_loci(results, method, 3)]
    cap = 5 * math.ceil(np.clip(1.15 * peaks[-1] * (len(peaks) > 1), 3 * line, 10 * line) / 5)
    return cap if score.max() > 1.5 * cap else math.inf
