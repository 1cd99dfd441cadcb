"""Outliers among matrix-valued observations (Rezaei and Ahmadi, 2023), and Kronecker estimators."""

from offkilter.matrix.detector import MatrixDetector
from offkilter.matrix.distance import gmd, matrix_distance
from offkilter.matrix.distributions import MatrixElliptical, MatrixGeneralizedT, MatrixNormal, MatrixPearsonII
from offkilter.matrix.sample import cell_names, numbered

__all__ = [
    "MatrixDetector",
    "MatrixElliptical",
    "MatrixGeneralizedT",
    "MatrixNormal",
    "MatrixPearsonII",
    "cell_names",
    "gmd",
    "matrix_distance",
    "numbered",
]
