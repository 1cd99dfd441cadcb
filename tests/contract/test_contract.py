"""What every detector promises, whatever its method. A new detector adds a line to ``KINDS``."""

import copy
import pickle
import warnings
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import offkilter
from offkilter.core.detector import RowDetector

N, ODD, COLUMNS = 120, 5, list("abcdef")
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 10))


@dataclass(frozen=True, eq=False)
class Kind:
    """A detector, and how a table of N rows and six columns becomes its input."""

    name: str
    arguments: dict = field(default_factory=dict)
    shape: str = "rows"

    def make(self, **more):
        return getattr(offkilter, self.name)(**self.arguments, **more)

    def has(self, argument):
        return argument in self.make().get_params()

    def data(self, table):
        if self.shape != "matrices":
            return table
        if isinstance(table, np.ndarray):
            return table.reshape(-1, 2, 3)
        halves = [table[list(names)].set_axis(list("xyz"), axis=1) for names in ("abc", "def")]
        return pd.concat(halves, keys=["top", "bottom"]).swaplevel()

    def fit(self, table, **more):
        return self.make(**more).fit(self.data(table), **({"graph": GRID} if self.shape == "edges" else {}))


KINDS = {
    "mcd": Kind("MCD"),
    "mrcd": Kind("MRCD"),
    "scanner": Kind("Scanner"),
    "mixed": Kind("MixedDetector", {"n_simulations": 1000}),
    "robust mixed": Kind("MixedDetector", {"n_simulations": 1000, "robust": True}),
    **{
        name: Kind("MatrixDetector", {"estimator": name}, "matrices") for name in ("classical", "mle", "mmcd")
    },
    "matrix mcd": Kind("MatrixDetector", {"estimator": "mcd"}, "matrices"),
    "edgewise": Kind("EdgewiseMCD", {"n_starts": 50}, "edges"),
    "glasso": Kind("RobustGraphicalLasso", shape="pairs"),
    "robust glasso": Kind("RobustGraphicalLasso", {"robust": True}, "pairs"),
}


def over(*shapes):
    chosen = {name: kind for name, kind in KINDS.items() if not shapes or kind.shape in shapes}
    return pytest.mark.parametrize("kind", chosen.values(), ids=chosen)


every, observations, with_pvalues = over(), over("rows", "matrices"), over("rows", "matrices", "edges")


def clean(seed=0, n=N):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, 6)), columns=COLUMNS)


def table(kind, seed=0):
    """Normal data with one odd row, or for covariances one odd pair."""
    frame = clean(seed)
    if kind.shape == "pairs":
        frame[["b", "e"]] += 4 * clean(seed + 100)[["a"]].to_numpy()
    else:
        frame.loc[ODD, "b"] += 15
    return frame


@cache
def fitted(kind):
    return kind.fit(table(kind))


def flags(detector, results=None):
    """The flagged observations, edges or pairs, by label."""
    results = detector.results_ if results is None else results
    found = results[results["outlier"]] if "outlier" in results else results
    if "source" in found:
        return {frozenset(pair) for pair in zip(found["source"], found["target"], strict=True)}
    return set(found.index)


def odd_ones(kind):
    if kind.shape == "edges":
        return {frozenset(edge) for edge in GRID.edges(ODD)}
    return {frozenset("be")} if kind.shape == "pairs" else {ODD}


def assert_same_statistics(results, expected):
    np.testing.assert_allclose(results["statistic"], expected["statistic"], rtol=1e-6)


def test_every_detector_is_covered():
    public = {name for name in offkilter.__all__ if hasattr(getattr(offkilter, name), "fit")}
    assert public == {kind.name for kind in KINDS.values()}


@every
def test_the_planted_fault_leads_and_is_explained(kind):
    detector = fitted(kind)
    first = detector.results_.iloc[detector.ranking()[:1]]
    assert flags(detector, first) <= odd_ones(kind) <= flags(detector)
    np.testing.assert_allclose(detector.explain().sum(axis=1), detector.results_["statistic"], atol=1e-8)
    assert "expected" in detector.reasons().iloc[0]
    assert detector.n_features_in_ == 6
    assert all(doubt.argument == "graph" for doubt in detector.doubts_)  # The rows ignore their graph.
    plt.switch_backend("agg")
    assert detector.plot().axes
    plt.close("all")


