"""Figures 1-4."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from offkilter.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, SKY, VERMILION, styled
from studies.common.job import Job
from studies.common.outputs import save_figure
from studies.glasso.designs import HISTOGRAM_MEANS, STRUCTURES, draw

#: Markers shrink from one line to the next, so that lines which coincide all stay visible.
LINES: list[dict[str, Any]] = [
    {"color": BLUE, "marker": "o", "markersize": 7, "markerfacecolor": "white"},
    {"color": VERMILION, "marker": "s", "markersize": 4, "linestyle": "--"},
    {"color": GREEN, "marker": "^", "markersize": 3.5, "linestyle": "-."},
    {"color": BLACK, "marker": ".", "markersize": 3, "linestyle": ":"},
]

#: In Figure 4 the paper's three methods are solid, and ours are thin and broken, in their relatives' colours.
EXTRA: dict[str, Any] = {"linewidth": 1, "markersize": 3, "markerfacecolor": "white"}
METHODS: dict[str, dict[str, Any]] = {
    "Robust graphical lasso": LINES[0] | {"label": "Robust graphical lasso"},
    "RPCA": {"color": VERMILION, "marker": "s", "markersize": 4, "label": "RPCA (Candès et al.)"},
    "MCD, offkilter": EXTRA | {"color": GREEN, "ls": "--", "label": "Extra: offkilter's MCD"},
    "MCD": {"color": GREEN, "marker": "^", "markersize": 4.5, "label": "MCD (scikit-learn)"},
    "Thresholding": EXTRA | {"color": BLACK, "ls": ":", "label": "Extra: M itself, no solver"},
}

#: The width of Figure 3's bins. Their edges lie at odd multiples of half of it, where no entry of
#: structure 1, an even number over p + 1, can fall for the paper's p; so rounding moves no count.
BIN_WIDTHS = {1: 5, 2: 1, 3: 25}


@styled
def figures(job: Job) -> None:
    by_mean = pd.read_csv(job.input["mean"])
    for name, plot, numbers in (
        ("figure_1", figure_1, pd.read_csv(job.input["lam"])),
        ("figure_2", figure_2, by_mean),
        ("figure_3", figure_3, histograms(job.params, by_mean)),
        ("figure_4", figure_4, pd.read_csv(job.input["comparison"])),
    ):
        save_figure(job, plot(numbers), numbers, prefix=f"{name}_")


def _log_x(ax: Axes, label: str, ticks: Any) -> None:
    ax.set(xscale="log", xlabel=label)
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.grid(axis="y")


def _legend(figure: Figure, ax: Axes, ncols: int = 3) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=ncols, handlelength=3)


def _curves(numbers: pd.DataFrame, x: str, label: str, ticks: Any, panels: dict[str, str]) -> Figure:
    """One curve per structure in each of two panels, with a band where the numbers give a range."""
    figure, axes = plt.subplots(1, 2, figsize=(PAGE_WIDTH, 3.2), sharey=True, width_ratios=(3, 2))
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        for structure, line in zip(STRUCTURES, LINES, strict=False):
            curve = numbers[numbers["structure"] == structure]
            ax.plot(curve[x], curve[column], label=f"Structure {structure}", **line)
            if f"{column}_low" in curve:
                low, high = curve[f"{column}_low"], curve[f"{column}_high"]
                ax.fill_between(curve[x], low, high, color=line["color"], alpha=0.12, linewidth=0)
        _log_x(ax, label, ticks)
        ax.set(title=title, ylim=(-0.04, 1.04))
    axes[0].set_ylabel("F1 score")
    _legend(figure, axes[0])
    return figure


def figure_1(numbers: pd.DataFrame) -> Figure:
    panels = {"f1": "(a) Every nonzero entry counts", "f1_above_1": "(b) Extra: entries above 1"}
    return _curves(numbers, "lam", r"Penalty $\lambda$", [0.25, 1, 4, 16, 64], panels)


def figure_2(numbers: pd.DataFrame) -> Figure:
    panels = {"best_lam": "(a) Robust graphical lasso", "threshold": "(b) Extra: best threshold on |M|"}
    return _curves(numbers, "mean", r"Mean anomaly $\mu$", [10, 30, 100, 300, 1000], panels)


def histograms(settings: dict[str, Any], by_mean: pd.DataFrame) -> pd.DataFrame:
    """Counts of the first draw's clean covariances and anomalies, with Figure 2's scores at that mean."""
    frames, scores = [], by_mean.set_index(["structure", "mean"])
    for structure, mean in HISTOGRAM_MEANS.items():
        _, anomalies, clean = draw(settings, structure, mean, 0)
        entries = {"covariance": clean.ravel(), "anomalies": anomalies[anomalies != 0]}
        bins = np.round(np.concatenate(list(entries.values())) / BIN_WIDTHS[structure])
        edges = (np.arange(bins.min(), bins.max() + 2) - 0.5) * BIN_WIDTHS[structure]
        counts = {name: np.histogram(values, edges)[0] for name, values in entries.items()}
        facts = {
            "f1": scores.loc[(structure, mean), "best_lam"],
            "f1_printed_lam": scores.loc[(structure, mean), "printed_lam"],
            "as_large": (clean >= entries["anomalies"].mean()).sum(),
        }
        ends = {"left": edges[:-1], "right": edges[1:]}
        frames.append(pd.DataFrame({"structure": structure} | ends | counts | facts))
    return pd.concat(frames)


def figure_3(numbers: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(2, 3, figsize=(PAGE_WIDTH, 4.6), sharex="col")
    for column, (structure, mean) in enumerate(HISTOGRAM_MEANS.items()):
        bins = numbers[numbers["structure"] == structure]
        edges = [*bins["left"], bins["right"].iloc[-1]]
        whole, magnified = axes[:, column]
        for ax in (whole, magnified):
            pale = {"fill": True, "facecolor": (SKY, 0.2), "edgecolor": BLUE, "linewidth": 1}
            ax.stairs(bins["covariance"], edges, label="Clean covariance", **pale)
            ax.stairs(bins["anomalies"], edges, fill=True, color=ORANGE, label="Nonzero anomalies")
            ax.spines["bottom"].set_color(GREY)
        scores = f"F1 score {bins['f1'].iloc[0]:.2f}"
        whole.set_title(rf"({'abc'[column]}) Structure {structure}, $\mu$ = {mean}" + f"\n{scores}", size=9)
        magnified.set_title(f"({'def'[column]}) The same, log scale", size=9)
        magnified.set(xlabel="Value of the entry", yscale="log", ylim=(0.7, 2 * numbers["covariance"].max()))
    for ax in axes[:, 0]:
        ax.set_ylabel("Entries")
    _legend(figure, axes[0, 0])
    return figure


def figure_4(numbers: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, 3, figsize=(PAGE_WIDTH, 3.3))
    panels = {
        "f1_nonzero": "(a) Nonzero entries count",
        "seconds": "(b) Time on one thread",
        "f1_best_threshold": "(c) Extra: best threshold",
    }
    widths = np.sort(numbers["p"].unique())
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        for method, line in METHODS.items():
            curve = numbers[numbers["method"] == method]
            ax.plot(curve["p"], curve[column], **line)
        _log_x(ax, "Variables $p$", widths if len(widths) <= 5 else widths[::-2])
        ax.set_title(title)
    for ax in axes[::2]:
        ax.set(ylabel="F1 score", ylim=(-0.04, 1.04))
    axes[1].set(ylabel="CPU seconds", yscale="log")
    _legend(figure, axes[1])
    return figure
