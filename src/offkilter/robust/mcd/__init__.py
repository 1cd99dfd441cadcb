"""The minimum covariance determinant.

``detector`` has the steps of a fit, ``estimate`` the subset and exact fits, ``reweighting`` the final
estimate, ``marginal`` and ``em`` rows with missing values, and ``explanation`` what is said about a flag.
"""

from offkilter.robust.mcd.detector import MCD

__all__ = ["MCD"]
