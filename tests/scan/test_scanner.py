import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from offkilter import DataWarning, InputError, Scanner, examples

PLANTED = ["K031", "K118", "K205", "K333"]


@pytest.fixture(scope="module")
def parcels():
    return examples.load("parcels").set_index("parcel")


@pytest.fixture(scope="module")
def scanner(parcels):
    return Scanner().fit(parcels)


def normal(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) / np.sqrt(2)


def flagged(detector):
    return detector.results_.query("outlier").index.tolist()


def test_planted_faults_lead_with_their_cells_and_slips(scanner):
    reasons = scanner.reasons()
    assert sorted(reasons.index[:4]) == PLANTED
    assert reasons["K031"].startswith("weight_g is 2.3; expected ")
    assert "given length_cm = 42" in reasons["K031"]
    assert reasons["K031"].endswith("it would fit at a thousand times its size")
    assert reasons["K118"].endswith("it would fit at a tenth of its size")
    assert "swapped with distance_km" in reasons["K205"]
    assert reasons["K333"].startswith("service is letter; expected freight")
    cells = scanner.cells_.set_index(["row", "column"])
    assert list(cells)[:4] == ["observed", "expected", "low", "high"]
    assert cells.loc[("K031", "weight_g"), "low"] < 2300 < cells.loc[("K031", "weight_g"), "high"]
    assert set(scanner.cells_["row"]) == set(flagged(scanner))


def test_parts_add_up_and_agree_with_the_blamed_column(scanner):
    parts, results = scanner.explain(), scanner.results_
    np.testing.assert_allclose(parts.sum(axis=1), results["statistic"])
    assert parts.idxmax(axis=1).tolist() == results["column"].tolist()
    assert ((results["reason"] != "") == results["outlier"]).all()


def test_a_fitted_row_is_judged_as_a_new_one_is(scanner, parcels):
    pd.testing.assert_frame_equal(scanner.test(parcels), scanner.results_)
    pd.testing.assert_frame_equal(scanner.test(parcels.iloc[30:31]), scanner.results_.iloc[30:31])


def test_order_names_and_units_do_not_matter(scanner, parcels):
    other = parcels.sample(frac=1, random_state=0).iloc[:, ::-1]
    other = other.assign(weight_g=other["weight_g"] / 453.6, length_cm=other["length_cm"] * 1.8 + 32)
    results = Scanner().fit(other.set_axis(list("abcdef"), axis=1)).results_.loc[parcels.index]
    np.testing.assert_allclose(results["statistic"], scanner.results_["statistic"], rtol=1e-6)


def test_order_does_not_matter_among_ties_or_beyond_the_sample():
    values = np.round(2 * normal(5000, 3))
    order = np.random.default_rng(1).permutation(len(values))
    first, second = Scanner().fit(values), Scanner().fit(values[order][:, [2, 0, 1]] * [1e-9, 7, 1e12])
    np.testing.assert_allclose(
        second.results_["statistic"], first.results_["statistic"].iloc[order], rtol=1e-6
    )


CLEAN = {
    "normal": lambda z, rng: z,
    "log-normal": lambda z, rng: np.exp(z),
    "t(5)": lambda z, rng: rng.standard_t(5, z.shape),
    "count": lambda z, rng: rng.poisson(2 * np.exp(z / 3)),
    "five-point": lambda z, rng: np.clip(np.round(3 + z), 1, 5),
    "two-group": lambda z, rng: z + 7 * (rng.random((len(z), 1)) < 0.35),
    "gaps": lambda z, rng: np.where(rng.random(z.shape) < 0.2, np.nan, z),
    "mostly zero": lambda z, rng: np.exp(z) * (rng.random(z.shape) < 0.2),
    "levels": lambda z, rng: np.array(list("abcd"))[np.digitize(z, [-1, 0, 1])],
}


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_tables_have_few_flags(kind):
    values = CLEAN[kind](normal(1500, 6), np.random.default_rng(1))
    assert 0.003 <= Scanner().fit(values).results_["outlier"].mean() <= 0.03


@pytest.mark.parametrize("shift", [[9, 9, 9, 9], [10, 0, 0, 0], [0, 0, 1e30, 0]])
def test_a_fifth_of_gross_outliers_do_not_hide_each_other(shift):
    values = normal(500, 4)
    values[:100] += shift
    scanner = Scanner().fit(values)
    assert scanner.results_["outlier"][:100].mean() >= 0.9
    assert scanner.results_["outlier"][100:].mean() <= 0.03
    assert "may be a group" in scanner.doubts_[0]


