"""Outliers in tables of categories and measurements, by decomposable graphical models."""

from offkilter.mixed.classes import possible_classes
from offkilter.mixed.detector import MixedDetector
from offkilter.mixed.deviance.null import NullDistribution
from offkilter.mixed.graph.decomposition import Decomposition, decompose
from offkilter.mixed.graph.learning import learn_graph, score_graph
from offkilter.mixed.simulation import random_table

__all__ = [
    "Decomposition",
    "MixedDetector",
    "NullDistribution",
    "decompose",
    "learn_graph",
    "possible_classes",
    "random_table",
    "score_graph",
]
