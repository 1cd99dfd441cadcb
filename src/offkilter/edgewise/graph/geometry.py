"""Graphs from coordinates or polygons."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from offkilter.columns.tables import complete_table
from offkilter.core.arguments import bad_argument, check_count
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.containers import has_row_labels
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, labels, spelled, text
from offkilter.edgewise.graph.graph import Graph

#: The peak memory of building a graph, most of it in the search tree's Python lists.
BYTES_PER_EDGE = 400
#: Distances that differ by less than this share are tied, as on a grid whose coordinates were rounded.
TIED_DISTANCE = 1e-9
#: Shapes meet if they are apart by at most this share of a typical width: a centimetre in a kilometre.
BORDER_TOLERANCE = 1e-5
#: Points of a map get the paper's five neighbours.
POINT_NEIGHBOURS = 5
#: So many points estimate the number of edges to a few per cent, before any is stored.
PROBES = 500
EARTH_RADIUS_METRES = 6.371e6


def knn_graph(coordinates: Any, k: int = 5, *, mutual: bool = False) -> Graph:
    """Join each point to its ``k`` nearest neighbours, and to any tied with the last of them.

    Parameters
    ----------
    coordinates : array-like, DataFrame, GeoSeries or GeoDataFrame
        One row per node; an index gives the labels. Distances are Euclidean, except that
        geometries in longitude and latitude are measured across the globe, in metres.
    k : int
    mutual : bool
        Keep an edge only if each end is among the other's neighbours.

    Returns
    -------
    Graph
        With weights of one.

    See Also
    --------
    box_graph, gaussian_graph : Join points by their distance.

    Examples
    --------
    >>> from offkilter.edgewise import knn_graph
    >>> knn_graph([0.0, 1.0, 3.0, 7.0], k=1)
    Graph(4 nodes, 3 edges)
    """
    check_count("k", k)
    nodes, points, drawing = _locations(coordinates)
    n = len(points)
    if k >= n:
        raise bad_argument("k", f"be below the number of points, {n}", k)
    check_memory(BYTES_PER_EDGE * n * k, f"A graph of {k} neighbours", _smaller("k"))
    tree = KDTree(points)
    reach = tree.query(points, [k + 1])[0][:, 0] * (1 + TIED_DISTANCE)
    counts = tree.query_ball_point(points, reach, return_length=True)
    check_memory(BYTES_PER_EDGE * counts.sum(), "Joining tied neighbours", "Merge the points that coincide.")
    first, second = np.repeat(np.arange(n), counts), np.concatenate(tree.query_ball_point(points, reach))
    pairs = (np.minimum(first, second) * n + np.maximum(first, second))[first != second]
    pairs, times = np.unique(pairs, return_counts=True)
    return Graph(nodes, *np.divmod(pairs[times > mutual], n), **drawing)


def box_graph(coordinates: Any, radius: float) -> Graph:
    """Join points at most ``radius`` apart, with weight one.

    Parameters
    ----------
    coordinates : array-like, DataFrame, GeoSeries or GeoDataFrame
        As in `knn_graph`.
    radius : float

    Returns
    -------
    Graph

    Examples
    --------
    >>> from offkilter.edgewise import box_graph
    >>> box_graph([0.0, 1.0, 3.0, 7.0], radius=3)
    Graph(4 nodes, 3 edges)
    """
    _check_length("radius", radius)
    nodes, points, drawing = _locations(coordinates)
    return Graph(nodes, *_pairs_within(points, radius, "radius"), **drawing)


def gaussian_graph(coordinates: Any, bandwidth: float, *, min_weight: float = 1e-4) -> Graph:
    """Join points at distance d with weight ``exp(-d**2 / (2 * bandwidth**2))``.

    Parameters
    ----------
    coordinates : array-like, DataFrame, GeoSeries or GeoDataFrame
        As in `knn_graph`.
    bandwidth : float
    min_weight : float
        Smaller weights are left out, which keeps the graph sparse.

    Returns
    -------
    Graph

    Examples
    --------
    >>> from offkilter.edgewise import gaussian_graph
    >>> gaussian_graph([0.0, 1.0, 3.0, 70.0], bandwidth=1).weight.round(3)
    array([0.607, 0.011, 0.135])
    """
    _check_length("bandwidth", bandwidth)
    if not isinstance(min_weight, Real) or not 0 < min_weight < 1:
        raise bad_argument("min_weight", "lie between 0 and 1", min_weight)
    nodes, points, drawing = _locations(coordinates)
    first, second = _pairs_within(points, bandwidth * np.sqrt(-2 * np.log(min_weight)), "bandwidth")
    squared = np.square((points[first] - points[second]) / bandwidth).sum(axis=1)
    return Graph(nodes, first, second, np.exp(-squared / 2), **drawing)


def is_geographic(value: Any) -> bool:
    """Whether ``value`` is a GeoSeries or GeoDataFrame, without importing geopandas."""
    return any(kind.__module__.startswith("geopandas") for kind in type(value).__mro__)


def are_points(shapes: Any) -> Mask:
    """Which shapes of a GeoSeries have no extent by which to meet others."""
    return np.asarray(shapes.geom_type.isin(["Point", "MultiPoint"]))


def geometry_graph(frame: Any) -> Graph:
    """Join shapes that meet, or miss by rounding. Points are joined to their five nearest."""
    drawing = _locations(frame)[2]
    shapes, nodes = frame.geometry, frame.index
    points = are_points(shapes)
    if points.all():
        return knn_graph(frame, max(1, min(POINT_NEIGHBOURS, len(nodes) - 1)))
    if points.any():
        problem = f"The map mixes points with other shapes, so node {labels(nodes[points])} is joined only "
        remedy = spelled(
            "To join all by distance, use knn_graph.", "To join all by distance, give coordinates."
        )
        place = {"node": nodes[points.argmax()]}
        warn(DataWarning(problem + "to shapes that it lies on.", remedy, argument="graph", place=place))
    west, south, east, north = shapes.bounds.to_numpy()[~points].T
    tolerance = BORDER_TOLERANCE * np.median(np.maximum(east - west, north - south))
    first, second = shapes.sindex.query(shapes, predicate="dwithin", distance=tolerance, sort=True)
    return Graph(nodes, first[first < second], second[first < second], **drawing)


def _check_length(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise bad_argument(name, "be a positive distance", value)


def _smaller(name: str) -> str:
    return text("Choose a smaller ", argument(name), ".")


def _pairs_within(points: Floats, radius: float, name: str) -> tuple[Indices, Indices]:
    tree = KDTree(points)
    probes = points[:: max(1, len(points) // PROBES)]
    n_edges = tree.query_ball_point(probes, radius, return_length=True).mean() * len(points) / 2
    check_memory(BYTES_PER_EDGE * n_edges, f"About {n_edges:,.0f} edges", _smaller(name))
    pairs = tree.query_pairs(radius * (1 + TIED_DISTANCE), output_type="ndarray")
    first, second = pairs[np.lexsort(pairs.T[::-1])].T
    return first, second


def _locations(coordinates: Any) -> tuple[pd.Index | int, Floats, dict[str, Any]]:
    """Labels or their number, points to measure distances between, and what `Graph` needs for drawing."""
    if not is_geographic(coordinates):
        table = complete_table(coordinates, "coordinates")
        nodes = table.index if has_row_labels(coordinates) else len(table.index)
        return nodes, table.values, {"positions": table.values if len(table.columns) == 2 else None}
    try:
        shapes = coordinates.geometry.copy()
    except AttributeError:
        remedy = spelled("Call set_geometry first.")
        raise InputError("The map has no geometry column.", remedy, argument="graph") from None
    if len(absent := shapes.index[shapes.isna() | shapes.is_empty]):
        problem, place = f"Node {labels(absent)} has no geometry.", {"node": absent[0]}
        raise InputError(problem, "Supply it or drop the row.", argument="graph", place=place)
    inside = shapes.representative_point()
    points = np.column_stack([inside.x, inside.y])
    drawing = {"positions": points, "geometry": None if are_points(shapes).all() else shapes}
    if shapes.crs is not None and shapes.crs.is_geographic:
        longitude, latitude = np.radians(points.T)
        ring = np.cos(latitude)
        points = (
            EARTH_RADIUS_METRES * np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        )
    return shapes.index, points, drawing
