"""Store a release's signatures, and small fitted detectors with their answers. Run it with its own source.

git archive fe366e4 src | tar -x -C old && PYTHONPATH=old/src python tests/contract/released/make.py 2

Format 1 is commit 1313e0e, format 2 is commit fe366e4, and format 3 is commit bf2e245.
"""

import gzip
import inspect
import json
import pickle
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from typer.main import get_command

import offkilter
from offkilter.cli.app import app

PACKAGES = ["", ".robust", ".matrix", ".edgewise", ".mixed", ".glasso", ".scan", ".io", ".examples"]
MODULES = [".errors", ".results", ".validation"]


def cases():
    rng = np.random.default_rng(1)

    def table(n):
        return pd.DataFrame(rng.normal(size=(n, 3)), [f"r{i}" for i in range(n)], list("abc"))

    def mixed(n):
        return table(n).assign(kind=rng.choice(["x", "y"], n))

    gappy, tied, paired = table(40), table(40), rng.normal(size=(60, 6))
    gappy.iloc[3, 1], tied.iloc[:30, 1] = np.nan, 0.0
    paired[:, :2] += 4 * rng.normal(size=(60, 1))
    yield "mcd", offkilter.MCD(missing="drop", fdr=True).fit(gappy), table(5), {}
    yield "mcd_exact_fit", offkilter.MCD().fit(tied), table(5), {}
    yield "mcd_raw", offkilter.MCD(cutoff="hardin-rocke", reweight=False).fit(table(40)), table(5), {}
    for estimator in ("classical", "mcd", "mle", "mmcd"):
        detector = offkilter.MatrixDetector(estimator).fit(rng.normal(size=(40, 2, 3)))
        yield f"matrix_{estimator}", detector, rng.normal(size=(5, 2, 3)), {}
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    for name, starts in (("edgewise", "auto"), ("edgewise_tanh", ["tanh"])):
        X, new, Z = rng.normal(size=(3, 36, 2))
        detector = offkilter.EdgewiseMCD(starts=starts).fit(X, graph=grid, covariates=Z)
        yield name, detector, new, {"covariates": Z}
    for name, homogeneous in (("mixed", False), ("mixed_homogeneous", True)):
        detector = offkilter.MixedDetector([("a", "kind"), ("a", "b")], homogeneous, n_simulations=200)
        yield name, detector.fit(mixed(60)), mixed(5), {}
    yield "glasso", offkilter.RobustGraphicalLasso().fit(paired), None, {}
    yield "glasso_matrix", offkilter.RobustGraphicalLasso(lam=0.1).fit_covariance(np.cov(paired.T)), None, {}


def cases_since_format_2():
    rng = np.random.default_rng(2)

    def table(n, p=3):
        return pd.DataFrame(rng.normal(size=(n, p)), [f"r{i}" for i in range(n)]).add_prefix("x")

    def planted(frame):
        frame.iloc[1, 0] = 50 * frame.iloc[:, 0].abs().max()
        return frame

    def incomplete(frame):
        frame.iloc[2::9, 1] = np.nan
        return frame

    def mixed(n):
        return planted(table(n)).assign(kind=rng.choice(["x", "y"], n))

    def parcels(n):
        length, zone = rng.lognormal(3, 0.5, n), rng.choice(["north", "south", "east"], n)
        columns = {
            "weight": length**2 * rng.lognormal(0, 0.1, n),
            "length": length,
            "price": np.round(length / 4 + 5 * (zone == "east") + rng.normal(0, 0.3, n), 2),
            "zone": zone,
            "region": np.where(zone == "east", "far", "near"),
            "stars": rng.integers(1, 6, n),
            "rain": rng.exponential(size=n) * (rng.random(n) < 0.3),
            "insured": rng.random(n) < 0.4,
            "sent": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 300, n), "D"),
            "depot": "A",
            "code": [f"P{number}" for number in rng.permutation(10_000)[:n]],
        }
        return incomplete(planted(pd.DataFrame(columns)))

    def with_total(n):
        return planted(table(n)).assign(total=lambda frame: frame.x0 + frame.x1, one=1.0)

    yield "scanner", offkilter.Scanner().fit(parcels(150)), parcels(20), {}
    yield "scanner_array", offkilter.Scanner(fdr=True).fit(planted(table(60)).to_numpy()), np.eye(3) * 9, {}
    yield "scanner_calibrated", offkilter.Scanner().fit(parcels(80)).calibrate(parcels(120)), parcels(20), {}
    yield "mrcd", offkilter.MRCD().fit(planted(table(20, 30))), planted(table(5, 30)), {}
    yield "mrcd_calibrated", offkilter.MRCD().fit(table(40)).calibrate(table(50)), planted(table(5)), {}
    yield "mcd_calibrated", offkilter.MCD().fit(table(40)).calibrate(table(50)), planted(table(5)), {}
    yield "mcd_set_aside", offkilter.MCD().fit(with_total(40)), with_total(5), {}
    detector = offkilter.MCD(missing="marginal", transform="auto").fit(incomplete(np.exp(table(80))))
    yield "mcd_transformed", detector, incomplete(planted(np.exp(table(5)))), {}
    X, trusted, new = np.exp(rng.normal(size=(3, 50, 2, 3)))
    yield "matrix_calibrated", offkilter.MatrixDetector(transform="auto").fit(X).calibrate(trusted), new, {}
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    X, new = np.exp(rng.normal(size=(2, 36, 3)))
    yield "edgewise_transformed", offkilter.EdgewiseMCD(transform="auto").fit(X, graph=grid), new, {}
    yield "edgewise_composition", offkilter.EdgewiseMCD(composition=[0, 1, 2]).fit(X, graph=grid), new, {}
    detector = offkilter.MixedDetector(n_simulations=200, robust=True, missing="marginal")
    yield "mixed_robust", detector.fit(incomplete(mixed(80))), incomplete(mixed(5)), {}
    detector = offkilter.MixedDetector(n_simulations=200).fit(mixed(60))
    yield "mixed_calibrated", detector.calibrate(mixed(50)), mixed(5), {}
    paired = rng.normal(size=(80, 6))
    paired[:, :2] += 4 * rng.normal(size=(80, 1))
    yield "glasso_robust", offkilter.RobustGraphicalLasso(robust=True).fit(paired), None, {}