@every
def test_a_clone_is_unfitted(kind):
    twin = clone(fitted(kind))
    assert vars(twin) == fitted(kind).get_params()
    for method in (twin.explain, twin.summary, twin.plot, twin.ranking, twin.reasons):
        with pytest.raises(NotFittedError):
            method()


@every
def test_a_pickle_keeps_the_fit(kind):
    detector = fitted(kind)
    back = pickle.loads(pickle.dumps(detector))
    pd.testing.assert_frame_equal(back.results_, detector.results_)
    pd.testing.assert_frame_equal(back.explain(), detector.explain())
    assert back.summary() == detector.summary()
    if kind.shape != "pairs":
        new = kind.data(table(kind, 1))
        pd.testing.assert_frame_equal(back.test(new), detector.test(new))


@every
def test_a_fit_repeats_and_touches_nothing_else(kind, capsys):
    frame = table(kind)
    given, state = copy.deepcopy(frame), pickle.dumps(np.random.get_state())  # noqa: NPY002
    detector = kind.fit(frame)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert frame.equals(given) and capsys.readouterr().out == ""
    frame.iloc[:] = 0
    pd.testing.assert_frame_equal(detector.results_, fitted(kind).results_)
    pd.testing.assert_frame_equal(detector.explain(), fitted(kind).explain())


CONTAINERS = {
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "lazy": lambda frame: pl.LazyFrame(frame.to_dict("list")),
    "pyarrow": lambda frame: pa.table(frame.to_dict("list")),
    "xarray": xr.DataArray,
    "dataset": xr.Dataset,
    "nullable": lambda frame: frame.astype("Float64"),
}


@over("rows", "edges", "pairs")
@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_keeps_its_labels(kind, container):
    detector = kind.fit(container(table(kind)))
    assert detector.feature_names_in_.tolist() == COLUMNS
    assert_same_statistics(detector.results_, fitted(kind).results_)
    if kind.shape != "pairs":
        new = table(kind, 1)
        assert_same_statistics(detector.test(container(new[list("cafbed")])), fitted(kind).test(new))


@with_pvalues
def test_arrays_go_by_position_and_numbers_are_labels_too(kind):
    detector, new = kind.fit(table(kind).to_numpy()), table(kind, 1)
    assert_same_statistics(detector.results_, fitted(kind).results_)
    expected = fitted(kind).test(kind.data(new))
    assert_same_statistics(fitted(kind).test(kind.data(new.to_numpy())), expected)
    numbered = kind.data(new)
    numbered = numbered.set_axis(range(numbered.shape[1]), axis=1)
    assert_same_statistics(detector.test(numbered.iloc[:, ::-1]), expected)


@over("matrices")
def test_labelled_matrices_are_matched_by_name(kind):
    new = table(kind, 1)
    cube = xr.DataArray(
        kind.data(new.to_numpy()), {"row": ["top", "bottom"], "column": list("xyz")}, ["n", "row", "column"]
    )
    assert_same_statistics(fitted(kind).test(cube[:, ::-1, [2, 0, 1]]), fitted(kind).test(kind.data(new)))


@with_pvalues
def test_a_missing_column_is_named(kind):
    new = kind.data(table(kind, 1))
    with pytest.raises(offkilter.InputError) as caught:
        fitted(kind).test(new.iloc[:, :-1])
    assert caught.value.place == {"column": new.columns[-1]}


@every
def test_the_order_of_rows_changes_no_flag(kind):
    shuffled = table(kind).rename_axis("id").sample(frac=1, random_state=0)
    assert flags(kind.fit(shuffled)) == flags(fitted(kind))


