"""Which of a network's columns of numbers suit its graph too badly to be responses."""

import re
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, labels, text
from offkilter.edgewise import Graph

#: Nodes for each response, unless the user chose them. With fewer, a half-sample cannot fix the covariance.
NODES_PER_RESPONSE = 10
#: So few responses are never too many to choose among.
FEW_RESPONSES = 3
#: By its values alone a column restates the geometry if it correlates this well with a place, which a
#: strong trend in a measurement does not, or with a size, which projections distort more.
SAME_PLACE, SAME_SIZE = 0.9995, 0.99
#: A column that is named like them need only agree this well.
NAMED_LIKE = 0.8
#: With fewer nodes, chance gives such correlations.
FEWEST_NODES = 12
#: A column is too coarse if it has no more values than this, and is unchanged over this share of the edges.
MOST_STEPS, TIED_EDGES = 12, 0.25

_PLACE_WORDS = {"lat", "lon", "lng", "latitude", "longitude", "longitud", "easting", "northing"}
_PLACE_WORDS |= {"xcoord", "ycoord", "coord", "centroid", "intptlat", "intptlon"}
_SHAPE_NAMES = {"shape area", "shape leng", "shape length", "shape len", "aland", "awater"}
_GEOMETRY_WORDS = {"x", "y", "east", "north", "long"}
_GEOMETRY_WORDS |= {"area", "perimeter", "perim", "length", "acres", "hectares", "sqkm", "sqmi"}

GEOMETRY = "restating the geometry"
COARSE = "too coarse (often the same in neighbours)"


def unsuitable(numbers: pd.DataFrame, graph: Graph) -> dict[str, list[str]]:
    """The columns to leave out, by reason. Coarse ones stay if there is nothing else.

    Constant ones are left to the detector, which warns of them.
    """
    numbers = _varying(numbers)
    measures = _measures(graph)
    found: dict[str, list[str]] = {GEOMETRY: [], COARSE: []}
    for name, column in numbers.items():
        values = column.to_numpy(dtype=float)
        values = np.where(np.isfinite(values), values, np.nan)
        words = re.split(r"[\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())
        words = [word.rstrip("0123456789") or word for word in words]
        if _restates_geometry(words, values, *measures):
            found[GEOMETRY].append(str(name))
        elif column.nunique() <= MOST_STEPS and (values[graph.source] == values[graph.target]).sum() >= max(
            1, TIED_EDGES * graph.n_edges
        ):
            found[COARSE].append(str(name))
    if sum(map(len, found.values())) == numbers.shape[1]:
        del found[COARSE]
    return {reason: names for reason, names in found.items() if names}


def check_number_of_responses(responses: pd.DataFrame) -> None:
    """Ask for a choice if no column is left, or too many."""
    names, n_nodes = list(_varying(responses)), len(responses)
    most = max(FEW_RESPONSES, n_nodes // NODES_PER_RESPONSE)
    if responses.columns.empty:
        remedy = text("Name the columns to compare with ", argument("columns"), ".")
        raise InputError("No column of measurements is left to analyse.", remedy, argument="columns")
    if len(names) > most:
        problem = f"{len(names):,} columns are too many for {n_nodes:,} nodes: {labels(names, 30)}."
        remedy = text(f"Choose up to {most:,} with ", argument("columns"), ".")
        raise InputError(problem, remedy, argument="columns")


def _varying(numbers: pd.DataFrame) -> pd.DataFrame:
    return numbers.loc[:, numbers.max() > numbers.min()]


def _measures(graph: Graph) -> tuple[list[Floats], list[Floats]]:
    """The nodes' places as pairs of coordinates, and the sizes of their shapes."""
    if graph.positions is None or graph.n_nodes < FEWEST_NODES:
        return [], []
    if graph.geometry is None:
        return [graph.positions], []
    import shapely

    shapes: Any = graph.geometry.reindex(graph.nodes).to_numpy()
    centroids, bounds = shapely.centroid(shapes), shapely.bounds(shapes)
    places = [
        graph.positions,
        np.c_[shapely.get_x(centroids), shapely.get_y(centroids)],
        (bounds[:, :2] + bounds[:, 2:]) / 2,
    ]
    return places, [shapely.area(shapes), shapely.length(shapes)]


def _agreement(values: Floats, measures: Floats) -> float:
    """The multiple correlation of ``values`` with the columns of ``measures``."""
    both = np.column_stack([measures, values])
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) < FEWEST_NODES:
        return 0.0
    both = both / np.maximum(np.abs(both).max(axis=0), np.finfo(float).tiny)
    if np.ptp(both[:, -1]) == 0:
        return 0.0
    both -= both.mean(axis=0)
    fitted = both[:, :-1] @ np.linalg.lstsq(both[:, :-1], both[:, -1])[0]
    return float(np.linalg.norm(fitted) / np.linalg.norm(both[:, -1]))


def _restates_geometry(words: list[str], values: Floats, places: list[Floats], sizes: list[Floats]) -> bool:
    """A coordinate along any axis, a distance from any one point, an area or a perimeter."""
    if _PLACE_WORDS.intersection(words) or " ".join(words) in _SHAPE_NAMES:
        return True
    as_size = max((_agreement(values, size) for size in sizes), default=0)
    as_place = max((_agreement(values, place) for place in places), default=0)
    if _GEOMETRY_WORDS.issuperset(words) and max(as_size, as_place) > NAMED_LIKE:
        return True
    # The square of a distance from a point is linear in the coordinates and the sum of their squares.
    centred = [place - place.mean(axis=0) for place in places]
    with np.errstate(over="ignore"):
        as_distance = [_agreement(values**2, np.c_[xy, (xy**2).sum(axis=1)]) for xy in centred]
    return as_size > SAME_SIZE or max([as_place, *as_distance]) > SAME_PLACE
