import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from offkilter import DataWarning, InputError
from offkilter.core.wording import number
from offkilter.mixed import MixedDetector

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def paints(rng):
    return pd.DataFrame({"colour": ["red", "blue"] * 50, "x": rng.normal([0, 5] * 50)})


@pytest.mark.parametrize("homogeneous", [False, True])
def test_an_unseen_level_is_tested_and_named(paints, homogeneous):
    detector = MixedDetector(homogeneous=homogeneous).fit(paints)
    new = pd.DataFrame({"colour": ["green", "red"], "x": 0.0})
    results, parts = detector.test(new), detector.explain(new)
    assert results["outlier"].tolist() == [True, False] and results["pvalue"].min() > 0
    assert results["note"].tolist() == [
        "'colour' has the new level 'green'; 'x' left out: too few rows in the cell",
        "",
    ]
    assert parts["colour: new level 'green'"].tolist() == pytest.approx([4 * np.log(2), 0])
    assert parts.loc[0].idxmax() == "colour"


def test_an_unseen_level_is_not_hidden_by_the_terms_that_it_removes(rng):
    frame = pd.DataFrame(rng.normal(size=(400, 8))).assign(colour=["red", "blue"] * 200)
    detector = MixedDetector([("colour", k) for k in range(8)]).fit(frame)
    assert detector.test(frame[:1].assign(colour="green")).loc[0, "outlier"]


@pytest.mark.parametrize(("size", "used"), [(1, False), (2, False), (3, True)])
def test_a_tiny_cell_drops_only_the_terms_that_it_cannot_fit(paints, rng, size, used):
    paints["y"] = paints["x"] + rng.normal(size=100)
    paints.loc[: size - 1, "colour"] = "grey"
    detector = MixedDetector([("colour", "x"), ("colour", "y"), ("x", "y")]).fit(paints)
    new = pd.DataFrame({"colour": ["grey"], "x": 1.0, "y": 2.0})
    assert (detector.explain(new).loc[0] > 0).tolist() == [True, size > 1, used]
    assert ("'y' left out" in detector.test(new).loc[0, "note"]) != used


def test_a_cell_with_zero_variance(paints):
    paints.loc[paints["colour"] == "red", "x"] = 0.1
    detector = MixedDetector([("colour", "x")]).fit(paints)
    new = pd.DataFrame({"colour": "red", "x": [0.1, 5.0]})
    results = detector.test(new)
    assert detector.explain(new).loc[0, "x"] == 0 and np.isfinite(results["statistic"]).all()
    assert results["outlier"].tolist() == [False, True]
    assert results["note"].str.contains("zero variance").all()
    paints.loc[0, "x"] = 5.0
    assert detector.fit(paints).results_["statistic"].idxmax() == 0


def test_a_tie_in_a_tiny_cell_is_not_taken_for_certainty(paints):
    paints["x"] = paints["x"].round()
    paints.loc[[0, 1], ["colour", "x"]] = ["grey", 3.0]
    new = pd.DataFrame({"colour": ["grey"], "x": 4.0})
    assert MixedDetector([("colour", "x")]).fit(paints).explain(new).loc[0, "x"] == pytest.approx(
        3 * np.log(9)
    )


@pytest.mark.parametrize("homogeneous", [False, True])
def test_collinear_parents_count_once(rng, homogeneous):
    frame = pd.DataFrame({"u": rng.normal(size=50)})
    frame = frame.assign(twice=2 * frame["u"] + 1, y=frame["u"] + rng.normal(size=50))
    with pytest.warns(DataWarning, match="'twice' is a linear combination of 'u'"):
        detector = MixedDetector([("u", "twice"), ("u", "y"), ("twice", "y")], homogeneous).fit(frame)
    plain = MixedDetector([("u", "y")]).fit(frame[["u", "y"]]).results_
    assert_allclose(detector.results_["statistic"], plain["statistic"])
    assert_allclose(detector.results_["pvalue"], plain["pvalue"], atol=0.03)
    assert "'y' has collinear parents" in detector.results_.loc[0, "note"]
    broken = detector.test(frame[:1].assign(twice=9.0)).iloc[0]
    assert broken["outlier"] and "'twice' departs" in broken["note"] and "'y' left out" in broken["note"]


def test_constant_and_dependent_columns_are_named_and_set_aside(train):
    with pytest.warns(DataWarning) as caught:
        detector = MixedDetector().fit(train.assign(flat=0.1, total=train["u"] + train["w"]))
    (warning,) = caught
    assert "'flat' is constant; column 'total' is a linear combination of 'u', 'w'" in str(warning.message)
    assert list(detector.set_aside_) == ["flat", "total"] and "'flat' is constant" in detector.summary()
    pd.testing.assert_frame_equal(detector.results_, MixedDetector().fit(train).results_)


