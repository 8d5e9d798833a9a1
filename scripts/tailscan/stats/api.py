"""The public calls: combine one set of p-values, or many groups of them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailscan.stats.base import Method
from tailscan.stats.custom import Transform
from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.flags import LARGE_GROUP, cauchy_cancelled, dependence_caution
from tailscan.stats.methods import Cauchy, find_method

if TYPE_CHECKING:
    import pandas as pd


class DependenceWarning(UserWarning):
    """The method is anti-conservative when the p-values are correlated."""


@dataclass(frozen=True)
class CombinedResult:
    """Scalars for one set of p-values, arrays for several. Unpacks as (statistic, pvalue).

    `pvalue` underflows to 0 below about 1e-308, while `neglog10p` stays right. `calibration` is
    "exact", "approximate", "paper" or "tail": one string, or an array where the sets differ.
    `standard_error` is 0 unless the p-value was simulated. `large` marks over 1,000 p-values, and
    `cancelled` a Cauchy statistic that p-values near 1 have cancelled.
    """

    statistic: Any
    pvalue: Any
    neglog10p: Any
    n: Any
    calibration: Any
    standard_error: Any
    large: Any
    cancelled: Any

    def __iter__(self) -> Any:
        return iter((self.statistic, self.pvalue))


def _as_floats(values: ArrayLike) -> Array:
    if np.ma.isMaskedArray(values):
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    if np.iscomplexobj(values):
        raise ValueError("p-values and weights must be real numbers")
    return np.asarray(values, dtype=float)


def _checked_values(p: ArrayLike | None, neglog10p: ArrayLike | None) -> Array:
    if p is not None and neglog10p is None:
        values = np.atleast_1d(_as_floats(p))
        wrong, rule = (values < 0) | (values > 1), "p-values must lie in [0, 1]"
    elif neglog10p is not None and p is None:
        values = np.atleast_1d(_as_floats(neglog10p))
        wrong, rule = values < 0, "neglog10p must not be negative"
    else:
        raise ValueError("give either p or neglog10p")
    if wrong.any():
        place = ", ".join(map(str, np.argwhere(wrong)[0]))
        raise ValueError(f"{rule}; found {float(values[wrong][0])!r} at index {place}")
    return np.abs(values) if np.signbit(values).any() else values  # -0.0 would flip the sign of 1/p


def _checked_weights(weights: ArrayLike, shape: tuple[int, ...], axis: int = -1) -> Array:
    """Weights in the given shape, in which `axis` has already been moved to the end."""
    values = _as_floats(weights)
    if values.ndim == len(shape) > 1:
        values = np.moveaxis(values, axis, -1)
    if values.shape not in (shape, shape[-1:]):
        raise ValueError(f"weights of shape {np.shape(weights)} do not match the p-values")
    return np.broadcast_to(values, shape).ravel()


def _resolve(method: Any, parameters: dict[str, Any]) -> Method:
    if callable(method):
        if set(parameters) != {"tail_index"}:
            raise ValueError("a transform of your own takes exactly one parameter, tail_index")
        method = Transform(method, parameters["tail_index"])
    elif not isinstance(method, Method):
        method = find_method(method, parameters)
    elif parameters:
        raise ValueError(f"unexpected parameters: {', '.join(parameters)}")
    if method.anticonservative:
        name = getattr(method, "name", "a tail index above 1")
        warnings.warn(dependence_caution([name]), DependenceWarning, stacklevel=3)
    return method


def _combine_consecutive(
    values: Array,
    is_p: bool,
    sizes: Array,
    weights: Array | None,
    method: Method,
    calibration: str,
    nan_policy: str,
    seed: int,
) -> dict[str, Array]:
    method.check(calibration, weights is not None)
    if nan_policy not in ("propagate", "omit", "raise"):
        raise ValueError("nan_policy must be 'propagate', 'omit' or 'raise'")
    ends = np.cumsum(sizes)

    def count(marked: Array) -> Array:
        return np.diff(np.searchsorted(np.flatnonzero(marked), ends), prepend=0)

    missing = np.isnan(values)
    if nan_policy == "raise" and missing.any():
        raise ValueError("the input contains NaN; use nan_policy='omit' to leave those out")
    skipped = missing
    if weights is not None:
        if not np.all(missing | ((weights >= 0) & np.isfinite(weights))):
            raise ValueError("weights must be finite and not negative")
        skipped = missing | (weights == 0)
        if np.any((count(~missing) > 0) & (count(~skipped) == 0)):
            raise ValueError("the weights of a set of p-values are all zero")
    n = sizes - count(skipped)
    valid = (n > 0) & ((count(missing) == 0) | (nan_policy == "omit"))
    if skipped.any():
        keep = ~skipped & np.repeat(valid, sizes)
        values, weights = values[keep], None if weights is None else weights[keep]
    evidence = (Evidence.from_p if is_p else Evidence.from_neglog10p)(values, n[valid])
    outcome = method.run(evidence, weights, calibration, seed)

    def expand(column: Array, filler: Any) -> Array:
        full = np.empty(len(sizes), dtype=column.dtype)
        full.fill(filler)
        full[valid] = column
        return full

    cancelled = np.zeros(valid.sum(), dtype=bool)
    if type(method) is Cauchy and valid.any():
        cancelled = cauchy_cancelled(evidence, weights)
    return {
        "n": n,
        "statistic": expand(outcome.statistic, np.nan),
        "pvalue": expand(np.exp(outcome.log_p), np.nan),
        "neglog10p": expand(outcome.neglog10p, np.nan),
        "calibration": expand(outcome.calibration, next(iter(outcome.calibration), calibration)),
        "standard_error": expand(outcome.standard_error, np.nan),
        "large": n > LARGE_GROUP,
        "cancelled": expand(cancelled, False),
    }


def combine(
    p: ArrayLike | None = None,
    method: Any = "truncated_cauchy",
    weights: ArrayLike | None = None,
    calibration: str = "exact",
    *,
    neglog10p: ArrayLike | None = None,
    axis: int | None = -1,
    nan_policy: str = "propagate",
    seed: int = 0,
    **parameters: Any,
) -> CombinedResult:
    """Combine p-values along an axis (Fang, Chang, Park and Tseng, arXiv 2103.12967).

    Give `p` in [0, 1] or `neglog10p`. `method` is a name, with its parameters as keywords (`delta`,
    `eta`), or a `Transform`. Only the ratios of `weights` matter, and a weight of 0 leaves its
    p-value out. `calibration` is "exact", "paper" or "tail"; a method that lacks the one asked for
    uses its best, and the result names it. `seed` serves the paper's importance sampler.

    Any p of 0 gives 0. Otherwise a p of 1 gives 1 under "cauchy" and "stouffer". An empty set gives
    NaN, and `nan_policy` is "propagate", "omit" or "raise", both as in SciPy.
    """
    values = _checked_values(p, neglog10p)
    if axis is None:
        values, axis = values.ravel(), -1
        weights = None if weights is None else np.ravel(weights)
    values = np.moveaxis(values, axis, -1)
    shape = values.shape[:-1]
    columns: dict[str, Any] = _combine_consecutive(
        values.ravel(),
        p is not None,
        np.full(int(np.prod(shape)), values.shape[-1]),
        None if weights is None else _checked_weights(weights, values.shape, axis),
        _resolve(method, parameters),
        calibration,
        nan_policy,
        seed,
    )
    labels = set(columns["calibration"])
    columns = {k: v.reshape(shape) if shape else v.item() for k, v in columns.items()}
    if len(labels) == 1:
        columns["calibration"] = labels.pop()
    return CombinedResult(**columns)


def combine_groups(
    p: ArrayLike | None = None,
    groups: Any = None,
    method: Any = "truncated_cauchy",
    weights: ArrayLike | None = None,
    calibration: str = "exact",
    *,
    neglog10p: ArrayLike | None = None,
    nan_policy: str = "propagate",
    seed: int = 0,
    **parameters: Any,
) -> pd.DataFrame:
    """Combine the p-values that share a label in `groups`, matched by position.

    Returns one row a group, sorted by label: `group`, then the fields of `CombinedResult`.
    The other arguments are those of `combine`.
    """
    import pandas as pd

    values = _checked_values(p, neglog10p)
    if groups is None or values.ndim != 1 or len(groups) != len(values):
        raise ValueError("groups must hold one label for each p-value, both in one dimension")
    codes, labels = pd.factorize(pd.Series(groups, copy=False), sort=True)
    if np.any(codes < 0):
        raise ValueError(f"the group label at index {np.argmax(codes < 0)} is missing")
    order = slice(None) if np.all(codes[1:] >= codes[:-1]) else _stable_order(codes)
    columns = _combine_consecutive(
        values[order],
        p is not None,
        np.bincount(codes, minlength=len(labels)),
        None if weights is None else _checked_weights(weights, values.shape)[order],
        _resolve(method, parameters),
        calibration,
        nan_policy,
        seed,
    )
    return pd.DataFrame({"group": labels, **columns})


def _stable_order(codes: Array) -> Array:
    # Sorting packed integers is several times faster than a stable argsort.
    return np.sort(codes.astype(np.int64) << 32 | np.arange(len(codes))) & 0xFFFFFFFF
