"""Figures 5 and 6 with the authors' graphs and with ours, and the two sets of graphs compared."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from offkilter.mixed import score_graph
from offkilter.plots.style import BLACK, BLUE, GREEN, LIGHT_GREY, PAGE_WIDTH, VERMILION, styled
from studies.common.datasets import dataset_folder
from studies.common.job import Job
from studies.common.outputs import save_figure, save_table
from studies.mixed.analysis import allow_constant_columns, power, read_learnt_graphs, rejection_rates
from studies.mixed.covertype import (
    CLASS_NAMES,
    CLASSES,
    class_table,
    read_decisions,
    read_graph,
    read_rates,
    read_rows,
)
from studies.mixed.forest import mean_rates

#: Ways to count the parameters of a graph, by the weight of an empty cell.
COUNTS = {"observed": 0.0, "full": 1.0}

#: Each series has its own place beside a class's tick, so that equal rates do not cover each other.
STEP = 0.185
OURS: dict[str, Any] = {"marker": "o", "color": BLUE, "markersize": 3.6, "markeredgewidth": 0.8}
FOREST = OURS | {"marker": "^", "color": VERMILION, "markersize": 4}
RING, OLD_FOREST = (style | {"markerfacecolor": "white"} for style in (OURS, FOREST))
LEFT_OUT = OURS | {"marker": "x", "color": GREEN}


@styled
def performance(job: Job) -> None:
    allow_constant_columns()
    folder, alpha = dataset_folder(job.input["covertype"]), job.params["alpha"]
    tests = dict(np.load(job.input["tests"]))
    names = ("authors_pvalue", "authors_left_out", "learnt_pvalue", "learnt_left_out")
    rates = {name: rejection_rates(tests[name] <= alpha, tests["cover"]) for name in names}
    rates["forest"] = mean_rates(job.input["forests"])
    _figure_5(job, folder, rates)
    _learnt_rejections(job, rates)
    ours, learnt = (combinations(tests[name] > alpha) for name in ("authors_pvalue", "learnt_left_out"))
    save_figure(job, _upset(ours, combinations(~read_decisions(folder))), ours.reset_index(), "sets_")
    save_figure(job, _upset(learnt), learnt.reset_index(), "learnt_sets_")
    comparison = compare_graphs(
        read_rows(job.input["rows"]), folder, read_learnt_graphs(job.input["graphs"]), rates
    )
    note = (
        "Each pair is ours / the authors'. A negative BIC difference favours our graph; it is given with the "
        "parameters of observed cells only, and of all cells. Power is the mean rejection rate over the six "
        "other classes; own rows are each left out of their class."
    )
    save_table(job, comparison, _shown(comparison), note, "comparison_")


def _figure_5(job: Job, folder: Path, rates: dict[str, np.ndarray]) -> None:
    """The authors' own rates are drawn, but stay out of the published numbers."""
    series = {
        "Graphical model": (rates["authors_pvalue"], OURS),
        "   in the paper": (read_rates(folder, "odmgm"), RING),
        "   own row left out": (np.where(np.eye(len(CLASSES)), rates["authors_left_out"], np.nan), LEFT_OUT),
        "Isolation Forest": (rates["forest"], FOREST),
        "   in the paper ": (read_rates(folder, "iforest"), OLD_FOREST),
    }
    numbers = _long(
        rejected=rates["authors_pvalue"], left_out=rates["authors_left_out"], forest=rates["forest"]
    )
    save_figure(job, _draw_rates(series, job.params["alpha"]), numbers, "rates_")


def _learnt_rejections(job: Job, rates: dict[str, np.ndarray]) -> None:
    learnt, authors, forest = (rates[name] for name in ("learnt_left_out", "authors_left_out", "forest"))
    series = {
        "Our graphs": (learnt, OURS),
        "The authors' graphs": (authors, RING),
        "Isolation Forest": (forest, FOREST),
    }
    numbers = _long(learnt_graph=learnt, authors_graph=authors, forest=forest)
    save_figure(job, _draw_rates(series, job.params["alpha"]), numbers, "learnt_rates_")


def _long(**rates: np.ndarray) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([CLASSES, CLASSES], names=["model", "tested"])
    return pd.DataFrame({name: values.ravel() for name, values in rates.items()}, index).reset_index()


def _draw_rates(series: dict[str, tuple[np.ndarray, dict[str, Any]]], alpha: float) -> Figure:
    figure, axes = plt.subplots(4, 2, figsize=(PAGE_WIDTH, 7.4), sharey=True)
    for ax, (cover, name) in zip(axes.flat, CLASS_NAMES.items(), strict=False):
        ax.axvspan(cover - 0.5, cover + 0.5, color="#EBEBEB", linewidth=0)
        ax.vlines(np.add(CLASSES[:-1], 0.5), -1, 2, color=LIGHT_GREY, linewidth=0.5)
        ax.axhline(alpha, color=BLACK, linestyle=":", linewidth=0.7, label=f"Level {alpha:g}")
        for k, (label, (rates, style)) in enumerate(series.items()):
            shown = ~np.isnan([other[cover - 1] for other, _ in series.values()])
            places = STEP * (shown[:k].sum(axis=0) - (shown.sum(axis=0) - 1) / 2)
            ax.plot(CLASSES + places, rates[cover - 1], linestyle="", label=label, **style)
        ax.set(title=f"{cover}: {name}", xticks=CLASSES, xlim=(0.5, 7.5), ylim=(-0.04, 1.05))
    axes[-1, -1].set_axis_off()
    axes[-1, -1].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
    figure.supxlabel("True class of the tested rows")
    figure.supylabel("Share rejected in the panel's class")
    return figure