@every
@pytest.mark.parametrize("units", [[1e-8, 1, 1e9] * 2, [1e-30] * 6, [1e30] * 6])
def test_units_change_no_flag(kind, units):
    assert flags(kind.fit(table(kind) * units)) == flags(fitted(kind))


@with_pvalues
@pytest.mark.parametrize("fill", [1e7, 9.97e36, -1.7e308])
@pytest.mark.parametrize("columns", [["b"], COLUMNS], ids=["cell", "row"])
def test_a_fill_value_flags_its_own_row(kind, fill, columns):
    frame = clean()
    frame.loc[ODD, columns] = fill
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", offkilter.DataWarning)
        detector = kind.fit(frame, alpha=0.002)
        assert odd_ones(kind) <= flags(detector) & flags(detector, detector.test(kind.data(frame)))
        assert len(flags(detector) - odd_ones(kind)) <= 3 and detector.summary()
    assert detector.results_["tested"].all() and not getattr(detector, "exact_fit_", False)


def five_points(frame):
    return frame.assign(f=np.clip(np.rint(0.8 * frame["f"]), -2, 2))


def repeated_rows(frame):
    return frame.mul(frame.index % 10 >= 3, axis=0)


@with_pvalues
@pytest.mark.parametrize("spoil", [five_points, repeated_rows])
def test_ties_give_few_flags_or_a_warning(kind, spoil):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = kind.fit(spoil(clean())).results_
    warned = [item.message for item in caught if isinstance(item.message, offkilter.DataWarning)]
    assert results["outlier"].mean() < 0.12 or any(warning.place for warning in warned)


@every
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_gap_is_named_or_leaves_the_rest_alone(kind, gap):
    frame = table(kind)
    frame.loc[50, "c"] = gap
    if kind.has("missing"):
        with pytest.raises(offkilter.InputError) as caught:
            kind.fit(frame)
        error = caught.value
        assert 50 in error.place.values() and error.place["column"] in ("c", "z")
        assert error.argument and 'missing="drop"' in error.remedy and error.problem in str(error)
    detector = kind.fit(frame, **({"missing": "drop"} if kind.has("missing") else {}))
    assert odd_ones(kind) <= flags(detector)
    if kind.shape in ("rows", "matrices"):
        assert detector.results_["tested"].sum() == N - kind.has("missing")


STORED = {
    "text": lambda column: column.map(repr),
    "decimal comma": lambda column: column.map(repr).str.replace(".", ","),
    "arrow decimals": lambda column: pd.Series(
        [Decimal(f"{x:.12f}") for x in column], dtype=pd.ArrowDtype(pa.decimal128(38, 12))
    ),
}


@every
@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
def test_numbers_are_numbers_however_they_are_stored(kind, stored):
    detector = kind.fit(table(kind).apply(stored))
    assert_same_statistics(detector.results_, fitted(kind).results_)
    if kind.shape != "matrices":
        assert detector.schema_.roles == dict.fromkeys(COLUMNS, "number")
    if kind.shape != "pairs":
        new = table(kind, 1)
        assert_same_statistics(detector.test(kind.data(new.apply(stored))), detector.test(kind.data(new)))


@every
def test_a_word_for_missing_is_a_missing_value(kind):
    frame, more = table(kind).astype(object), {"missing": "drop"} if kind.has("missing") else {}
    frame.loc[50, "c"] = "n.a."
    expected = kind.fit(table(kind).mask(frame == "n.a."), **more)
    assert_same_statistics(kind.fit(frame, **more).results_, expected.results_)


@over("rows", "edges", "pairs")
def test_types_leave_a_column_out(kind):
    detector = kind.fit(table(kind).assign(g=clean(9)["a"]), types={"g": "identifier"})
    assert_same_statistics(detector.results_, fitted(kind).results_)
    if kind.shape != "pairs":
        assert_same_statistics(detector.test(table(kind, 1)), fitted(kind).test(table(kind, 1)))


RULES = {
    "total": lambda frame: frame.assign(c=frame["a"] + frame["b"], f=frame["d"] + frame["e"]),
    "constant": lambda frame: frame.assign(c=0.5, f=0.5),
}


