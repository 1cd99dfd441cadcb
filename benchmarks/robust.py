"""The MCD, Qn and least trimmed squares against R, scikit-learn and statsmodels."""

from functools import partial

import numpy as np
from scipy import linalg

from benchmarks.cases import Case, PythonPeer, RPeer
from offkilter.core.arrays import Floats
from offkilter.robust import MCD, lts, qn

Data = dict[str, Floats]

LOG_DETERMINANT = "log-determinant"
#: Up to this many columns, R is the only peer worth the wait.
NARROW = 10


def shifted_tenth(n: int, p: int) -> Data:
    """Table 5 of Rezaei and Ahmadi: the farthest tenth of a normal sample is replaced by a far cluster."""
    rng = np.random.default_rng(5)
    X = rng.standard_normal((n, p))
    farthest = np.argsort(np.einsum("ij,ij->i", X, X))[-(n // 10) :]
    X[farthest] = -10 + np.sqrt(1.5 * 0.75) * rng.standard_normal((n // 10, p))
    return {"X": X}


def with_missing(n: int, p: int) -> Data:
    X = shifted_tenth(n, p)["X"]
    return {"X": np.where(np.random.default_rng(6).random(X.shape) < 0.1, np.nan, X)}


def normal_values(n: int) -> Data:
    return {"x": np.random.default_rng(5).standard_normal(n)}


def regression(n: int, q: int) -> Data:
    """A linear model whose first fifth of rows are bad leverage points."""
    rng = np.random.default_rng(5)
    Z = rng.standard_normal((n, q))
    y = Z.sum(axis=1) + rng.standard_normal(n)
    Z[: n // 5, 0] += 10
    return {"Z": Z, "y": y}


def half(X: Floats) -> int:
    return (len(X) + X.shape[1] + 1) // 2


def log_determinant(rows: Floats) -> float:
    return float(np.linalg.slogdet(np.cov(rows, rowvar=False, bias=True))[1])


def our_mcd(data: Data) -> float:
    return MCD().fit(data["X"]).raw_log_determinant_


def our_marginal_mcd(data: Data) -> None:
    MCD(missing="marginal").fit(data["X"])


def scikit_learn(data: Data) -> float:
    from sklearn.covariance import MinCovDet

    return log_determinant(data["X"][MinCovDet(random_state=0).fit(data["X"]).raw_support_])


def statsmodels(data: Data) -> float:
    from statsmodels.robust.covariance import CovDetMCD

    X = data["X"]
    raw = CovDetMCD(X).fit(half(X)).results_raw
    return log_determinant(X[np.argsort(distances(X, raw.mean, raw.cov))[: half(X)]])


def distances(X: Floats, mean: Floats, covariance: Floats) -> Floats:
    white = linalg.solve_triangular(
        np.linalg.cholesky(covariance), (X - mean).T, lower=True, check_finite=False
    )
    return np.einsum("ij,ij->j", white, white)


def twenty_c_steps(data: Data) -> None:
    X = data["X"]
    subset = np.arange(half(X))
    for _ in range(20):
        rows = X[subset]
        subset = np.argpartition(distances(X, rows.mean(axis=0), np.cov(rows, rowvar=False)), half(X))[
            : half(X)
        ]


def our_qn(data: Data) -> None:
    qn(data["x"])


def our_lts(data: Data) -> float:
    return float(np.log(lts(data["Z"], data["y"]).objective))


def mcd_case(
    n: int, p: int, limit: float, speedup: float | None = None, grows_from: str | None = None
) -> Case:
    objective = 'determinant(cov.wt(X[fit$best, ], method = "ML")$cov)$modulus'
    peers: dict[str, PythonPeer | RPeer] = {
        "R covMcd": RPeer("robustbase", "covMcd(X)", objective, limit=limit)
    }
    if speedup and p > NARROW:
        # It is left to finish, so that the widest case has a peer's objective to reach.
        peers["scikit-learn"] = PythonPeer(scikit_learn, "sklearn.covariance", 300)
        peers["statsmodels"] = PythonPeer(statsmodels, "statsmodels", limit)
    return Case(
        f"mcd-{n}x{p}",
        f"MCD, {n:,} x {p}",
        partial(shifted_tenth, n, p),
        our_mcd,
        peers,
        objective=LOG_DETERMINANT,
        speedup=speedup,
        objective_slack=0.02,
        grows_from=grows_from,
    )


def gaps_case(n: int, p: int, grows_from: str | None = None) -> Case:
    title = f"MCD with 10% missing, {n:,} x {p}"
    return Case(
        f"mcd-gaps-{n}x{p}", title, partial(with_missing, n, p), our_marginal_mcd, {}, grows_from=grows_from
    )


def qn_case(n: int, grows_from: str | None = None) -> Case:
    peers = {"R Qn": RPeer("robustbase", "Qn(x)")}
    data = partial(normal_values, n)
    return Case(f"qn-{n}", f"Qn of {n:,} values", data, our_qn, peers, speedup=1, grows_from=grows_from)


def lts_case(n: int, q: int, grows_from: str | None = None) -> Case:
    objective = "log(sum(sort((y - cbind(1, Z) %*% fit$raw.coefficients)^2)[seq_len(fit$quan)]))"
    return Case(
        f"lts-{n}x{q}",
        f"LTS, {n:,} x {q}",
        partial(regression, n, q),
        our_lts,
        # By default ltsReg also fits an MCD to the regressors, which is not this work.
        {"R ltsReg": RPeer("robustbase", "ltsReg(Z, y, mcd = FALSE)", objective)},
        objective="log of the trimmed sum of squares",
        speedup=3,
        objective_slack=0.001,
        grows_from=grows_from,
    )


CASES = [
    mcd_case(8900, 36, limit=15, speedup=5),
    mcd_case(8900, 108, limit=15, speedup=10),
    mcd_case(8900, 324, limit=40, speedup=30),
    Case(
        "mcd-8900x1764",
        "MCD, 8,900 x 1,764",
        partial(shifted_tenth, 8900, 1764),
        our_mcd,
        {"20 plain C-steps": PythonPeer(twenty_c_steps)},
        objective=LOG_DETERMINANT,
        speedup=1,
        memory_mb=2000,
        warm_up=partial(shifted_tenth, 500, 40),
    ),
    mcd_case(100, 5, limit=15, speedup=2),
    mcd_case(1000, 10, limit=15, speedup=5),
    mcd_case(10_000, 10, limit=15, speedup=5),
    mcd_case(100_000, 10, limit=15, speedup=5, grows_from="mcd-10000x10"),
    mcd_case(1_000_000, 10, limit=60, speedup=5, grows_from="mcd-100000x10"),
    gaps_case(10_000, 10),
    gaps_case(100_000, 10, grows_from="mcd-gaps-10000x10"),
    qn_case(100_000),
    qn_case(1_000_000, grows_from="qn-100000"),
    lts_case(200, 7),
    lts_case(2000, 7, grows_from="lts-200x7"),
    lts_case(20_000, 7, grows_from="lts-2000x7"),
]


def first_call() -> None:
    our_qn(normal_values(100))
    our_lts(regression(100, 2))
    our_mcd(shifted_tenth(100, 3))
    our_mcd(shifted_tenth(20, 3))