def combinations(accepted: np.ndarray) -> pd.Series:
    """How many rows were accepted in each combination of classes, most frequent first."""
    patterns, counts = np.unique(accepted, axis=0, return_counts=True)
    names = [" ".join(map(str, np.compress(pattern, CLASSES))) or "none" for pattern in patterns]
    return pd.Series(counts, pd.Index(names, name="accepted_in"), name="rows").sort_values(
        ascending=False, kind="stable"
    )


def _upset(counts: pd.Series, authors: pd.Series | None = None) -> Figure:
    """Bars for the combinations over a grid of their classes, with each class's total at the side."""
    if authors is not None:
        counts = counts.reindex(counts.index.union(authors.index, sort=False), fill_value=0)
    member = np.array([[str(cover) in name.split() for name in counts.index] for cover in CLASSES])
    places = np.arange(len(counts))
    figure, ((corner, bars), (totals, grid)) = plt.subplots(
        2, 2, figsize=(9, 4.8), width_ratios=(1, 5), height_ratios=(1.9, 1), sharex="col", sharey="row"
    )
    corner.set_axis_off()
    bars.bar(places, counts, color=BLUE, label="offkilter")
    tops = counts.to_numpy()
    if authors is not None:
        theirs = authors.reindex(counts.index, fill_value=0).to_numpy()
        bars.plot(places, theirs, "_", color=VERMILION, markersize=8, label="The authors' decisions")
        bars.legend(loc="upper right")
        tops = np.maximum(tops, theirs)
    for place, top, count in zip(places, tops, counts, strict=True):
        bars.annotate(
            f"{count:,}", (place, top), (0, 3), textcoords="offset points", rotation=90, ha="center", size=6.5
        )
    bars.set(xlim=(-0.8, len(counts) - 0.2), ylim=(0, 1.15 * tops.max()), xticks=[])
    bars.set_title("Rows accepted in exactly these classes", loc="left")
    bars.tick_params(labelleft=True)
    for place, chosen in zip(places, member.T, strict=True):
        if not chosen.any():
            style: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center", "size": 7.5}
            grid.text(place, np.mean(CLASSES), "Rejected in all classes", **style)
            continue
        grid.plot([place] * len(CLASSES), CLASSES, "o", color=LIGHT_GREY, markersize=4.5)
        grid.plot(
            [place] * chosen.sum(),
            np.compress(chosen, CLASSES),
            "o-",
            color=BLACK,
            markersize=4.5,
            linewidth=1,
        )
    grid.set_axis_off()
    in_class = member @ counts.to_numpy()
    totals.bar_label(
        totals.barh(CLASSES, in_class, color=BLUE), [f"{n:,}" for n in in_class], size=6.5, padding=2
    )
    totals.set_yticks(CLASSES, [f"{cover}: {name}" for cover, name in CLASS_NAMES.items()])
    totals.set(xlim=(0, 1.4 * in_class.max()), ylim=(7.6, 0.4), xticks=[], xlabel="Rows accepted")
    totals.spines["bottom"].set_visible(False)
    return figure


def compare_graphs(
    rows: pd.DataFrame, folder: Path, learnt: dict[int | None, nx.Graph], rates: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Size, BIC, power and level of both graphs, for each class and for the table of all classes."""
    table = []
    for cover in [*CLASSES, None]:
        data = rows if cover is None else class_table(rows, cover)
        graphs = {"learnt": learnt[cover], "authors": read_graph(folder, cover)}
        shared = sum(graphs["authors"].has_edge(*edge) for edge in graphs["learnt"].edges)
        entry: dict[str, Any] = {"class": cover or "all", "rows": len(data), "shared_edges": shared}
        for source, graph in graphs.items():
            entry[f"{source}_edges"] = graph.number_of_edges()
            for count, weight in COUNTS.items():
                entry[f"{source}_bic_{count}"] = score_graph(data, graph, empty_cell_weight=weight)
            if cover is not None:
                entry[f"{source}_power"] = power(rates[f"{source}_left_out"])[cover - 1]
                entry[f"{source}_own_rejected"] = rates[f"{source}_left_out"][cover - 1, cover - 1]
        table.append(entry)
    return pd.DataFrame(table)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    def pair(name: str, form: str) -> list[str]:
        both = zip(table[f"learnt_{name}"], table[f"authors_{name}"], strict=True)
        return ["" if np.isnan(ours) else f"{ours:{form}} / {theirs:{form}}" for ours, theirs in both]

    shown = {"Class": table["class"], "Rows": table["rows"].map("{:,}".format), "Edges": pair("edges", "d")}
    shown["Shared"] = table["shared_edges"]
    for count, title in (
        ("observed", "BIC difference, observed cells"),
        ("full", "BIC difference, all cells"),
    ):
        shown[title] = (table[f"learnt_bic_{count}"] - table[f"authors_bic_{count}"]).map("{:+,.0f}".format)
    return pd.DataFrame(
        shown | {"Power": pair("power", ".3f"), "Own rows rejected": pair("own_rejected", ".3f")}
    )
