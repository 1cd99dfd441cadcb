"""The paper's samples, and its two rules as settings of MatrixDetector."""

import time

import numpy as np
from scipy import stats

from offkilter import MatrixDetector
from offkilter.robust import consistency_factor, small_sample_factor

ALPHA = 0.025

#: The five samples in the order of their figures, with the names that readers see.
NAMES = {f"example_{i}": f"Example {i}" for i in (1, 2, 3)} | {"dow_jones": "Dow-Jones", "ford": "Ford"}
FIGURES = {sample: f"figure_{i}" for i, sample in enumerate(NAMES, 1)}


def classical_rule() -> MatrixDetector:
    """GMD: mean and covariance (divisor N) of all observations, against the Beta cutoff as printed."""
    return MatrixDetector("classical", ALPHA, cutoff="beta")


def robust_rule() -> MatrixDetector:
    """RGMD: the raw MCD subset's mean and covariance (divisor k), against the asymptotic F cutoff."""
    return MatrixDetector("mcd", ALPHA, cutoff="hardin-rocke", reweight=False)


def reweighted_support(distances: np.ndarray, subset: np.ndarray, cells: int) -> np.ndarray:
    """The raw subset, and all that passes the chi-square cutoff once the squared distances are scaled."""
    share = subset.mean()
    scaled = distances / np.quantile(distances, share) * stats.chi2.ppf(share, cells)
    return np.asarray(subset | (scaled < stats.chi2.isf(ALPHA, cells)))


def covmcd_factor(n: int, cells: int, h: int) -> float:
    """What turns the least subset's covariance with divisor h into ``raw.cov`` of R's ``covMcd``."""
    return h / (h - 1) * consistency_factor(cells, h / n) * small_sample_factor("raw", n, cells, alpha=0.5)


def timed_fit(detector: MatrixDetector, sample: np.ndarray) -> tuple[MatrixDetector, float]:
    """The fitted detector and its processor seconds, which other jobs disturb far less than the clock's."""
    started = time.process_time()
    return detector.fit(sample), time.process_time() - started


def warm_up() -> None:
    """Run both rules once, so that no timed fit pays for imports."""
    sample = np.random.default_rng(0).standard_normal((300, 6, 6))
    classical_rule().fit(sample)
    robust_rule().fit(sample)
