"""Figures 1 to 3, and the table of the whole grid."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from offkilter.plots import style
from studies.common.job import Job
from studies.common.outputs import save_figure, save_table
from studies.edgewise.claims import tally
from studies.edgewise.grid import KEYS, one_scale_cost, read_reference, read_scores, summarise_grid

GRAPHS = {"erdos": "Erd\u0151s\N{EN DASH}R\xe9nyi", "knn": "Nearest neighbours", "scalefree": "Scale-free"}
LOOKS = {"edgemcd": (style.BLACK, "o"), "mcd": (style.GREEN, "s"), "std": (style.VERMILION, "^")}
DASHES = ("-", "--", ":", "-.")
FIGURES = {
    "figure_1": ("kl", "log(mean KL)"),
    "figure_2": ("rd", "log(p \N{MULTIPLICATION SIGN} mean RD)"),
    "figure_3": ("fscore", "Mean F-score"),
}


def plotted(summary: pd.DataFrame, score: str) -> pd.DataFrame:
    """What the paper draws: the F-score, or the log of a mean, with RD multiplied by p."""
    rows = summary[summary["method"].isin(LOOKS)].dropna(subset=f"{score}_mean")
    mean, error = rows[f"{score}_mean"], rows[f"{score}_se"]
    if score != "fscore":
        mean, error = np.log(mean * (rows["p"] if score == "rd" else 1)), error / mean
    return rows[[*KEYS, "fits", f"{score}_mean", f"{score}_se"]].assign(plotted=mean, plotted_se=error)


def draw_grid(numbers: pd.DataFrame, label: str) -> Figure:
    graphs, shares, sizes = (sorted(numbers[name].unique()) for name in ("graph", "contamination", "n"))
    dashes = dict(zip(sorted(numbers["p"].unique()), DASHES, strict=False))
    size = (style.PAGE_WIDTH, 1 + 1.6 * len(graphs))
    figure, axes = plt.subplots(
        len(graphs), len(shares), figsize=size, sharex=True, sharey=True, squeeze=False
    )
    for (graph, share, method, p), line in numbers.groupby(["graph", "contamination", "method", "p"]):
        ax, (colour, marker) = axes[graphs.index(graph), shares.index(share)], LOOKS[method]
        ax.plot(line["n"], line["plotted"], ls=dashes[p], color=colour, marker=marker, ms=2.5, lw=1)
        band = line["plotted"] - line["plotted_se"], line["plotted"] + line["plotted_se"]
        ax.fill_between(line["n"], *band, color=colour, alpha=0.12, linewidth=0)
        ax.grid(True)
    for ax, share in zip(axes[0], shares, strict=True):
        ax.set(title=f"{share:.0%} corrupted", xticks=sizes)
    for ax in axes[-1]:
        ax.set_xlabel("Nodes")
        ax.tick_params(axis="x", labelsize=6.5)
    for ax, graph in zip(axes[:, 0], graphs, strict=True):
        ax.set_ylabel(f"{GRAPHS[graph]}\n{label}")
    keys = [
        Line2D([], [], color=colour, marker=marker, label=name) for name, (colour, marker) in LOOKS.items()
    ]
    keys += [Line2D([], [], color=style.GREY, ls=dash, label=f"p = {p}") for p, dash in dashes.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def overview(summary: pd.DataFrame) -> pd.DataFrame:
    """The grid averaged over sizes and dimensions, with the count of failed fits."""
    columns = {
        "fits": "sum",
        "failed": "sum",
        "log_kl_mean": "mean",
        "log_rd_mean": "mean",
        "fscore_mean": "mean",
    }
    corrupted = np.where(summary["contamination"] > 0, "corrupted", "clean")
    return (
        summary.assign(data=corrupted)
        .groupby(["graph", "data", "method"])
        .agg(columns)
        .round(3)
        .reset_index()
    )


@style.styled
def draw_figures(job: Job) -> None:
    scores = read_scores(job.input["scores"])
    summary, cost = summarise_grid(scores), one_scale_cost(scores, ["n"])
    save_table(job, cost, cost.round(4), "Positive means that one scale does worse.", "one_scale_")
    counts = tally(summary, read_reference(job.input["reference"]))
    save_table(job, counts, counts[["claim", "cases", "holds", "holds_for_authors"]], prefix="claims_")
    for name, (score, label) in FIGURES.items():
        numbers = plotted(summary, score)
        save_figure(job, draw_grid(numbers, label), numbers, prefix=f"{name}_")
    save_table(
        job, summary, overview(summary), "Averaged over cells; the CSV has each one.", "simulation_grid_"
    )
