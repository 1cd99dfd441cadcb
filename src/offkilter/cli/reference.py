"""``--reference``: fit to one half of the trusted rows, and calibrate on the other."""

from typing import TypeVar

import numpy as np
import pandas as pd

from offkilter.core.conformal import least_trusted
from offkilter.core.detector import Detector
from offkilter.core.errors import InputError
from offkilter.core.seeds import generator
from offkilter.core.wording import argument, text

_Detector = TypeVar("_Detector", bound=Detector)


def fit_to_reference(
    detector: _Detector, trusted: pd.DataFrame, seed: int, values: pd.DataFrame | None = None
) -> _Detector:
    """The halves are random, and the same in any order of rows and columns.

    If ``trusted`` has cells as they are written, their ``values`` make the halves the same in any format.
    """
    least = 2 * least_trusted(detector.alpha)
    if len(trusted) < least:
        raise InputError(
            text(
                argument("trusted"),
                f" has {len(trusted):,} rows, too few for a p-value to reach ",
                argument("alpha", detector.alpha),
                ": half are fitted and half calibrate.",
            ),
            text(f"Give at least {least:,} rows, or raise ", argument("alpha"), "."),
            argument="trusted",
        )
    values = (trusted if values is None else values).reset_index(drop=True)
    ordered = values.sort_values(sorted(values.columns, key=str)).index.to_numpy()
    calibrating, fitted = np.array_split(generator(seed).permutation(ordered), 2)
    return detector.fit(trusted.iloc[np.sort(fitted)]).calibrate(trusted.iloc[calibrating])
