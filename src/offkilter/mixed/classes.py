"""Testing rows against several classes at once."""

from collections.abc import Hashable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.containers import checked_frame
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, spelled, text
from offkilter.mixed.detector import MixedDetector
from offkilter.mixed.graph.decomposition import as_graph
from offkilter.mixed.reading import type_columns
from offkilter.mixed.table import unknown_columns


def possible_classes(
    frame: Any, by: Hashable, new: Any = None, *, graphs: Mapping[Hashable, Any] | None = None, **options: Any
) -> pd.DataFrame:
    """Fit a `MixedDetector` to each class, and find the classes in which a row is no outlier.

    Unlike a classifier, this may give a row several classes, or none.

    Parameters
    ----------
    frame : DataFrame
        The rows of all classes.
    by : column name
        The column of ``frame`` that holds the class.
    new : DataFrame, optional
        The rows to test. By default those of ``frame``, each left out of its own class.
    graphs : mapping, optional
        A graph for each class. By default each is learnt.
    **options
        Arguments of `MixedDetector`, such as ``alpha``.

    Returns
    -------
    DataFrame
        One column of p-values per class, and ``classes``: a tuple of those that were not rejected,
        or None for a row that was not tested.

    See Also
    --------
    MixedDetector : The test in one class.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"coin": np.repeat(["cent", "dime", "dollar"], 100)})
    >>> frame["grams"] = rng.normal(np.repeat([2.5, 2.3, 8.1], 100), 0.2)
    >>> possible_classes(frame, "coin", pd.DataFrame({"grams": [2.4, 8.0, 5.0]}))["classes"].tolist()
    [('cent', 'dime'), ('dollar',), ()]
    """
    frame = checked_frame(frame, "frame")
    membership, classes = _classes(frame, by, graphs)
    rows = frame.drop(columns=by)
    pvalues, accepted = [], []
    for k, name in enumerate(classes):
        own = membership == k
        arguments = options if graphs is None else options | {"graph": graphs[name]}
        try:
            detector = _with_roles_of(rows, MixedDetector(**arguments)).fit(rows[own])
        except InputError as error:
            problem, place = f"In class {label(name)}: " + error.problem, {"class": name, **error.place}
            raise InputError(problem, error.remedy, argument=error.argument, place=place) from None
        results = detector.test(rows if new is None else new)
        pvalues.append(results["pvalue"].to_numpy(copy=True))
        accepted.append(~results["outlier"].to_numpy())
        if new is None:
            pvalues[k][own], accepted[k][own] = detector.results_["pvalue"], ~detector.results_["outlier"]
    table = pd.DataFrame(np.column_stack(pvalues), results.index, classes)
    tested = table.notna().all(axis=1)
    table["classes"] = [
        tuple(compress(classes, row)) if known else None
        for row, known in zip(np.column_stack(accepted).tolist(), tested, strict=True)
    ]
    return table


def _with_roles_of(rows: pd.DataFrame, detector: MixedDetector) -> MixedDetector:
    """The detector with the roles that all ``rows`` give, so that a column is the same in every class."""
    graph = None if detector.graph is None else as_graph(detector.graph)
    detector.types = type_columns(rows, detector.types, detector.categorical, graph).schema.roles
    return detector


def _classes(
    frame: pd.DataFrame, by: Hashable, graphs: Mapping[Hashable, Any] | None
) -> tuple[np.ndarray, list[Hashable]]:
    if by not in frame:
        raise unknown_columns("by", [by], frame.columns)
    membership, uniques = pd.factorize(frame[by], sort=True)
    classes = uniques.tolist()
    if (membership < 0).any():
        row = frame.index[membership.argmin()]
        problem = argument("frame") + f" has no class in row {label(row)}, column {label(by)}."
        remedy = text("Pass such rows as ", argument("new"), ".")
        raise InputError(problem, remedy, argument="frame", place={"row": row, "column": by})
    if "classes" in classes:
        problem = text("A class is named 'classes', like the column of the result.")
        raise InputError(problem, "Rename it.", argument="by", place={"column": by})
    if graphs is not None and (absent := [name for name in classes if name not in graphs]):
        problem = argument("graphs") + f" lacks the class {labels(absent)}."
        remedy = spelled("Give it a graph, or None to learn one.")
        raise InputError(problem, remedy, argument="graphs", place={"class": absent[0]})
    return membership, classes
