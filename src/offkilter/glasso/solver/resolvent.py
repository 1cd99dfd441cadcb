"""The function of equation 9 at a tridiagonal matrix T, without its eigenvectors.

Scaled by sqrt(mu), that function sends x to the positive u with ``u - 1/u = x``. Cauchy's integral around
the range of u makes it a sum of a few dozen resolvents of T, and every block of a resolvent that lies off
the diagonal has rank one. The contour is that of Hale, Higham and Trefethen (2008), SIAM J. Numer. Anal. 46.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ellipj, ellipk, ellipkm1

from offkilter.core.arrays import Floats
from offkilter.core.compilation import compiled
from offkilter.glasso.solver.tridiagonal import count_below

Complexes = NDArray[np.complex128]

#: Sets the number of poles; the quadrature error is then about 1e-13 of the largest u.
ACCURACY = 38

#: Smaller entries become zero before their products turn subnormal, which is slow.
NEGLIGIBLE = 1e-60

#: The range of u is widened by this factor, so that it has a width even when all eigenvalues are equal.
MARGIN = 1.2


def positive_root(x: Floats) -> Floats:
    """The positive u with ``u - 1/u = x``, in whichever form does not cancel."""
    total = np.abs(x) + np.hypot(x, 2)
    return np.where(x > 0, total / 2, 2 / total)


def root_range(diagonal: Floats, beside: Floats) -> tuple[float, float]:
    """Bounds on u over the eigenvalues of T, each within a factor of about two."""
    radius = np.abs(beside[:-1]) + np.abs(beside[1:])
    low, high = positive_root(np.array([(diagonal - radius).min(), (diagonal + radius).max()]))
    while count_below(diagonal, beside, high / 2 - 2 / high) == len(diagonal):
        high /= 2
    while count_below(diagonal, beside, 2 * low - 0.5 / low) == 0:
        low *= 2
    return low / MARGIN, high * MARGIN


def quadrature(low: float, high: float) -> tuple[Complexes, Complexes]:
    """Poles and weights with ``u(x) = Im sum(weights / (x - poles))`` for u between the bounds."""
    n = int(ACCURACY * (np.log(high / low) + 3) / np.pi**2) + 1
    k = (np.sqrt(high / low) - 1) / (np.sqrt(high / low) + 1)
    period = ellipk(k * k) if k < 0.5 else ellipkm1(1 - k * k)
    s, c, d, _ = ellipj(period * ((2 * np.arange(n) + 1) / n - 1), k * k)
    # Jacobi's sn halfway up its rectangle, and its derivative along that line.
    below = np.sqrt(k) * (1 + k * s * s)
    sn = ((1 + k) * s + 1j * c * d) / below
    slope = ((1 + k) * c * d - 1j * s * (d * d + (k * c) ** 2) - 2 * k**1.5 * s * c * d * sn) / below
    centre = np.sqrt(low * high)
    u = centre * (1 + k * sn) / (1 - k * sn)
    du = centre * 2 * k * slope / (1 - k * sn) ** 2 * (2 * period / n)
    return u - 1 / u, (u + 1 / u) * du / np.pi


@compiled(fastmath=True)
def factorise(
    diagonal: Floats, beside: Floats, poles: Complexes, weights: Complexes
) -> tuple[Complexes, Complexes]:
    """Per row and pole: the weighted resolvent's diagonal, and the ratio of each row to the one below it."""
    p, n = len(diagonal), len(poles)
    centre, ratio = np.empty((p, n), np.complex128), np.empty((p, n), np.complex128)
    carried = np.zeros(n, np.complex128)
    for i in range(p):
        for k in range(n):
            centre[i, k] = pivot = diagonal[i] - poles[k] + carried[k]
            ratio[i, k] = pivot.conjugate() * (-beside[i + 1] / (pivot.real**2 + pivot.imag**2))
            carried[k] = beside[i + 1] * ratio[i, k]
    for i in range(p - 1, -1, -1):  # the last row carries nothing on, so this starts from zero too
        for k in range(n):
            twisted, pivot = centre[i, k] + carried[k], diagonal[i] - poles[k] + carried[k]
            centre[i, k] = weights[k] * twisted.conjugate() * (1 / (twisted.real**2 + twisted.imag**2))
            carried[k] = pivot.conjugate() * (-(beside[i] ** 2) / (pivot.real**2 + pivot.imag**2))
    return centre, ratio


@compiled(inline="always")
def _times(real: float, imag: float, factor_real: float, factor_imag: float) -> tuple[float, float]:
    a, b = real * factor_real - imag * factor_imag, real * factor_imag + imag * factor_real
    keep = abs(a) + abs(b) > NEGLIGIBLE
    return (a if keep else 0.0), (b if keep else 0.0)


@compiled(fastmath=True)
def extend(centre: Complexes, ratio: Complexes, below: Floats, out: Floats) -> tuple[Floats, Floats]:
    """Take the resolvents up through the rows that ``centre`` and ``ratio`` cover.

    ``below`` holds each resolvent's row just under these, from the diagonal on: real parts, then imaginary
    ones. The sum's square on the diagonal is added to ``out``. Returned are the rows at the top, in the
    same form, and ``mixing``, such that ``mixing @ below`` is the rest of the sum's new rows.
    """
    (size, n), m = centre.shape, below.shape[1]
    top, mixing = np.empty((2 * n, size + m)), np.empty((size, 2 * n))
    for k in range(n):
        real, imag, a, b = top[k], top[n + k], 1.0, 0.0
        for i in range(size - 1, -1, -1):
            step = ratio[i, k]
            a, b = _times(a, b, step.real, step.imag)
            mixing[i, k], mixing[i, n + k] = b, a
            real[i], imag[i] = centre[i, k].real, centre[i, k].imag
            out[i, i] += imag[i]
            row, x, y = out[i, i + 1 : size], real[i + 1 : size], imag[i + 1 : size]
            for j in range(len(x)):
                x[j], y[j] = _times(x[j], y[j], step.real, step.imag)
                row[j] += y[j]
        x, y = real[size:], imag[size:]
        for j in range(m):
            x[j], y[j] = _times(below[k, j], below[n + k, j], a, b)
    return top, mixing
