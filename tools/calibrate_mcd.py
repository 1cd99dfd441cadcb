"""Refit the corrections of offkilter.robust.distributions.calibration: calibrate_mcd.py OUTPUT.py.

The output replaces src/offkilter/robust/distributions/calibration_constants.py. Unlike a study, this works on
the library's internals, since it needs their distributions before correction.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc
from sklearn.linear_model import PoissonRegressor

from offkilter.core.arrays import Floats, Mask
from offkilter.robust import geometry
from offkilter.robust.distributions import calibration
from offkilter.robust.mcd import reweighting
from offkilter.robust.search import search

N_SHAPES, SEED = 768, 2024

HEADER = '''"""Coefficients for calibration.py, written by `snakemake calibration`. Do not edit.

One row for each tail area or level, one column for each regressor.
"""

# fmt: off
COEFFICIENTS: dict[str, list[list[float]]] = {
'''


@dataclass(frozen=True)
class Cell:
    """Standard normal samples of one shape, the best subset of each, and new rows to test."""

    shape: tuple[int, int, int]
    samples: Floats
    subsets: list[Mask]
    new: Floats


def shapes() -> list[tuple[int, int, int]]:
    """(n, p, h), spread evenly in the logarithms of p and n - p; most have the default h."""
    found = []
    for u, v, w in qmc.Sobol(3, seed=SEED).random(1024)[:N_SHAPES]:
        p = round(0.75 * 260 ** (u**1.4))
        n = p + round(2 * (250 + 5 * p) ** v * (1 + p / 30))
        least = (n + p + 1) // 2
        found.append((n, p, least + int(max(2 * w - 1, 0) * (n - least + 1))))
    for p in (250, 600):
        for n in (round(p * ratio) for ratio in (1.1, 1.3, 2, 3, 5, 12)):
            found += [(n, p, (n + p + 1) // 2), (n, p, (3 * n + p) // 4)]
    return found


def simulate(n: int, p: int, h: int) -> Cell:
    rng = np.random.default_rng([SEED, n, p, h])
    samples = rng.standard_normal((int(np.clip(3e4 / (200 + n * p**0.8), 3 if p < 500 else 1, 120)), n, p))
    subsets = [search(geometry.standardise(sample)[0], h, "auto", rng) for sample in samples]
    return Cell((n, p, h), samples, subsets, rng.standard_normal((len(samples), 300, p)).astype(np.float32))


def fit_raw(cells: list[Cell]) -> dict[str, list[list[float]]]:
    """Quantile regression of log raw distances, beyond the baseline's quantiles."""
    cells = [cell for cell in cells if cell.shape[2] < cell.shape[0]]
    terms = np.array([calibration.raw_terms(*cell.shape) for cell in cells])
    baselines = [calibration.raw_baseline(*cell.shape) for cell in cells]
    spreads = np.array([np.log(null.isf(0.16) / null.isf(0.84)) for null in baselines])
    left_out = np.array([1 - h / n for n, _, h in (cell.shape for cell in cells)])
    fits = [[geometry.moments(x[s]) for x, s in zip(c.samples, c.subsets, strict=True)] for c in cells]
    result: dict[str, list[list[float]]] = {}
    for kind, tails in calibration.RAW_TAILS.items():
        logs = [
            np.sort(np.log([fit.distances(x) for fit, x in zip(each, _rows(cell, kind), strict=True)]), None)
            for cell, each in zip(cells, fits, strict=True)
        ]
        result[f"raw_{kind}"] = []
        for tail in tails:
            levels = tail * left_out
            offsets = np.log([null.isf(level) for null, level in zip(baselines, levels, strict=True)])
            result[f"raw_{kind}"].append(_quantile_regression(logs, terms, offsets, levels, spreads))
    return result


def _rows(cell: Cell, kind: str) -> Floats:
    return cell.samples if kind == "fitted" else cell.new


