"""The robust graphical lasso: a covariance split into a graphical model and sparse anomalies."""

from offkilter.glasso.detector import RobustGraphicalLasso
from offkilter.glasso.lasso import graphical_lasso

__all__ = ["RobustGraphicalLasso", "graphical_lasso"]
