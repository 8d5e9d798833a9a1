from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailscan import combine
from tailscan.groups.partial_conjunction import PartialConjunction
from tailscan.stats.methods import find_method


def ours(name, p, weights, at_least):
    test = PartialConjunction(find_method(name, {}), list(weights), at_least, "exact", 0)
    return 10.0 ** -test.test(-np.log10(p))[0]


def subsets(row, at_least):
    tested = np.flatnonzero(~np.isnan(row))
    return np.array(list(combinations(tested, len(tested) - at_least + 1)))


def worst_cauchy(row, weights, at_least):
    kept = subsets(row, at_least)
    terms = 1 / np.tan(np.pi * row[kept])
    return stats.cauchy.sf(np.average(terms, axis=1, weights=weights[kept])).max()


@given(st.integers(2, 12), st.integers(0, 2**31), st.booleans())
def test_cauchy_is_that_of_the_least_significant_subset(count, seed, weighted):
    rng = np.random.default_rng(seed)
    at_least = rng.integers(1, count + 1)
    weights = rng.lognormal(0, 1.5, count) if weighted else np.ones(count)
    p = rng.uniform(size=(6, count)) ** rng.choice([1, 8], (6, count))
    p[:, at_least:][rng.uniform(size=(6, count - at_least)) < 0.2] = np.nan
    expected = [worst_cauchy(row, weights, at_least) for row in p]
    np.testing.assert_allclose(ours("cauchy", p, weights, at_least), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["harmonic", "truncated_cauchy", "minp"])
@pytest.mark.parametrize(("count", "at_least"), [(5, 2), (6, 4), (11, 4)])
def test_no_subset_is_less_significant(name, count, at_least):
    rng = np.random.default_rng(count)
    weights, p = rng.lognormal(0, 1, count), rng.uniform(size=(20, count)) ** 14
    found, kept = ours(name, p, weights, at_least), subsets(p[0], at_least)
    worst = np.array([combine(row[kept], name, weights[kept]).pvalue.max() for row in p])
    if count < 11:
        np.testing.assert_allclose(found, worst, rtol=1e-9)
    else:  # too many subsets to try; the search is exact in the tail
        tail = worst < 1e-3
        assert tail.sum() > 10 and (found[tail] >= 0.99 * worst[tail]).all()


def test_a_heavy_null_study_is_not_hidden_by_a_light_one():
    """Leaving out the smallest p would keep the heavy 2e-9, and call it replicated at 2e-9."""
    (p,) = ours("cauchy", np.array([[1e-9, 2e-9, 0.5]]), [1, 1000, 1000], 2)
    assert p == pytest.approx(1.001e-6, rel=1e-4)


def test_evidence_beyond_a_double_is_kept():
    test = PartialConjunction(find_method("harmonic", {}), list(range(1, 13)), 4, "exact", 0)
    (score,) = test.test(np.array([[9000, 8000, 7000, 6000, *[0.3] * 8]]))[0]
    assert score == pytest.approx(6000 + np.log10(4 / sum(range(4, 13))))
