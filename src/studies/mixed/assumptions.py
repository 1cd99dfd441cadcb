"""Figure 4, Table 1 and the residuals: how well conditional Gaussian regressions describe class 7."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde, norm

from offkilter.mixed import MixedDetector
from offkilter.plots.style import BLACK, BLUE, PAGE_WIDTH, styled
from studies.common.job import Job
from studies.common.outputs import save_figure, save_table
from studies.mixed.covertype import CONTINUOUS, class_table, read_rows
from studies.mixed.printed import PARENTS

CELLS = [(0, 0), (1, 0), (0, 1)]
MEANINGS = {"X1": "elevation (m)", "X10": "distance to a fire point (m)"}


@styled
def assumptions(job: Job) -> None:
    rows = class_table(read_rows(job.input["rows"]), 7)
    curves = pd.concat([densities(rows, variable) for variable in MEANINGS], ignore_index=True)
    save_figure(job, _draw(curves), curves, "figure_")
    quantiles = residual_quantiles(rows)
    save_figure(job, _draw_quantiles(quantiles), quantiles, "residuals_")
    table = table_1(rows)
    shown = table.set_index("model").map("{:.3f}".format).set_axis([str(cell) for cell in CELLS], axis=1)
    first, second = r_squared(rows, "X5").values()
    note = (
        "Columns are the cells of (v52, v53). "
        f"For v5 ~ v6 + v10, R² is {first:.3f} where v11 = 0 and {second:.3f} where v11 = 1."
    )
    save_table(job, table, shown.rename_axis("Model").reset_index(), note, "table_")


def r_squared(rows: pd.DataFrame, variable: str) -> dict[tuple[int, ...], float]:
    """R² of a variable on its continuous parents, in each cell of its discrete parents."""
    regressors = [name for name in PARENTS[variable] if name in CONTINUOUS]
    discrete = [name for name in PARENTS[variable] if name not in CONTINUOUS]
    # The last diagonal entry of the inverse correlation matrix is 1 / (1 - R²).
    return {
        cell: 1 - 1 / np.linalg.inv(part[[*regressors, variable]].corr())[-1, -1]
        for cell, part in rows.groupby(discrete, observed=True)
    }


def table_1(rows: pd.DataFrame) -> pd.DataFrame:
    table = []
    for variable in ("X7", "X8", "X9"):
        model = f"{variable} ~ {' + '.join(name for name in PARENTS[variable] if name in CONTINUOUS)}"
        values = r_squared(rows, variable)
        table.append({"model": model.replace("X", "v")} | {f"cell_{a}_{b}": values[a, b] for a, b in CELLS})
    return pd.DataFrame(table)


def densities(rows: pd.DataFrame, variable: str) -> pd.DataFrame:
    """In each cell of the variable's parents, a kernel estimate and the fitted normal density."""
    margin = 0.15 * np.ptp(rows[variable])
    grid = np.linspace(max(rows[variable].min() - margin, 0), rows[variable].max() + margin, 120)
    curves = []
    for cell, values in rows.groupby(PARENTS[variable], observed=True)[variable]:
        name = ", ".join(
            f"v{parent[1:]} = {level}" for parent, level in zip(PARENTS[variable], cell, strict=True)
        )
        heights = {
            "density": gaussian_kde(values)(grid),
            "normal": norm.pdf(grid, values.mean(), values.std()),
        }
        curves.append(
            pd.DataFrame({"variable": variable, "cell": name, "rows": len(values), "x": grid, **heights})
        )
    return pd.concat(curves)


def studentized(rows: pd.DataFrame, variable: str) -> pd.DataFrame:
    """A variable's ``residual`` given its printed parents, with its ``df`` and ``pvalue``."""
    family = [*PARENTS[variable], variable]
    detector = MixedDetector(list(combinations(family, 2)), n_simulations=99).fit(rows[family])
    return pd.DataFrame(detector.studentized_residuals().xs(variable, axis=1, level=1))


def residual_quantiles(rows: pd.DataFrame) -> pd.DataFrame:
    """Each variable's residuals as normal scores, in order, beside the quantiles of the normal."""
    expected, parts = norm.ppf((np.arange(len(rows)) + 0.5) / len(rows)), []
    for variable in PARENTS:
        found = studentized(rows, variable)
        scores = np.sort(np.sign(found["residual"]) * norm.isf(found["pvalue"] / 2))
        parts.append(pd.DataFrame({"variable": variable, "expected": expected, "score": scores}))
    return pd.concat(parts, ignore_index=True)


def _draw_quantiles(quantiles: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(2, 3, figsize=(PAGE_WIDTH, 4.8), sharex=True)
    for ax, (variable, parents) in zip(axes.flat, PARENTS.items(), strict=True):
        own = quantiles[quantiles["variable"] == variable]
        ax.axline((0, 0), slope=1, color=BLACK, linestyle="--", linewidth=0.9, label="Under the model")
        ax.plot(own["expected"], own["score"], "o", color=BLUE, markersize=2, label="Rows of class 7")
        ax.set_title(f"{variable} given {', '.join(parents)}".replace("X", "v"), size=8)
    figure.supxlabel("Quantile of the normal distribution")
    figure.supylabel("Normal score of the studentized residual")
    axes[0, 0].legend(loc="lower right")
    return figure


def _draw(curves: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(2, 3, figsize=(PAGE_WIDTH, 4.4), sharex="row", sharey="row")
    for row, (variable, meaning) in zip(axes, MEANINGS.items(), strict=True):
        cells = curves[curves["variable"] == variable].groupby(["cell", "rows"])
        for ax, ((cell, n_rows), curve) in zip(row, cells, strict=True):
            ax.fill_between(curve["x"], 1000 * curve["density"], color=BLUE, alpha=0.2, linewidth=0)
            ax.plot(curve["x"], 1000 * curve["density"], color=BLUE, label="Kernel estimate")
            ax.plot(
                curve["x"], 1000 * curve["normal"], "--", color=BLACK, linewidth=0.9, label="Fitted normal"
            )
            ax.set(title=f"{cell}; n = {n_rows}", xlabel=f"v{variable[1:]}, {meaning}")
        row[0].set(ylabel="Density (per km)", ylim=(0, None))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
