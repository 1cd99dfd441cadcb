"""Factors that undo the shrinkage of a scatter computed from the most central rows."""

from dataclasses import dataclass
from math import exp, log

from scipy import special

from offkilter.core.arguments import bad_argument, check_choice, check_count, check_flag

_Pair = tuple[float, float]

# The curves that Pison, Van Aelst and Willems (2002) fitted to simulated small-sample bias, with the
# coefficients that robustbase uses. Each entry holds a curve for the subset fractions 0.5 and 0.875.
# In few dimensions the shortfall is exp(a) / n^b, and (a, b) is given.
_FEW: dict[tuple[str, int], tuple[_Pair, _Pair]] = {
    ("raw", 1): ((0.262024211897096, 0.604756680630497), (-0.351584646688712, 1.01646567502486)),
    ("raw", 2): ((0.673292623522027, 0.691365864961895), (0.446537815635445, 1.06690782995919)),
    ("reweighted", 1): ((1.11098143415027, 1.5182890270453), (-0.66046776772861, 0.88939595831888)),
    ("reweighted", 2): ((3.11101712909049, 1.91401056721863), (0.79473550581058, 1.10081930350091)),
    ("intercept", 1): ((0.630869217886906, 0.650789250442946), (0.565065391014791, 1.03044199012509)),
    ("origin", 1): ((-0.0181777452315321, 0.697629772271099), (-0.310122738776431, 1.06241615923172)),
    ("reweighted intercept", 1): (
        (1.58609654199605, 1.46340162526468),
        (0.391653958727332, 1.03167487483316),
    ),
    ("reweighted origin", 1): ((0.6329852387657, 1.40361879788014), (-0.642240988645469, 0.926325452943084)),
}
# Otherwise it is the power of n through two anchors: at n = k dim^2 it is g / dim^e, and (g, e) is given.
_MCD_ANCHORS, _LTS_ANCHORS = (2, 3), (3, 5)
_MANY: dict[str, tuple[tuple[_Pair, _Pair], tuple[_Pair, _Pair]]] = {
    "raw": (
        ((1.42764571687802, 1.26263336932151), (1.06141115981725, 1.28907991440387)),
        ((0.455179464070565, 1.11192541278794), (0.294241208320834, 1.09649329149811)),
    ),
    "reweighted": (
        ((1.02842572724793, 1.67659883081926), (0.26800273450853, 1.35968562893582)),
        ((0.544482443573914, 1.25994483222292), (0.343791072183285, 1.25159004257133)),
    ),
    "intercept": (
        ((0.746945886714663, 0.56264937192689), (0.535478048924724, 0.543323462033445)),
        ((0.458580153984614, 1.12236071104403), (0.267178168108996, 1.1022478781154)),
    ),
    "origin": (
        ((0.487338281979106, 0.405511279418594), (0.340762058011, 0.37972360544988)),
        ((0.251778730491252, 0.883966931611758), (0.146660023184295, 0.86292940340761)),
    ),
    "reweighted intercept": (
        ((0.773365715932083, 2.02013996406346), (0.337571678986723, 2.02037467454833)),
        ((0.474174840843602, 1.39681715704956), (0.276640353112907, 1.42543242287677)),
    ),
    "reweighted origin": (
        ((0.417574780492848, 1.83958876341367), (0.175753709374146, 1.8313809497999)),
        ((0.267522855927958, 1.17559984533974), (0.161200683014406, 1.21675019853961)),
    ),
}
#: The subset fraction of the second curve. The shortfall is linear on either side, and zero at 1.
_SECOND_FRACTION = 0.875
#: In a tiny sample a curve can claim that all of the scatter is lost; this share is taken to remain.
_LEAST_KEPT = 0.1


