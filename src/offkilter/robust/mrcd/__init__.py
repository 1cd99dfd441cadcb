"""The minimum regularised covariance determinant: its ``detector``, ``estimate`` and ``starts``."""

from offkilter.robust.mrcd.detector import MRCD

__all__ = ["MRCD"]