@pytest.mark.parametrize(("width", "spread"), [(3, 1), (1, 1), (1, 20)])
def test_a_far_group_that_a_category_names_is_regular(width, spread):
    frame = pd.DataFrame(normal(500, 3)).add_prefix("x").assign(kind=["lorry"] * 60 + ["car"] * 440)
    frame.iloc[:60, :width] = spread * (frame.iloc[:60, :width] + 12)
    assert Scanner().fit(frame).results_["outlier"][:60].mean() < 0.15


@pytest.mark.parametrize("fill", [9.97e36, 1.7e308, -1.7e308, np.inf])
def test_a_fill_value_is_blamed_and_harms_no_other_row(fill):
    values = normal(200, 3)
    values[5, 1] = fill
    scanner = Scanner().fit(values)
    assert scanner.ranking()[0] == 5
    assert scanner.cells_.loc[0, ["row", "column"]].tolist() == [5, 1]
    assert len(flagged(scanner)) <= 7
    assert scanner.plot_flags().axes


def test_several_fill_values_leave_the_expected_range_as_it_is():
    values = normal(100, 2)
    values[:4, 0] = 1e30, -1e30, np.inf, 1e30
    cells = Scanner().fit(values).cells_.query("row < 4 and column == 0")
    assert len(cells) == 4
    assert (cells[["low", "high"]].abs() < 4).all(axis=None)


def test_a_slip_is_not_suggested_where_any_small_value_fits():
    values = normal(200, 1)
    values[0] = 6
    assert "would fit" not in Scanner().fit(values).reasons()[0]


def test_few_values_one_column_and_more_columns_than_rows():
    assert flagged(Scanner().fit([2.0, 2.1, 1.9, 2.2, 2.0, 1.8, 2.1, 21.0])) == [7]
    assert flagged(Scanner().fit([5] * 50 + [500])) == [50]
    wide = normal(40, 80)
    wide[3, 7] = 25
    scanner = Scanner().fit(wide)
    assert scanner.ranking()[0] == 3
    assert scanner.reasons()[3].startswith("column 7 is 25; expected")


def test_the_largest_firm_of_a_skewed_table_counts_less_than_a_far_row(monkeypatch):
    grunfeld = pytest.importorskip("statsmodels.datasets.grunfeld")
    firms, shifted = grunfeld.load_pandas().data, normal(800, 12)
    shifted[0] = 5

    def statistics():
        largest = Scanner().fit(firms).results_["statistic"][firms["invest"].idxmax()]
        return largest, Scanner().fit(shifted).results_["statistic"][0]

    transformed = statistics()
    monkeypatch.setattr("offkilter.scan.score._FAR", np.inf)
    plain = statistics()
    assert transformed[0] < 0.7 * plain[0]
    assert transformed[1] > 0.8 * plain[1]


def test_a_cell_that_only_depends_on_a_wrong_one_is_not_blamed():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"miles": rng.lognormal(2, 0.4, 600), "pace": rng.normal(8, 0.5, 600)})
    frame["minutes"] = frame["miles"] * frame["pace"]
    frame.loc[:7, "miles"] *= 10
    cells = Scanner().fit(frame).cells_.query("row < 8 and grade == 'unusual'")
    assert sorted(zip(cells["row"], cells["column"], strict=True)) == [(i, "miles") for i in range(8)]


def test_the_threads_of_a_long_table_change_nothing(monkeypatch):
    values = normal(25_000, 3)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = Scanner().fit(values).results_
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    pd.testing.assert_frame_equal(Scanner().fit(values).results_, alone)


def test_a_long_table_is_scored_alike_in_any_order_and_finds_its_odd_rows():
    values = normal(25_000, 4)
    values[:50] += 3, -3, 3, -3
    results = Scanner().fit(values).results_
    assert results["outlier"][:50].all()
    assert 0.005 < results["outlier"][50:].mean() < 0.02
    reverse = Scanner().fit(values[::-1, ::-1]).results_
    np.testing.assert_allclose(reverse["statistic"][::-1], results["statistic"], rtol=1e-6)


