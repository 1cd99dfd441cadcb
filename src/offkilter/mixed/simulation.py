"""Tables drawn from a conditional Gaussian model with random parameters."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arguments import bad_argument, check_count, check_flag
from offkilter.core.memory import check_memory
from offkilter.core.seeds import generator
from offkilter.mixed.graph.decomposition import as_graph, decompose


def random_table(
    graph: Any,
    levels: Mapping[Hashable, Sequence[Any]] | None = None,
    n_rows: int = 1000,
    *,
    homogeneous: bool = False,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Draw a conditional Gaussian model on a decomposable graph at random, and then rows from it.

    In each cell of its parents, a discrete variable has probabilities from the Dirichlet distribution with
    parameters 2. A continuous one has a normal intercept with standard deviation 2, slopes of either sign
    and of size 0.5 to 1, and an error with standard deviation 0.5 to 2.

    Parameters
    ----------
    graph : pairs of names or networkx.Graph
    levels : mapping, optional
        The levels of each discrete variable. All other variables are continuous.
    n_rows : int
    homogeneous : bool
        Whether slopes and variances are common to all cells.
    random_state : int, Generator or None
        It draws the model too, so take training and test rows from one call.

    Returns
    -------
    DataFrame
        The discrete columns have the category type.

    See Also
    --------
    MixedDetector.sample : Rows from a model that was fitted to data.

    Examples
    --------
    >>> table = random_table([("site", "depth"), ("depth", "salt")], {"site": ["bay", "reef"]}, 500)
    >>> table.shape, table["site"].cat.categories.tolist()
    ((500, 3), ['bay', 'reef'])
    """
    check_count("n_rows", n_rows)
    check_flag("homogeneous", homogeneous)
    levels = {} if levels is None else levels
    if not isinstance(levels, Mapping) or not all(map(_are_levels, levels.values())):
        raise bad_argument("levels", "map each discrete variable to a list of distinct levels", levels)
    graph, rng = as_graph(graph), generator(random_state)
    graph.add_nodes_from(levels)
    check_memory(8.0 * n_rows * (len(graph) + 1), f"Drawing {n_rows:,} rows", "Draw fewer.")
    drawn: dict[Hashable, Any] = {}
    for name, parents in decompose(graph, levels).parents.items():
        cell = np.zeros(n_rows, dtype=np.intp)
        for parent in (parent for parent in parents if parent in levels):
            cell = np.unique(cell * len(levels[parent]) + drawn[parent], return_inverse=True)[1]
        n_cells = int(cell.max()) + 1
        if name in levels:
            bounds = rng.dirichlet(np.full(len(levels[name]), 2.0), n_cells).cumsum(axis=1)[:, :-1]
            drawn[name] = np.sum(rng.random((n_rows, 1)) > bounds[cell], axis=1)
            continue
        own = 0 * cell if homogeneous else cell
        drawn[name] = rng.normal(rng.normal(0, 2, n_cells)[cell], rng.uniform(0.5, 2, n_cells)[own])
        for parent in (parent for parent in parents if parent not in levels):
            drawn[name] += (rng.choice([-1, 1], n_cells) * rng.uniform(0.5, 1, n_cells))[own] * drawn[parent]
    for name, values in levels.items():
        drawn[name] = pd.Categorical.from_codes(drawn[name], pd.Index(list(values), tupleize_cols=False))
    return pd.DataFrame({name: drawn[name] for name in graph})


def _are_levels(values: Any) -> bool:
    return pd.api.types.is_list_like(values) and 0 < len(values) == len(set(values))
