"""The law of a sum of n independent terms, by numerical convolution, for any law of one term.

A law is a cubic spline of its log odds against asinh(x), in which power tails are straight lines.
The law of n terms is the convolution of those of its two halves. That integral has only positive
parts, so its error is relative however small the probability. A table depends on n alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import expit, log_expit, logit

from tailscan.stats.evidence import Array

SMALLEST_P = 1e-250
LARGEST_VALUE = 1e290
_ODDS_RANGE = (-27.0, 645.0)  # the top is 1e-280, so that what lies past it cannot reach SMALLEST_P
_AIM, _TOLERANCE = 3e-6, 1e-3  # on log p, at each step
_MOST_NODES, _MOST_ROUNDS = 900, 40
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


class RoughLaw(ValueError):
    """No spline follows the law closely enough."""


@dataclass(frozen=True)
class Table:
    """log P(X <= x) / P(X > x) at the nodes. What lies below the first node counts as on it."""

    places: Array  # asinh(x)
    odds: Array

    @cached_property
    def values(self) -> Array:
        return np.sinh(self.places)

    @cached_property
    def spline(self) -> CubicHermiteSpline:
        """With slopes limited so that it never falls, or a kink would make it ring."""
        secants = np.pad(np.diff(self.odds) / np.diff(self.places), 1, mode="edge")
        slopes = CubicSpline(self.places, self.odds)(self.places, 1)
        slopes = np.clip(slopes, 0, 3 * np.minimum(secants[:-1], secants[1:]))
        return CubicHermiteSpline(self.places, self.odds, slopes)

    def odds_at(self, places: Array) -> Array:
        inside = np.clip(places, self.places[0], self.places[-1])
        slope = (self.odds[-1] - self.odds[-2]) / (self.places[-1] - self.places[-2])
        odds = self.spline(inside) + slope * (places - inside)
        return np.where(places < self.places[0], -np.inf, odds)

    def survival(self, x: Array) -> Array:
        return expit(-self.odds_at(np.arcsinh(x)))

    def quantile(self, odds: Array) -> Array:
        return np.sinh(np.interp(odds, self.odds, self.places))


def tabulate(odds_at: Callable[[Array], Array], places: Array) -> Table:
    """Halve each interval until the spline predicts its middle and quadrature can span it."""
    low, high = _ODDS_RANGE

    def evaluate(at: Array) -> Array:
        return np.clip(odds_at(np.sinh(at)), low - 5, high + 40)

    odds = evaluate(places)
    unsettled, misses = np.ones(len(places) - 1, dtype=bool), np.zeros(len(places) - 1)
    for _ in range(_MOST_ROUNDS):
        odds = np.maximum.accumulate(odds)
        first = max(0, int(np.searchsorted(odds, low)) - 1)
        last = min(len(odds), int(np.searchsorted(odds, high)) + 1)
        places, odds = places[first:last], odds[first:last]
        unsettled, misses = unsettled[first : last - 1], misses[first : last - 1]
        widths, nearest = np.diff(places), np.minimum(np.abs(odds[:-1]), np.abs(odds[1:]))
        unsettled |= (np.diff(odds) > 1 + nearest / 12) | (widths > 3 + nearest / 4)
        split = np.flatnonzero(unsettled & (widths > 1e-10))
        if not len(split) or len(places) > _MOST_NODES:
            break
        middles = places[split] + widths[split] / 2
        found = evaluate(middles)
        miss = np.abs(log_expit(-found) - log_expit(-Table(places, odds).spline(middles)))
        # The lower tail needs relative accuracy too, since n terms sample it n times.
        share = np.clip(expit(found), 1e-4, None)
        miss[found > -math.log(SMALLEST_P)] = 0
        misses[split], unsettled[:] = miss, False
        unsettled[split] = miss > _AIM * np.sqrt(share) * (1 + np.maximum(found, 0) / 10)
        places, odds = np.insert(places, split + 1, middles), np.insert(odds, split + 1, found)
        unsettled, misses = (np.insert(v, split + 1, v[split]) for v in (unsettled, misses))
    if not misses.max() < _TOLERANCE:
        raise RoughLaw
    return Table(places, np.maximum.accumulate(odds))


def _below_split(one: Table, other: Table, totals: Array, splits: Array) -> Array:
    """P(X <= split, X + Y > total), over panels that end at the nodes of both tables."""
    ends = np.concatenate(
        [
            np.broadcast_to(one.places, (len(totals), len(one.places))),
            np.arcsinh(totals[:, None] - other.values),
        ],
        axis=1,
    )
    ends = np.sort(np.clip(ends, one.places[0], np.arcsinh(splits)[:, None]), axis=1)
    row, column = np.nonzero(ends[:, 1:] > ends[:, :-1])
    left, right = ends[row, column], ends[row, column + 1]
    lower, upper = one.odds_at(left), one.odds_at(right)
    mass = expit(upper) * expit(-lower) * -np.expm1(lower - upper)

    points = (left + right)[:, None] / 2 + (right - left)[:, None] / 2 * _GAUSS_POINTS
    inside = np.minimum(points, one.places[-1])
    tail = np.exp(-np.abs(one.spline(inside)))
    density = np.abs(one.spline(inside, 1)) * tail / (1 + tail) ** 2 * _GAUSS_WEIGHTS + 1e-305
    density /= density.sum(axis=1, keepdims=True)
    chance = (density * other.survival(totals[row, None] - np.sinh(points))).sum(axis=1)
    at_bottom = expit(one.odds[0]) * other.survival(totals - one.values[0])
    return at_bottom + np.bincount(row, mass * chance, minlength=len(totals))


def convolve(one: Table, other: Table, top: float) -> Table:
    """The law of X + Y up to `top`.

    The plane is split where both are equally extreme, and each side is integrated over the
    variable that is the smaller there, so that no digits are lost in total - x.
    """
    bottom = one.values[0] + other.values[0]
    ladder = np.union1d(one.odds, other.odds)
    firsts, seconds = one.quantile(ladder), other.quantile(ladder)
    firsts, seconds = np.append(one.values[0], firsts), np.append(other.values[0], seconds)

    def odds_at(totals: Array) -> Array:
        if one is other:
            x = y = np.maximum(totals / 2, one.values[0])
            sides = 2 * _below_split(one, one, totals, x)
        else:
            x = np.interp(totals, firsts + seconds, firsts)
            y = np.maximum(totals - x, other.values[0])
            sides = _below_split(one, other, totals, x) + _below_split(other, one, totals, y)
        both = np.minimum(one.survival(x), expit(-one.odds[0]))
        both *= np.minimum(other.survival(y), expit(-other.odds[0]))
        return -logit(np.clip(sides + both, 0, 1))

    lowest = math.asinh(bottom)
    lowest += 1e-12 * (1 + abs(lowest))  # just past an atom, whatever the rounding
    highest = math.asinh(min(top, one.values[-1] + other.values[-1]))
    guide = np.arcsinh(firsts + seconds)[:: len(ladder) // 20 + 1]
    inner = guide[(guide > lowest + 1e-6) & (guide < highest - 1e-6)]
    return tabulate(odds_at, np.unique([lowest, *inner, highest]))


@dataclass
class Sums:
    """The laws of sums of one kind of term, each made when first needed."""

    term: Table
    top: float
    _made: dict[int, Table] = field(default_factory=dict)

    def of(self, n: int) -> Table:
        if n == 1:
            return self.term
        if n not in self._made:
            self._made[n] = convolve(self.of(n // 2), self.of(n - n // 2), self.top)
        return self._made[n]


@lru_cache(maxsize=4)
def _kept_sums(places: bytes, odds: bytes, top: float) -> Sums:
    return Sums(Table(np.frombuffer(places), np.frombuffer(odds)), top)


def sums_of(term: Table, top: float) -> Sums:
    """Kept by the term's values, since one function may give other values at its next call."""
    return _kept_sums(term.places.tobytes(), term.odds.tobytes(), top)
