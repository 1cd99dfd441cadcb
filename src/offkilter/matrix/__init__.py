"""Outliers among matrix-valued observations (Rezaei and Ahmadi, 2023), and Kronecker estimators."""

from offkilter.matrix.detector import MatrixDetector
from offkilter.matrix.distance import gmd, matrix_distance
from offkilter.matrix.distributions import MatrixElliptical, MatrixGeneralizedT, MatrixNormal, MatrixPearsonII

__all__ = [
    "MatrixDetector",
    "MatrixElliptical",
    "MatrixGeneralizedT",
    "MatrixNormal",
    "MatrixPearsonII",
    "gmd",
    "matrix_distance",
]
