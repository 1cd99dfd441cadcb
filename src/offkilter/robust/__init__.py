"""The robust core: Qn, least trimmed squares, the MCD and MRCD, and their null distributions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from offkilter.robust.arguments import SUPPORT_RULES, subset_size
from offkilter.robust.distributions.factors import consistency_factor, small_sample_factor
from offkilter.robust.distributions.hardin_rocke import (
    HardinRocke,
    hardin_rocke_adjusted,
    hardin_rocke_asymptotic,
    hardin_rocke_null,
    hardin_rocke_simulated,
)
from offkilter.robust.distributions.nulls import NullDistribution, beta_null, chi2_null
from offkilter.robust.mcd import MCD
from offkilter.robust.regression import LTSResult, lts
from offkilter.robust.search.enumeration import Subsets, best_subsets

if TYPE_CHECKING:
    from offkilter.robust.mrcd import MRCD
    from offkilter.robust.scale import qn

__all__ = [
    "MCD",
    "MRCD",
    "SUPPORT_RULES",
    "HardinRocke",
    "LTSResult",
    "NullDistribution",
    "NullLaw",
    "Subsets",
    "best_subsets",
    "beta_null",
    "chi2_null",
    "consistency_factor",
    "hardin_rocke_adjusted",
    "hardin_rocke_asymptotic",
    "hardin_rocke_null",
    "hardin_rocke_simulated",
    "lts",
    "qn",
    "small_sample_factor",
    "subset_size",
]

#: The released name of `NullDistribution`.
NullLaw = NullDistribution

#: These import numba, which takes longer than a whole MCD of a small table.
_COMPILED = {"MRCD": "mrcd", "qn": "scale"}


def __getattr__(name: str) -> Any:
    if name in _COMPILED:
        return getattr(import_module(f"{__name__}.{_COMPILED[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