@with_pvalues
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
def test_a_column_that_is_set_aside_is_held_to_its_rule(kind, rule):
    detector, new = kind.fit(rule(clean()), alpha=0.002), rule(clean(1))
    assert not odd_ones(kind) & flags(detector, detector.test(kind.data(new)))
    new.loc[ODD, "f"] = 1e9
    new, column = kind.data(new), "z" if kind.shape == "matrices" else "f"
    results = detector.test(new)
    assert odd_ones(kind) <= flags(detector, results) and f"{column} is " in detector.reasons(new).iloc[0]
    np.testing.assert_allclose(detector.explain(new).sum(axis=1), results["statistic"], atol=1e-8)
    if isinstance(detector, RowDetector):
        assert detector.predict(new)[ODD] == -1 and detector.decision_function(new)[ODD] < 0


@observations
def test_a_verdict_does_not_depend_on_the_batch_which_may_be_empty(kind):
    detector, new = fitted(kind), table(kind, 1).round()
    whole = detector.test(kind.data(new))
    for rows in (slice(ODD, ODD + 1), slice(0, 0)):
        batch = kind.data(new[rows].astype(int))
        results = detector.test(batch)
        assert list(results) == list(whole) and flags(detector, results) == flags(detector, whole[rows])
        assert_same_statistics(results, whole[rows])
        assert len(detector.reasons(batch)) == len(detector.explain(batch)) == len(results)


@with_pvalues
def test_an_empty_column_in_a_batch_is_reported(kind):
    detector = kind.fit(table(kind), missing="drop") if kind.has("missing") else fitted(kind)
    with pytest.warns(offkilter.DataWarning, match="wholly empty"):
        detector.test(kind.data(table(kind, 1).assign(c=None)))


@pytest.mark.parametrize("kind", [KINDS["scanner"], KINDS["mixed"]], ids=["scanner", "mixed"])
@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
def test_new_rows_of_a_mixed_table_are_read_as_the_fitted_ones_were(kind):
    frame = clean(n=600)[["a", "b"]].assign(
        zone=np.resize(["1", "2", "3", "X"], 600),
        order=range(600),
        at=pd.date_range("2024-01-01", periods=600, freq="h", tz="Asia/Tokyo"),
        tags=[[1]] * 600,
    )
    detector = kind.fit(pa.table(frame[:300]).to_pandas(types_mapper=pd.ArrowDtype), alpha=0.01)
    roles = ["number", "number", "category", "identifier", "date", "text"]
    assert list(detector.schema_.roles.values()) == roles
    new = frame[300:].query("zone != 'X'")
    results = detector.test(new.astype({"zone": int, "at": str}))
    assert_same_statistics(results, detector.test(new))
    assert results["outlier"].mean() < 0.05


@every
def test_every_kind_of_seed_is_taken(kind):
    if not kind.has("random_state"):
        return pytest.skip("it draws nothing")
    for seed in (None, np.random.RandomState(0), np.random.default_rng(0), np.random.SeedSequence(0)):
        assert odd_ones(kind) <= flags(kind.fit(table(kind), random_state=seed))
    with pytest.raises(offkilter.InputError) as caught:
        kind.fit(table(kind), random_state=-1)
    assert caught.value.argument == "random_state"


@with_pvalues
def test_a_false_discovery_rate_flags_no_more(kind):
    detector = kind.fit(table(kind), fdr=True)
    assert flags(detector) <= flags(fitted(kind))
    assert (detector.results_["qvalue"] >= detector.results_["pvalue"] - 1e-12).all()


