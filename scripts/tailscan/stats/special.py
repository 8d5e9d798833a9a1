"""Special functions in the ranges where NumPy and SciPy lose them."""

from collections.abc import Callable

import numpy as np

from tailscan.stats.evidence import Array


def complex_log1p(z: Array) -> Array:
    """log(1 + z), accurate in both parts for small z, which NumPy's is not."""
    x, y = z.real, z.imag
    modulus = np.where(
        np.abs(z) < 0.5, 0.5 * np.log1p(x * (2 + x) + y * y), np.log(np.abs(1 + z) + 1e-300)
    )
    return modulus + 1j * np.arctan2(y, 1 + x)


def exp_remainder(z: Array) -> Array:
    """exp(z) - 1 - z, accurate for small z."""
    result, small = np.empty_like(z), np.abs(z) < 0.02
    result[~small] = np.expm1(z[~small]) - z[~small]
    near = z[small]
    result[small] = near**2 * np.polyval([1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], near)
    return result


def inverse_laplace(function: Callable[[Array], Array], r: Array) -> Array:
    """The inverse transform, at r, of a function that is singular only on the negative axis.

    The contour is a parabola around that axis, on the scale of 1/r, so the error is relative.
    """
    step, width = 0.1, 3.0
    root = 1 + 1j * np.arange(step / 2, 4.2, step)
    terms = function(np.outer(width / r, root**2)) * (np.exp(width * root**2) * root)
    return 2 * width * step / np.pi / r * terms.real.sum(axis=1)


def rotated_path(r: Array, angle: float, low: float, high: float) -> tuple[Array, Array]:
    """Nodes y and weights for integrals of f(y) over y > 0, at s = r exp(i angle).

    The path turns by -3/4 of the angle, so exp(-s y) decays even for s on the negative axis.
    It runs from exp(-low) below the smaller of 1 and 1/r to exp(high) above the larger.
    """
    step = 0.125
    first = np.floor((-low - max(0.0, np.log(r.max()))) / step)
    last = np.ceil((high + max(0.0, -np.log(r.min()))) / step)
    y = np.exp(np.arange(first, last + 1) * step - 0.75j * angle)
    return y, y * step


def power_laplace(r: Array, angle: float, power: float) -> Array:
    """The integral of exp(-s y) (1 + y)^-power over y > 0, for |angle| <= pi."""
    if not r.size:
        return np.zeros(0, dtype=complex)
    y, weights = rotated_path(r, angle, low=38, high=4.2)
    decay = np.exp(np.outer(r, -np.exp(1j * angle) * y))
    return (decay * (weights * (1 + y) ** -power)).sum(axis=1)


SERIES_RADIUS = 2.0


def regular_exp1(r: Array, angle: float) -> Array:
    """exp(z) E1(z) + log z + Euler's constant, which vanishes at 0, for r < SERIES_RADIUS.

    The angle is not reduced, so values past pi continue onto the next sheet.
    """
    z = r * np.exp(1j * angle)
    k = np.arange(1, 28)
    entire = -(np.cumprod(-z[:, None] / k, axis=1) / k).sum(axis=1)
    return np.exp(z) * entire - np.expm1(z) * (np.euler_gamma + np.log(r) + 1j * angle)


def scaled_exp1(r: Array, angle: float) -> Array:
    """exp(z) E1(z) at z = r exp(i angle), for |angle| <= pi."""
    small = r < SERIES_RADIUS
    value = np.empty(len(r), dtype=complex)
    value[small] = regular_exp1(r[small], angle) - np.euler_gamma - np.log(r[small]) - 1j * angle
    value[~small] = power_laplace(r[~small], angle, 1.0)
    return value


def log_cauchy_survival(t: Array) -> Array:
    """log P(C > t) for a standard Cauchy C."""
    smaller_tail = np.arctan2(1, np.abs(t)) / np.pi
    return np.where(t > 0, np.log(smaller_tail), np.log1p(-smaller_tail))


def log_gamma_survival(shape: Array | float, x: Array) -> Array:
    """log P(G > x) for a unit-rate gamma G, also where the probability underflows."""
    from scipy.special import gammaincc, gammaln

    value = np.log(gammaincc(shape, x))
    far = (value < -600) & np.isfinite(x)
    a, z = np.broadcast_to(shape, x.shape)[far], x[far]
    fraction = np.zeros_like(z)
    for k in range(40, 0, -1):  # Legendre's continued fraction; z is far above a here
        fraction = k * (k - a) / (z + 2 * k + 1 - a - fraction)
    value[far] = a * np.log(z) - z - gammaln(a) - np.log(z + 1 - a - fraction)
    return value


def gamma_upper_quantile(shape: float, log_p: Array) -> Array:
    """The x at which a unit-rate gamma has log survival log_p."""
    from scipy.special import gammainccinv

    if shape == 1:
        return -log_p
    x = gammainccinv(shape, np.exp(log_p))
    far = (log_p < -600) & np.isfinite(log_p)
    guess = -log_p[far]
    for _ in range(20):  # the log survival has slope -1 + (shape - 1)/x out here
        guess += (log_gamma_survival(shape, guess) - log_p[far]) / (1 - (shape - 1) / guess)
    x[far] = guess
    return x