def consistency_factor(dim: int, fraction: float) -> float:
    """What the covariance of the central ``fraction`` of a normal distribution must be multiplied by.

    Parameters
    ----------
    dim : int
        The number of columns.
    fraction : float
        Above 0 and at most 1.

    Returns
    -------
    float

    Examples
    --------
    >>> round(consistency_factor(2, 0.5), 4)
    3.2589
    """
    check_count("dim", dim)
    if not 0 < fraction <= 1:
        raise bad_argument("fraction", "be above 0 and at most 1", fraction)
    return float(fraction / special.chdtr(dim + 2, special.chdtri(dim, 1 - fraction)))


def small_sample_factor(
    kind: str, n: int, dim: int, h: int | None = None, *, alpha: float | None = None
) -> float:
    """The finite-sample correction of Pison, Van Aelst and Willems (2002), as in robustbase.

    Parameters
    ----------
    kind : str
        "raw" and "reweighted" multiply an MCD covariance. "intercept" and "origin" multiply the raw scale of
        an LTS regression with and without an intercept; "reweighted intercept" and "reweighted origin"
        multiply its reweighted scale.
    n, dim : int
        The numbers of rows and of columns. An intercept is not counted.
    h : int, optional
        The size of the subset. The factor is that of the least ``alpha`` that gives this size.
    alpha : float, optional
        The ``alpha`` of robustbase, from 0.5 to 1. If given, it is used instead of ``h``.

    Returns
    -------
    float
        At most 10. In a sample too small for the fitted curve, robustbase's is larger or negative.

    Examples
    --------
    >>> round(small_sample_factor("raw", 75, 3, alpha=0.75), 6)
    1.061852
    """
    check_choice("kind", kind, list(_MANY))
    check_count("n", n)
    intercept = kind.endswith("intercept")
    check_count("dim", dim, least=int(not intercept))
    if alpha is None:
        if h is None:
            raise bad_argument("h", "be given if alpha is not", h)
        smallest = (n + dim + intercept + 1) // 2
        fraction = 0.5 + 0.5 * (h - smallest) / (n - smallest) if h < n else 1.0
    elif 0.5 <= alpha <= 1:
        fraction = alpha
    else:
        raise bad_argument("alpha", "be from 0.5 to 1", alpha)
    if dim == 0:
        return (
            small_sample_factor("raw" if kind == "intercept" else "reweighted", n, 1, h, alpha=alpha) ** 0.5
        )
    half, most = (_shortfall(kind, n, dim, curve) for curve in (0, 1))
    if fraction <= _SECOND_FRACTION:
        shortfall = half + (most - half) * (fraction - 0.5) / (_SECOND_FRACTION - 0.5)
    else:
        shortfall = most * (1 - fraction) / (1 - _SECOND_FRACTION)
    return 1 / max(1 - shortfall, _LEAST_KEPT)


@dataclass(frozen=True)
class Correction:
    """Which small-sample factors a fit applies: none, those of its subset size, or those of R's ``alpha``."""

    applied: bool = True
    alpha: float | None = None

    @classmethod
    def of(cls, support_fraction: float | None, support_rule: str, applied: bool) -> "Correction":
        """From the arguments of `MCD` or `lts`."""
        check_flag("small_sample_correction", applied)
        return cls(bool(applied), (support_fraction or 0.5) if support_rule == "robustbase" else None)

    def factor(self, kind: str, n: int, dim: int, h: int) -> float:
        """See `small_sample_factor`."""
        return small_sample_factor(kind, n, dim, h, alpha=self.alpha) if self.applied else 1.0


def _shortfall(kind: str, n: int, dim: int, curve: int) -> float:
    if (kind, dim) in _FEW:
        a, b = _FEW[kind, dim][curve]
        return exp(a) / n**b
    first, second = (g / dim**e for g, e in _MANY[kind][curve])
    near, far = _MCD_ANCHORS if kind in ("raw", "reweighted") else _LTS_ANCHORS
    return first * (n / (near * dim**2)) ** (log(second / first) / log(far / near))
