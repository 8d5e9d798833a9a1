"""The null of a user's own transform."""

import warnings

import numpy as np
import pytest
from scipy import special, stats

import oracles
from tailscan import Transform, combine, combine_groups
from tailscan.stats.api import CalibrationWarning

pytestmark = pytest.mark.filterwarnings("ignore::tailscan.DependenceWarning")
EACH = np.array([0.9, 0.6, 0.4, 0.2, 0.02, 1e-4, 1e-9, 1e-20, 1e-60])


def repeated(n, p=EACH):
    return np.repeat(p[:, None], n, axis=1)


def close(expected, rel=1e-4):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("n", [2, 7, 1024])
def test_stable_laws_match_their_closed_forms(n):
    levy = combine(repeated(n), Transform(lambda p: special.erfinv(p) ** -2.0, 0.5))
    assert levy.pvalue == close(special.erf(n / np.sqrt(levy.statistic)))
    cauchy = combine(repeated(n), Transform(lambda p: np.tan((0.5 - p) * np.pi), 1))
    assert cauchy.pvalue == close(EACH)
    assert levy.calibration == cauchy.calibration == "exact"


@pytest.mark.parametrize("n", [3, 300])
def test_a_light_tail_matches_euler_inversion(n):
    result = combine(repeated(n, EACH[2:7]), Transform(lambda p: p**-0.3, 1 / 0.3))
    assert result.pvalue == close(
        [oracles.box_cox_survival(0.3, n, t, 300) for t in result.statistic]
    )


def test_a_floor_matches_quadrature():
    clamped = Transform(lambda p: 1 / np.tan(np.pi * np.minimum(p, 0.8)), 1)
    result = combine(repeated(2, EACH[1:7]), clamped)
    assert result.pvalue == close(
        [oracles.truncated_pair_survival(0.2, t) for t in result.statistic]
    )
    assert combine([0.85, 0.9, 1], clamped).pvalue == 1


def test_a_huge_tail_index_is_fishers_method():
    p = repeated(40, EACH[:5])
    expected = stats.combine_pvalues(p, axis=1).pvalue
    assert combine(p, Transform(lambda p: p**-1e-7, 1e7)).pvalue == close(expected, 1e-3)


@pytest.mark.parametrize(
    ("name", "parameters", "function"),
    [
        ("inverse_gamma", {"shape": 3}, lambda p: 1 / special.gammaincinv(3, p)),
        ("log_gamma", {"shape": 0.5, "rate": 3}, lambda p: np.exp(special.erfcinv(p) ** 2 / 3)),
    ],
)
def test_convolution_and_inversion_agree(name, parameters, function):
    p = repeated(64)
    assert combine(p, Transform(function, 3)).pvalue == close(combine(p, name, **parameters).pvalue)


def test_evidence_far_below_a_double():
    result = combine(neglog10p=[5000, 1], method=lambda p: p**-0.5, tail_index=2)
    assert result.neglog10p == pytest.approx(5000 - np.log10(2))


def test_a_formula_that_loses_the_tail_is_extended():
    naive = Transform(lambda p: np.tan((0.5 - p) * np.pi), tail_index=1)
    assert combine([1e-40, 0.5], naive).pvalue == close(2e-40, 1e-6)


@pytest.mark.parametrize(
    ("function", "tail_index", "arguments", "reason"),
    [
        (lambda p: np.floor(1 / p), 1, {}, "steps"),
        (lambda p: np.where((p > 0.2) & (p < 0.4), 5, 1 / p), 1, {}, "flat"),
        (lambda p: p**-1e-3, 1e3, {"p": [1e-200, 1e-200]}, "too light"),
        (lambda p: (p < 0.01) / p, 1, {"weights": [1, 9]}, "jumps"),
        (lambda p: p**-0.3 - 1 / (1 - p), 1 / 0.3, {"weights": [1, 9]}, "lower tail"),
    ],
)
def test_what_cannot_be_calibrated_raises(function, tail_index, arguments, reason):
    with pytest.raises(ValueError, match=f"cannot be calibrated.*{reason}"):
        combine(**{"p": [0.1, 0.5]} | arguments, method=Transform(function, tail_index))


def test_a_function_that_changes_between_calls():
    power = 1

    def function(p):
        return 1 / p + 5 * (1 - p) ** power

    before = combine([0.1, 0.2], function, tail_index=1)
    power = 9
    after = combine([0.1, 0.2], function, tail_index=1)
    assert before != after == combine([0.1, 0.2], lambda p: 1 / p + 5 * (1 - p) ** 9, tail_index=1)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "inverse_gamma", "shape": 3},
        {"method": "log_gamma", "shape": 2, "rate": 4},
        {"method": Transform(lambda p: p**-0.5, 2)},
    ],
)
def test_a_group_does_not_depend_on_the_others(options):
    rng = np.random.default_rng(5)
    groups = np.repeat(np.arange(6), [1, 2, 3, 5, 5, 12])
    p, weights = rng.random(28) ** 2, np.where(groups % 2, rng.random(28), 3.0)
    together = combine_groups(p, groups, weights=weights, **options)["pvalue"]
    alone = [combine(p[groups == g], weights=weights[groups == g], **options) for g in range(6)]
    assert list(together) == [result.pvalue for result in alone]


def test_tail_warns_only_above_a_tail_index_of_one():
    for options in (
        {"method": "inverse_gamma", "shape": 3},
        {"method": lambda p: p**-0.5, "tail_index": 2},
    ):
        with pytest.warns(CalibrationWarning, match="ignores the mean"):
            assert combine([0.1, 0.2], calibration="tail", **options).calibration == "tail"
        assert combine([0.1, 0.2], calibration="paper", **options).calibration == "exact"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        own = combine([1e-3, 0.2], lambda p: p**-2.0, calibration="tail", tail_index=0.5)
    assert own.pvalue == close(2 / np.sqrt(1e6 + 25), 1e-9)