def cases_since_format_3():
    rng = np.random.default_rng(3)

    def panel(years):
        frame = pd.MultiIndex.from_product([list("abcd"), years], names=["firm", "year"]).to_frame(
            index=False
        )
        frame["sales"] = rng.normal(size=(4, len(years))).cumsum(axis=1).ravel() + 50
        frame.loc[3, "sales"] = 80.0
        return frame.assign(staff=rng.normal(30, 3, len(frame)))

    def orders(n):
        city = rng.choice(["Lisbon", "Madrid", "Warsaw", "Vienna"], n)
        net, tax = rng.normal(100, 10, (2, n)).round(2)
        sent = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 300, n), "D")
        frame = pd.DataFrame({"city": city, "net": net, "tax": tax, "total": net + tax, "sent": sent})
        frame["country"] = frame.city.map({"Lisbon": "PT", "Madrid": "ES", "Warsaw": "PL", "Vienna": "AT"})
        frame["arrived"] = sent + pd.to_timedelta(rng.integers(1, 9, n), "D")
        frame["age"] = np.where(np.arange(n) % 15, rng.normal(40, 8, n).round(), -999)
        frame["code"] = [f"P-{number}" for number in 1000 + rng.permutation(9000)[:n]]
        frame.loc[1, "city"], frame.loc[2, "total"], frame.loc[3, "country"] = "Madird", 5.0, "FR"
        frame.loc[4, "arrived"], frame.loc[5, "code"] = pd.Timestamp("2019-01-01"), "p 17"
        return frame

    def laps(n):
        km = rng.uniform(5, 20, n)
        seconds = (300 * km + rng.normal(0, 60, n)).round() * np.where(np.arange(n) == 1, 3, 1)
        return pd.DataFrame({"km": km, "lap": pd.to_timedelta(seconds, "s")})

    yield "scanner_panel", offkilter.Scanner().fit(panel(range(1980, 2010))), panel(range(2010, 2013)), {}
    yield "scanner_rules", offkilter.Scanner().fit(orders(300)), orders(20), {}
    yield "scanner_durations", offkilter.Scanner().fit(laps(100)), laps(5), {}


def plain(frame):
    """Lists, so that the answers do not depend on how pandas pickles."""
    return {name: frame[name].tolist() for name in frame}


def parameters(thing):
    """Each parameter as "name=default", with "*" before those that are keyword-only."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception | str)):
        return []
    given = inspect.signature(thing).parameters.values()
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in given
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def interface():
    """The public functions, classes and methods with their parameters, and the flags of each command."""
    found = {}
    present = (f"offkilter{name}" for name in PACKAGES + MODULES if find_spec(f"offkilter{name}"))
    for module in map(import_module, present):
        for name in getattr(module, "__all__", None) or [name for name in vars(module) if name[0] != "_"]:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if getattr(thing, "__module__", "").startswith("offkilter"):
                found[path] = parameters(thing)
                for member, method in inspect.getmembers(thing, inspect.isfunction):
                    if member[0] != "_" and method.__module__.startswith("offkilter"):
                        found[f"{path}.{member}"] = parameters(method)
    for name, command in get_command(app).commands.items():
        found[f"offkilter {name}"] = [f"*{flag}={p.default!r}" for p in command.params for flag in p.opts]
    return found


def main(version):
    folder = Path(__file__).with_name(f"format_{version}")
    lines = (f"{json.dumps(name)}: {json.dumps(given)}" for name, given in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    warnings.simplefilter("ignore")
    groups = [cases, cases_since_format_2, cases_since_format_3][:version]
    for name, detector, new, others in (case for group in groups for case in group()):
        answers = {"results": plain(detector.results_), "explain": plain(detector.explain())}
        if new is not None:
            answers["test"] = plain(detector.test(new, **others))
        if hasattr(detector, "predict"):
            answers["predict"] = detector.predict(new).tolist()
        fitted = (name for name in dir(detector) if name[-1] == "_" and name[0] != "_")
        answers["attributes"] = [name for name in fitted if hasattr(detector, name)]
        stored = {"detector": detector, "new": new, "others": others, "answers": answers}
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))


if __name__ == "__main__":
    main(int(sys.argv[1]))
