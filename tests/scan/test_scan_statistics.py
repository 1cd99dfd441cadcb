"""The two views, and the level and the power of the scan on kinds of ordinary data."""

import numpy as np
import pandas as pd
import pytest

from offkilter import InputError, Scanner, examples
from offkilter.scan.cellwise.levels import LevelMedians


def normal(rng, n, p):
    return (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) / np.sqrt(2)


def test_each_view_answers_its_own_question():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 12))
    values[:, 1] = values[:, 0] + 0.05 * rng.normal(size=600)
    values[0] = 0
    values[0, 1], values[1] = 0.7, 2.2  # A wrong cell in a central row, and a remote row with no wrong cell.
    both, cells, rows = (Scanner(view=view).fit(values) for view in ("both", "cells", "rows"))
    flags = [scanner.results_["outlier"][:2].tolist() for scanner in (both, cells, rows)]
    assert flags == [[True, True], [True, False], [False, True]]
    for scanner, name in ((cells, "cell_statistic"), (rows, "row_statistic")):
        np.testing.assert_array_equal(scanner.results_["statistic"], both.results_[name])
        np.testing.assert_array_equal(scanner.predict(values) == -1, scanner.results_["outlier"])
        np.testing.assert_allclose(scanner.explain().sum(axis=1), scanner.results_["statistic"])
    assert rows.reasons().str.startswith("Odd as a whole").all()
    assert not cells.reasons().str.startswith("Odd as a whole").any()
    with pytest.raises(InputError, match="view"):
        Scanner(view="columns").fit(values)


def test_a_changed_level_changes_the_cells_and_the_reasons():
    parcels = examples.load("parcels").set_index("parcel")
    changed, fitted = Scanner().fit(parcels).set_params(alpha=0.05), Scanner(0.05).fit(parcels)
    pd.testing.assert_frame_equal(changed.results_, fitted.results_)
    pd.testing.assert_frame_equal(changed.cells_, fitted.cells_)


def sales(n_products, n, seed):
    rng, fixed = np.random.default_rng(seed), np.random.default_rng(0)
    price, aisle = fixed.lognormal(3, 0.8, n_products).round(2), fixed.choice(list("abcdef"), n_products)
    sold = rng.integers(n_products, size=n)
    columns = {"product": [f"P{k}" for k in sold], "price": price[sold], "aisle": aisle[sold]}
    return pd.DataFrame(columns).assign(hour=rng.normal(13, 2, n))


@pytest.mark.parametrize(("n_products", "n"), [(60, 4000), (200, 4000), (2000, 24_000)])
def test_many_levels_still_fix_a_price_and_an_aisle(n_products, n):
    scanner, new = Scanner().fit(sales(n_products, n, 1)), sales(n_products, 200, 2)
    assert scanner.test(new)["outlier"].mean() < 0.04
    moved = new["aisle"].map(dict(zip("abcdef", "bcdefa", strict=True)))
    for name, wrong in {"product": "unknown", "price": 3 * new["price"], "aisle": moved}.items():
        results = scanner.test(new.assign(**{name: wrong}))
        assert results["outlier"].mean() >= 0.98, name
        assert (results["column"] == name).mean() >= 0.9, name


def test_a_level_median_leaves_out_the_rows_own_fold():
    values, target = np.array([[0.0], [0], [0], [1], [np.nan]]), np.array([1.0, 2, 9, 5, 7])
    keys = np.arange(5, dtype=np.uint64) << np.uint64(32)
    found = LevelMedians.fit(0, 2, values, target, keys)(values, keys)
    np.testing.assert_array_equal(found, [9, 9, 2, np.nan, np.nan])


@pytest.mark.parametrize("share", [0.05, 0.1])
def test_rainy_days_are_ordinary_but_a_flood_is_not(share):
    rng = np.random.default_rng(0)
    frame, wet = pd.DataFrame(normal(rng, 2000, 3)).add_prefix("x"), np.arange(2000) < share * 2000
    frame["rain"] = np.where(wet, np.round(0.05 + rng.exponential(5, 2000), 1), 0)
    frame.loc[0, "rain"] = 900
    scanner = Scanner().fit(frame)
    assert scanner.cells_.loc[0, ["row", "column"]].tolist() == [0, "rain"]
    assert scanner.results_["outlier"][wet][1:].mean() < 0.06


def test_a_zero_is_flagged_where_an_amount_is_due():
    rng = np.random.default_rng(0)
    days = rng.integers(1, 36, 1500)
    frame = pd.DataFrame({"days": days, "fine": np.where(days > 28, 2.0 * days + rng.normal(size=1500), 0)})
    frame.loc[0] = 34, 0
    assert Scanner().fit(frame).results_["outlier"][0]


@pytest.mark.parametrize("n", [30, 50, 100])
def test_a_short_fit_flags_few_new_rows(n):
    rng = np.random.default_rng(n)
    fits = [(Scanner().fit(normal(rng, n, p)), normal(rng, 300, p)) for p in (2, 4, 6) * 6]
    assert np.mean([scanner.predict(new) == -1 for scanner, new in fits]) < 0.03


def test_the_trees_do_not_learn_a_small_far_cluster():
    values = normal(np.random.default_rng(0), 1000, 3)
    values[:40] += 6, 6, 500
    assert Scanner(view="cells").fit(values).results_["outlier"][:40].all()


def test_a_count_that_is_off_by_one_is_not_far_out():
    rng = np.random.default_rng(0)
    age = rng.integers(20, 60, 600)
    frame = pd.DataFrame(
        {"age": age, "born": 2020 - age - (np.arange(600) < 12), "height": rng.normal(size=600)}
    )
    assert Scanner().fit(frame).results_["outlier"][:12].sum() <= 2
