"""Optional packages: import one, or say how to install it."""

from importlib import import_module
from types import ModuleType

from offkilter.core.errors import InputError

_EXTRAS = {
    "openpyxl": "excel",
    "python_calamine": "excel",
    "pyarrow": "parquet",
    "distributed": "dask",
    "rdata": "r",
    "pyreadstat": "stats",
    "geopandas": "geo",
}


def require(module: str, purpose: str) -> ModuleType:
    """Import ``module``, which an extra provides and ``purpose`` needs."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        extra, package = _EXTRAS[package], package.replace("_", "-")
        raise InputError(
            f"{purpose} needs the extra offkilter[{extra}].",
            f"Install it with: python -m pip install {package} "
            f"(or, in a checkout of offkilter: python -m pip install '.[{extra}]').",
        ) from None
