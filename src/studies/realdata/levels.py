"""Scanner's level and power on kinds of ordinary table, by simulation."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from offkilter import Scanner
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.realdata.designs import CLEAN

Design = Callable[[np.random.Generator], float]
#: The widths that the designs draw from.
WIDTHS = (2, 4, 8)


def _normal(rng: np.random.Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame(CLEAN["normal"](rng, n, rng.choice(WIDTHS))).add_prefix("x")


def _new_flagged(fitted: pd.DataFrame, new: pd.DataFrame) -> float:
    return float((Scanner().fit(fitted).predict(new) == -1).mean())


def short_fit(n: int, rng: np.random.Generator) -> float:
    """The share flagged of 500 new normal rows, after a fit on ``n``."""
    frame = _normal(rng, n + 500)
    return _new_flagged(frame[:n], frame[n:])


def wet_days(share: float, rng: np.random.Generator) -> float:
    """The share flagged of the wet days among 2,000, with amounts from a gamma distribution."""
    wet = rng.random(2000) < share
    frame = _normal(rng, 2000).assign(rain=wet * np.round(0.05 + rng.gamma(0.7, 8, 2000), 1))
    return float(Scanner().fit(frame).results_["outlier"][wet].mean())


def later_rows(rng: np.random.Generator) -> float:
    """The share flagged of the 1,000 hourly rows after the 1,000 fitted."""
    frame = _normal(rng, 2000).assign(time=pd.date_range("2024-01-01", periods=2000, freq="h"))
    return _new_flagged(frame[:1000], frame[1000:])


def products(factor: float, rng: np.random.Generator) -> float:
    """The share flagged of 200 new sales at ``factor`` times their product's price, after 4,000 sales."""
    prices, sold = rng.lognormal(3, 0.8, 200).round(2), rng.integers(200, size=4200)
    frame = _normal(rng, 4200).assign(product=[f"P{k}" for k in sold], price=prices[sold])
    return _new_flagged(frame[:4000], frame[4000:].assign(price=factor * frame["price"][4000:]))


#: Each case with its design, its replicates, and the bounds on its mean.
CASES: dict[str, tuple[Design, int, dict[str, float]]] = {
    **{f"new rows after a fit on {n}": (partial(short_fit, n), 60, {"high": 0.03}) for n in (30, 50, 100)},
    **{f"wet days, {p:.0%} of all": (partial(wet_days, p), 12, {"high": 0.03}) for p in (0.05, 0.1)},
    "rows after the fitted period": (later_rows, 12, {"high": 0.03}),
    "right prices of 200 products": (partial(products, 1), 5, {"high": 0.03}),
    "tripled prices of 200 products": (partial(products, 3), 5, {"low": 0.99}),
}


def levels(job: Job) -> None:
    """The mean share flagged in each case, with its standard error over the replicates."""
    checks, rows = Checks("realdata"), []
    for case, (design, n, bounds) in CASES.items():
        shares = pd.Series([design(generator(job.params["seed"], "realdata", case, k)) for k in range(n)])
        rows.append({"rows": case, "tables": n, "flagged": shares.mean(), "standard error": shares.sem()})
        name, source = (
            "levels." + case.replace(",", "").replace(" ", "_"),
            "the aim stated in docs/realdata.md",
        )
        checks.between(name, "levels", shares.mean(), **bounds, source=source, basis="own")
    table = pd.DataFrame(rows)
    shown = table.assign(**{name: table[name].map("{:.1%}".format) for name in ("flagged", "standard error")})
    save_table(job, table, shown)
    checks.write(job.output["checks"])
