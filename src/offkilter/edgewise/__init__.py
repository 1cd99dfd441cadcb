"""Outlying edges and nodes in data indexed by a network."""

from offkilter.edgewise.arrays import EdgewiseFit, StartFit, edgewise_mcd, edgewise_mle
from offkilter.edgewise.composition import clr, pivot_basis
from offkilter.edgewise.detector import EdgewiseMCD
from offkilter.edgewise.estimation.starts import START_NAMES
from offkilter.edgewise.graph.geometry import box_graph, gaussian_graph, knn_graph
from offkilter.edgewise.graph.graph import Graph
from offkilter.edgewise.graph.readers import as_graph
from offkilter.edgewise.graph.signals import laplacian_root_times, sample_signal
from offkilter.edgewise.laplacian.solvers import Resistances
from offkilter.edgewise.nonlinear import edgewise_nonlinear_mle

__all__ = [
    "START_NAMES",
    "EdgewiseFit",
    "EdgewiseMCD",
    "Graph",
    "Resistances",
    "StartFit",
    "as_graph",
    "box_graph",
    "clr",
    "edgewise_mcd",
    "edgewise_mle",
    "edgewise_nonlinear_mle",
    "gaussian_graph",
    "knn_graph",
    "laplacian_root_times",
    "pivot_basis",
    "sample_signal",
]