def test_names_ids_and_idle_columns_are_listed_and_change_nothing(scanner, parcels):
    extra = parcels.assign(name=parcels.index, id=range(400), same=1, none=np.nan)
    with pytest.warns(DataWarning, match="'none' is empty; column 'same' is constant"):
        other = Scanner().fit(extra)
    assert other.set_aside_ == {"name": "names or free text", "id": "id", "same": "constant", "none": "empty"}
    assert "name (names or free text)" in other.summary()
    pd.testing.assert_frame_equal(other.test(parcels), scanner.results_)
    new = extra[:4].assign(same=[1, np.nan, 2, 0])
    with pytest.warns(DataWarning, match="breaking a rule"):
        results, suspects = other.test(new), other.suspects(new)
    assert results["outlier"].tolist() == [False, False, True, True]
    assert results.loc["K003", ["column", "reason"]].tolist() == [
        "same",
        "same is 2, but was always 1 in the fit",
    ]
    assert [(row[0].observed, row[0].expected) for row in suspects] == [(2, 1), (0, 1)]


def test_only_an_empty_row_is_untested(parcels):
    gappy = parcels.astype({"days": float})
    gappy.iloc[0], gappy.iloc[1, 1:] = np.nan, np.nan
    assert Scanner().fit(gappy).results_.query("not tested").index.tolist() == ["K001"]


def test_an_unseen_level_is_named(scanner, parcels):
    row = scanner.test(parcels.iloc[:1].assign(service="stnadard")).iloc[0]
    assert row["outlier"]
    assert row["reason"].startswith("service is stnadard, which hardly any row has; expected ")


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_dates_and_booleans(zone):
    rng = np.random.default_rng(0)
    sent = pd.Timestamp("2024-01-01", tz=zone) + pd.to_timedelta(rng.integers(300, size=200), "D")
    frame = pd.DataFrame({"sent": sent, "came": sent + pd.to_timedelta(rng.integers(1, 6, 200), "D")})
    frame["paid"] = rng.random(200) < 0.5
    frame.loc[9, "came"] = pd.Timestamp("2042-03-01", tz=zone)
    scanner = Scanner().fit(frame)
    assert scanner.reasons().iloc[0].startswith("came is 2042-03-01; expected 202")
    assert scanner.plot_flags().axes


def test_calibration_holds_the_level_and_reasons_follow_its_flags():
    values = np.exp(2 * normal(6000, 3))
    scanner = Scanner(alpha=0.05).fit(values[:500]).calibrate(values[500:3000])
    results = scanner.test(values[3000:])
    assert results["outlier"].mean() == pytest.approx(0.05, abs=0.018)  # Three standard errors.
    assert ((results["reason"] != "") == results["outlier"]).all()
    np.testing.assert_array_equal(scanner.predict(values[3000:]) == -1, results["outlier"])


def test_in_a_pipeline():
    values = normal(300, 4)
    values[0, 0] = 12
    labels = make_pipeline(StandardScaler(), Scanner()).fit_predict(values)
    assert labels[0] == -1
    np.testing.assert_array_equal(labels == -1, Scanner().fit(values).results_["outlier"])


def test_refusals_name_their_cause(scanner, parcels):
    with pytest.raises(InputError, match="has 3 rows with a value"):
        Scanner().fit(parcels[:3])
    with pytest.raises(InputError, match="unusable: column 'name' holds words"):
        Scanner().fit(pd.DataFrame({"name": parcels.index}))
    with pytest.raises(InputError, match="lacks the column 'price'"):
        scanner.test(parcels.drop(columns="price"))


def with_dummies(rng):
    level = rng.choice(7, 900)
    return pd.get_dummies(level, drop_first=True, dtype=int).add_prefix("is").assign(level=level)


def with_visits(rng):
    counts = np.repeat([0, 1, 2, 3, 4, 5, 6, 8, 10, 20, 30], [270, 178, 150, 100, 50, 40, 30, 30, 22, 20, 10])
    return pd.DataFrame({"visits": rng.permutation(counts)})


@pytest.mark.parametrize("make", [with_dummies, with_visits])
def test_a_common_value_is_not_flagged_wherever_it_occurs(make):
    rng = np.random.default_rng(0)
    frame = make(rng).assign(age=rng.normal(40, 9, 900), income=rng.lognormal(7, 0.4, 900))
    assert Scanner().fit(frame).results_["outlier"].mean() < 0.05


def test_a_swap_is_seen_though_one_of_its_cells_is_hardly_odd():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(45, 3, 400), "weight": rng.normal(80, 14, 400)})
    frame.loc[0] = 82, 45
    reason = Scanner().fit(frame).reasons()[0]
    assert reason.startswith("age is 82; expected")
    assert "swapped with weight. Also weight is 45" in reason