@observations
def test_calibration_holds_the_level_on_skewed_data(kind):
    train, trusted, new = (np.exp(clean(seed, n)) for seed, n in enumerate((N, 1999, 2000)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", offkilter.DataWarning)
        detector = kind.fit(train, alpha=0.05)
    own = detector.results_.copy()
    results = detector.calibrate(kind.data(trusted)).test(kind.data(new))
    # Three standard errors, of the calibration and of the new rows together.
    assert results["outlier"].mean() == pytest.approx(0.05, abs=3 * np.sqrt(2 * 0.05 * 0.95 / 2000))
    pd.testing.assert_frame_equal(detector.results_, own)
    if isinstance(detector, RowDetector):
        np.testing.assert_array_equal(detector.predict(new) == -1, results["outlier"])


@observations
def test_too_few_trusted_rows_are_reported_and_a_refit_forgets_them(kind):
    detector, new = kind.fit(table(kind)), kind.data(table(kind, 1))
    with pytest.warns(offkilter.DataWarning, match="only 10 trusted"):
        detector.calibrate(kind.data(clean(2, 10)))
    assert not detector.test(new)["outlier"].any()
    assert detector.fit(kind.data(table(kind))).test(new)["outlier"][ODD]


@observations
def test_calibrating_on_the_fitted_rows_is_reported(kind):
    with pytest.warns(offkilter.DataWarning, match="were fitted too"):
        copy.deepcopy(fitted(kind)).calibrate(kind.data(table(kind)))


@observations
def test_a_reference_too_small_for_a_false_discovery_rate_is_reported(kind):
    detector, new = copy.deepcopy(fitted(kind)).set_params(fdr=True, alpha=0.025), clean(3, 200)
    new.loc[:3, "b"] = 1e6
    detector.calibrate(kind.data(clean(2, 200)))
    with pytest.warns(offkilter.DataWarning, match="too small for a false discovery rate"):
        assert not detector.test(kind.data(new))["outlier"].any()


@with_pvalues
@pytest.mark.parametrize("change", [{"alpha": 0.2}, {"fdr": True}], ids=str)
def test_a_changed_level_gives_the_answers_of_a_new_fit(kind, change):
    changed, expected = copy.deepcopy(fitted(kind)).set_params(**change), kind.fit(table(kind), **change)
    assert flags(changed) == flags(expected) and changed.summary().facts == expected.summary().facts
    assert changed.reasons().equals(expected.reasons())
    new = table(kind, 1)
    results = changed.test(kind.data(new))
    assert flags(changed, results) == flags(expected, expected.test(kind.data(new)))
    if isinstance(changed, RowDetector):
        np.testing.assert_array_equal(changed.predict(new) == -1, results["outlier"])
        np.testing.assert_array_equal(changed.decision_function(new) < 0, results["outlier"])


@with_pvalues
def test_a_word_is_no_truth_value(kind):
    with pytest.raises(offkilter.InputError, match="fdr must be True or False"):
        kind.fit(table(kind), fdr="no")


@over("edges", "pairs")
def test_dependent_observations_cannot_be_calibrated(kind):
    with pytest.raises(offkilter.InputError, match="independent"):
        fitted(kind).calibrate(clean())


def is_row_detector(name):
    return issubclass(getattr(offkilter, name), RowDetector)


ROW_DETECTORS = [getattr(offkilter, name)() for name in offkilter.__all__ if is_row_detector(name)]


@pytest.mark.parametrize("detector", ROW_DETECTORS, ids=repr)
def test_row_detectors_end_a_pipeline(detector):
    pipeline = make_pipeline(StandardScaler(), clone(detector)).set_output(transform="pandas")
    assert pipeline.fit_predict(table(KINDS["mcd"]))[ODD] == -1


def test_an_argument_named_transform_does_not_upset_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), offkilter.MCD(transform="auto")).set_output(transform="pandas")
    assert pipeline.fit_predict(table(KINDS["mcd"]))[ODD] == -1


@every
def test_showing_a_detector_computes_nothing(kind, monkeypatch):
    detector = fitted(kind)
    monkeypatch.setattr(type(detector), "_doubts", lambda self: pytest.fail("doubts_ was computed"))
    assert "results_" in dir(detector) and kind.name in detector._repr_html_()


@parametrize_with_checks(ROW_DETECTORS)
@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)
