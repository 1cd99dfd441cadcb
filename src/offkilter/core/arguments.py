"""Checks of the arguments that detectors share."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, spelled, text

#: Added before rounding down, so that 0.58 of 50 is 29 although the product is 28.999999999999996.
_ROUNDING = 1e-9


def bad_argument(name: str, requirement: str, value: Any) -> InputError:
    """The error for an argument that does not meet ``requirement``, such as "be positive"."""
    return InputError(text(argument(name), " must ", requirement, f"; got {label(value)}."), argument=name)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse an argument that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise bad_argument(name, f"be one of {labels(choices, len(choices))}", value)


def check_flag(name: str, value: Any) -> None:
    """Refuse an argument that is not true or false."""
    if not isinstance(value, Real | np.bool_) or value not in (True, False):
        raise bad_argument(name, "be True or False", value)


def check_alpha(alpha: Any) -> None:
    """Refuse a significance level outside (0, 1)."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise bad_argument("alpha", "lie between 0 and 1, for example 0.025", alpha)


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse an argument that is not a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise bad_argument(name, f"be a whole number of at least {least}", value)


def check_support_fraction(fraction: Any) -> None:
    """Refuse a subset's share that is neither None nor from 0.5 to 1."""
    if fraction is not None and not (isinstance(fraction, Real) and 0.5 <= float(fraction) <= 1):
        raise bad_argument("support_fraction", text("be ", spelled("None or "), "from 0.5 to 1"), fraction)


def support_size(n: int, fraction: Any, least: int) -> int:
    """The size of a robust estimator's subset: ``fraction`` of ``n`` rounded down, but at least ``least``."""
    check_support_fraction(fraction)
    return least if fraction is None else max(least, int(float(fraction) * n + _ROUNDING))