def test_a_column_with_one_level_still_notices_another(paints):
    with pytest.warns(DataWarning, match="'site' is constant"):
        detector = MixedDetector().fit(paints.assign(site="north"))
    assert detector.test(pd.DataFrame({"colour": ["red"], "x": 0.0, "site": "south"})).loc[0, "outlier"]


def test_an_extreme_row_is_flagged_and_makes_no_column_look_dependent(train):
    train.loc[7, list("uvwx")] = 1e14
    assert MixedDetector().fit(train).results_["statistic"].idxmax() == 7


@pytest.mark.parametrize("fill", [-9999, 1e7, 9.97e36, -1.7e308])
@pytest.mark.parametrize("columns", ["u", "uvwx"])
def test_a_fill_value_flags_its_row_and_leaves_the_rest_as_they_were(train, fill, columns):
    clean = MixedDetector().fit(train.drop([7, 8]))
    train.loc[[7, 8], list(columns)] = fill
    train.loc[8, "a"] = "lone"
    detector = MixedDetector().fit(train)
    assert detector.results_["outlier"][[7, 8]].all() and clean.test(train[7:9])["outlier"].all()
    assert detector.graph_.edges == clean.graph_.edges and f"u is {number(fill, 6)}" in detector.reasons()[7]
    assert_allclose(detector.results_["statistic"].drop([7, 8]), clean.results_["statistic"])


def test_a_level_on_a_scale_of_its_own_holds_no_fill_values(rng):
    frame = pd.DataFrame({"kind": ["letter"] * 160 + ["lorry"] * 40})
    frame["kg"] = np.append(rng.normal(0.02, 0.002, 160), rng.normal(9000, 500, 40))
    assert MixedDetector().fit(frame).support_.all()


def test_a_repeated_row_is_named(rng):
    with pytest.warns(DataWarning, match="30 of 100 rows repeat row 70") as caught:
        MixedDetector().fit(np.vstack([rng.normal(size=(70, 3)), np.zeros((30, 3))]))
    assert caught[0].message.place == {"row": 70}


@pytest.mark.parametrize("robust", [False, True])
def test_columns_that_start_late_are_named(rng, robust):
    returns = rng.normal(size=(900, 8))
    returns[:600, :4] = 0
    with pytest.warns(DataWarning) as caught:
        MixedDetector(robust=robust, n_simulations=999).fit(returns)
    assert any("is 0 in 600 of 900 rows" in str(warning.message) for warning in caught)


def test_five_point_scales_give_few_flags(rng):
    answers = np.clip(rng.normal(3, 0.8, size=(300, 3)).round(), 1, 5)
    assert MixedDetector().fit(answers).results_["outlier"].mean() < 0.08


def test_names_are_set_aside_unless_they_are_asked_for(paints):
    named = paints.assign(name=[f"n{max(k, 30)}" for k in range(100)])
    with pytest.warns(DataWarning, match="'name' holds words that seldom recur"):
        detector = MixedDetector().fit(named)
    pd.testing.assert_frame_equal(detector.test(paints), MixedDetector().fit(paints).test(paints))
    for options in ({"categorical": ["name"]}, {"graph": [("name", "colour")]}):
        assert "name" in MixedDetector(**options).fit(named).discrete_


def test_hundreds_of_true_levels_are_no_names(rng):
    assert (
        MixedDetector().fit(pd.DataFrame({"town": [f"t{k}" for k in rng.integers(400, size=1500)]})).discrete_
    )


def test_units_and_row_order_change_nothing(train):
    plain = MixedDetector().fit(train).results_
    rescaled = train.assign(u=train["u"] * 1e-25, v=train["v"] * 1e25, w=train["w"] + 1e6)
    for changed in (rescaled, train.sample(frac=1, random_state=1)):
        pd.testing.assert_frame_equal(MixedDetector().fit(changed).results_.sort_index(), plain)


@pytest.mark.parametrize(
    ("levels", "dtype"),
    [
        (["Ærø" * 200, "Ærø" * 200 + "é"], "string"),
        (["a", "b"], "category"),
        ([False, True], "bool"),
        ([False, True], "boolean"),
        ([10, 20], "int64"),
        ([0.5, 1.5], "float64"),
        ([1, "b"], "object"),
    ],
)
def test_any_kind_of_level_gives_the_same_results(paints, levels, dtype):
    renamed = paints.assign(colour=pd.Series(levels[::-1] * 50, dtype=dtype))
    detector = MixedDetector(categorical="colour" if dtype.endswith("64") else None).fit(renamed)
    pd.testing.assert_frame_equal(detector.test(renamed), MixedDetector().fit(paints).test(paints))
    assert set(map(str, detector.sample(50)["colour"])) == set(map(str, levels))


