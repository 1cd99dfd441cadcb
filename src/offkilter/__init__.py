"""Outlier detection for tables, matrices, networks, mixed data and covariances.

Detectors are imported on first use, so that ``import offkilter`` and the command
line's ``--help`` do not load the scientific stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from offkilter.compat import imports as _old_paths
from offkilter.core.errors import ConvergenceWarning, DataWarning, ExactFitWarning, InputError

if TYPE_CHECKING:
    from offkilter.edgewise import EdgewiseMCD
    from offkilter.glasso import RobustGraphicalLasso
    from offkilter.matrix import MatrixDetector
    from offkilter.mixed import MixedDetector
    from offkilter.robust import MCD, MRCD
    from offkilter.scan import Scanner

__version__ = "0.4.0"

_old_paths.install()

__all__ = [
    "MCD",
    "MRCD",
    "ConvergenceWarning",
    "DataWarning",
    "EdgewiseMCD",
    "ExactFitWarning",
    "InputError",
    "MatrixDetector",
    "MixedDetector",
    "RobustGraphicalLasso",
    "Scanner",
]

_PACKAGES = {
    "Scanner": "scan",
    "MCD": "robust",
    "MRCD": "robust",
    "MatrixDetector": "matrix",
    "EdgewiseMCD": "edgewise",
    "MixedDetector": "mixed",
    "RobustGraphicalLasso": "glasso",
}


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return getattr(import_module(f"offkilter.{_PACKAGES[name]}"), name)
    raise AttributeError(f"module 'offkilter' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