def _quantile_regression(
    ordered: list[Floats], terms: Floats, offsets: Floats, levels: Floats, spreads: Floats
) -> list[float]:
    """Minimise the check loss, with each cell on the scale of its own spread and level."""
    tails = [np.r_[np.cumsum(values[::-1])[::-1], 0] / len(values) for values in ordered]
    sizes, weights = np.array([len(values) for values in ordered]), 1 / (spreads * levels)
    # A slight ridge, and coordinates in which the problem is round.
    ridge = 1e-3
    root = np.linalg.inv(
        np.linalg.cholesky((terms.T / spreads**2) @ terms + ridge * np.eye(terms.shape[1]))
    ).T

    def loss(point: Floats) -> tuple[float, Floats]:
        coef = root @ point
        quantiles = offsets + terms @ coef
        below = np.array([values.searchsorted(q) for values, q in zip(ordered, quantiles, strict=True)])
        above = 1 - below / sizes
        excess = np.array([tail[k] for tail, k in zip(tails, below, strict=True)]) - above * quantiles
        gradient = terms.T @ (weights * (levels - above)) + 2 * ridge * coef
        return weights @ (levels * quantiles + excess) + ridge * coef @ coef, root.T @ gradient

    return list(root @ minimize(loss, np.zeros(terms.shape[1]), jac=True, method="L-BFGS-B").x)


def reweighted_rates(cell: Cell) -> Floats:
    """The shares of fitted and of new rows whose uncorrected p-values are below each level."""
    rates, rng = np.zeros((2, len(calibration.LEVELS))), np.random.default_rng(SEED)
    for sample, subset, new in zip(cell.samples, cell.subsets, cell.new, strict=True):
        raw = reweighting.raw_estimate(
            sample, subset, geometry.moments(sample[subset]), reweighting.Settings(), rng
        )
        final = reweighting.grow(sample, raw)
        unseen = final.moments.distances(new) / final.factor
        for row, pvalues in enumerate([final.fitted_null.sf(final.statistic), final.new_null.sf(unseen)]):
            rates[row] += (pvalues[:, None] <= calibration.LEVELS).mean(axis=0)
    return rates / len(cell.samples)


def fit_reweighted(cells: list[Cell], rates: Floats) -> dict[str, list[list[float]]]:
    """Log-linear regression of the actual level, as a multiple of the nominal one."""
    terms = np.array([calibration.reweighted_terms(*cell.shape) for cell in cells])
    weights = np.array([min(cell.samples[..., 0].size, 3000) for cell in cells])
    result: dict[str, list[list[float]]] = {"reweighted_fitted": [], "reweighted_new": []}
    for row, coefficients in enumerate(result.values()):
        for level, observed in zip(calibration.LEVELS, rates[:, row].T, strict=True):
            model = PoissonRegressor(alpha=2e-7 / level**0.75, fit_intercept=False, solver="newton-cholesky")
            coefficients.append(list(model.fit(terms, observed / level, sample_weight=weights).coef_))
    return result


def as_source(coefficients: dict[str, list[list[float]]]) -> str:
    lines = []
    for name, rows in coefficients.items():
        lines.append(f'    "{name}": [')
        for row in rows:
            chunks = [", ".join(f"{x:8.3f}" for x in row[i : i + 10]) for i in range(0, len(row), 10)]
            lines.append("        [" + ",\n         ".join(chunks) + "],")
        lines.append("    ],")
    return HEADER + "\n".join(lines) + "\n}\n"


def main(output: str) -> None:
    cells = [simulate(*shape) for shape in sorted(set(shapes()))]
    calibration.COEFFICIENTS.update(fit_raw(cells))  # The reweighting starts from the new raw distributions.
    calibration.COEFFICIENTS.update(fit_reweighted(cells, np.array([reweighted_rates(c) for c in cells])))
    Path(output).write_text(as_source(calibration.COEFFICIENTS), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