@pytest.mark.parametrize("dtype", [float, str])
def test_codes_match_however_they_were_read(paints, dtype):
    coded = paints.assign(colour=[1, 2] * 50)
    detector = MixedDetector(categorical=["colour"]).fit(coded)
    pd.testing.assert_frame_equal(detector.test(coded.astype({"colour": dtype})), detector.test(coded))


def test_memory_follows_the_cells_observed(rng):
    """A clique of 500^9 cells, which also overflows 64-bit cell numbers."""
    first = rng.integers(500, size=3000)
    frame = pd.DataFrame({k: pd.Categorical(rng.permutation(500)[first]) for k in range(9)})
    detector = MixedDetector([(j, k) for j in range(9) for k in range(j)])
    single = MixedDetector([]).fit(frame[[0]])
    tracemalloc.start()
    results = detector.fit(frame).test(frame[:50])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert_allclose(results["statistic"], single.test(frame[:50])["statistic"])


@pytest.mark.parametrize(("column", "value"), [("a", None), ("u", np.nan), ("u", np.inf)])
def test_missing_values_are_named_or_left_untested(train, edges, column, value):
    train.index = [f"r{k}" for k in train.index]
    train.loc["r5", column] = value
    with pytest.raises(InputError, match=f"row 'r5', column '{column}'"):
        MixedDetector(edges).fit(train)
    detector = MixedDetector(edges, missing="drop").fit(train)
    pd.testing.assert_frame_equal(
        detector.results_.drop("r5"), MixedDetector(edges).fit(train.drop("r5")).results_
    )
    for results in (detector.results_, detector.test(train), detector.test(train.loc[["r5"]])):
        assert not results.loc["r5", ["tested", "outlier"]].any() and np.isnan(results.loc["r5", "pvalue"])
    assert detector.explain().loc["r5"].isna().all() and "1 untested" in detector.summary()


def test_too_few_rows(rng):
    with pytest.raises(InputError, match=r"Too few rows.*graph=\[\]"):
        MixedDetector().fit(rng.normal(size=(6, 9)))
    assert MixedDetector([]).fit(rng.normal(size=(6, 9))).results_["tested"].all()
    with pytest.raises(InputError, match="Too few rows"):
        MixedDetector([]).fit(rng.normal(size=(2, 9)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame[:0], "empty"),
        (lambda frame: frame[["x", "x"]], "more than one column named 'x'"),
        (lambda frame: frame.assign(colour="red", x=1.0), "Every column .* is constant"),
        (lambda frame: pd.DataFrame({"day": pd.date_range("2020", periods=100)}), "'day'.*dates"),
        (lambda frame: pd.DataFrame({"tags": [[1]] * 100}), "'tags'.*lists"),
        (lambda frame: frame.assign(x=frame["x"] * 1e300), "row 0, column 'x'.*too large"),
        (lambda frame: frame.assign(x=frame["x"] * 1e-300), "'x' varies too little"),
        (lambda frame: np.zeros((4, 4, 4)), "table of rows and columns"),
        (lambda frame: np.random.default_rng(0).normal(size=(10, 4500)), "4,500 columns.*GiB"),
    ],
)
def test_unusable_tables_are_refused(paints, change, message):
    with pytest.raises(InputError, match=message):
        MixedDetector().fit(change(paints))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"graph": [("a", "u"), ("u", "b")]}, "path '[ab]' - 'u' - '[ab]'"),
        ({"graph": [("u", "v"), ("v", "w"), ("w", "x"), ("x", "u")]}, "cycle 'u' - .* - 'u'"),
        ({"graph": [("u", "typo")]}, "'typo'"),
        ({"graph": [("u", "u")]}, "'u' to itself"),
        ({"graph": ["uv"]}, "pair"),
        ({"graph": "forest"}, "pairs of column names"),
        ({"categorical": ["typo"]}, "'typo'"),
        ({"n_simulations": 10}, "Raise n_simulations"),
        ({"n_simulations": 10**10}, "GiB"),
        ({"alpha": 5}, "alpha"),
        ({"homogeneous": "no"}, "homogeneous"),
        ({"search": "best"}, "search"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_arguments_are_refused(train, arguments, message):
    with pytest.raises(InputError, match=message):
        MixedDetector(**arguments).fit(train)
