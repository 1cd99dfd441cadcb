"""Constants, collinearity, ties, repeats and fill values."""

import numpy as np
import pandas as pd
import pytest

from offkilter import DataWarning, InputError
from offkilter.columns import Schema, read
from offkilter.columns.screen import describe_out_of_scale, find_rules, find_ties, out_of_scale


def invoices(n, seed=0):
    net, tax, other = np.random.default_rng(seed).lognormal(size=(3, n)).round(2)
    return pd.DataFrame({"net": net, "other": other, "tax": tax, "total": (net + tax).round(2), "rate": 0.2})


@pytest.mark.parametrize("n", [12, 5000])
@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
def test_rules_are_found_and_only_their_breaches_are_named(n, unit):
    fitted, new = invoices(n) * unit, invoices(500, 1) * unit
    fitted.loc[0, "other"], fitted.loc[1, "tax"] = 9.97e36 * unit, np.nan
    rules = find_rules(fitted.to_numpy(), fitted.columns)
    assert [rule.columns for rule in rules] == [("total", "net", "tax"), ("rate",)]
    new.loc[3, "total"] += 0.01 * unit
    new.loc[4, "rate"], new.loc[5, "net"], new.loc[6, "total"] = 0.21 * unit, np.nan, np.inf
    new.loc[7, ["net", "tax", "total"]] *= 1e9
    broken = Schema.of_numbers(fitted.columns).with_rules(rules).broken_rules(new)
    assert [found[:2] for found in broken] == [(3, "total"), (6, "total"), (4, "rate")]


def test_a_remote_row_does_not_imitate_collinearity():
    values = np.random.default_rng(0).normal(size=(50, 4))
    values[0] = 1e300
    assert find_rules(values, pd.RangeIndex(4)) == []


def test_in_a_wide_table_only_copies_are_found():
    values = np.random.default_rng(0).normal(size=(12, 300))
    values[:, 200] = 32 - 1.8 * values[:, 7]
    (rule,) = find_rules(values, pd.RangeIndex(300))
    assert rule.columns == (200, 7) and (rule.constant, *rule.weights) == pytest.approx((32, -1.8))


def test_a_screened_table_holds_constant_levels_too():
    frame = invoices(40).assign(shop="Leeds", day=pd.Timestamp("2024-01-01"), none=np.nan)
    with pytest.warns(DataWarning, match="'none' is empty.*'total' is a linear combination of 'net', 'tax'"):
        schema = read(frame).screened().schema
    assert schema.used() == ["net", "other", "tax"]
    new = frame[:2].assign(shop=["Leeds", "York"], day=pd.Timestamp("2024-01-02"))
    assert schema.broken_rules(new) == [(1, "shop", "shop is York, but was always Leeds in the fit")]
    with pytest.raises(InputError, match="Every column"):
        read(frame[["rate", "shop"]]).screened()


def test_ties_and_repeats_are_named():
    values, index, columns = (
        np.random.default_rng(0).normal(size=(100, 3)),
        pd.RangeIndex(100),
        pd.Index(list("abc")),
    )
    assert find_ties(values.round(1), index, columns) == []
    values[:70, 1] = 0
    assert find_ties(values, index, columns)[0].startswith("Column 'b' is 0 in 70 of 100 rows.")
    assert find_ties(values, index, columns, flagged=np.zeros(100, bool)) == []
    values[5:25] = values[5]
    assert find_ties(values, index, columns)[0].startswith("20 of 100 rows repeat row 5 exactly.")


def test_copied_rows_are_reported_unless_chance_explains_them():
    values, index, columns = (
        np.random.default_rng(0).normal(size=(300, 4)),
        pd.RangeIndex(300),
        pd.RangeIndex(4),
    )
    none = np.zeros(300, bool)
    assert find_ties(values.round(), index, columns, flagged=none) == []
    values[290:] = values[:10]
    (said,) = find_ties(values.round(2), index, columns, flagged=none)
    assert said.startswith("10 of 300 rows repeat an earlier row exactly, first row 290.")


def test_a_fill_value_is_named():
    values = np.random.default_rng(0).normal(size=(100, 3))
    values[7, 2] = 9.97e36
    said = describe_out_of_scale(out_of_scale(values), values, pd.RangeIndex(100), list("abc"))
    assert said.place == {"row": 7, "column": "c"} and "more" not in said


@pytest.mark.parametrize("margin", [1e-2, 1e-3, 1e-4])
def test_a_small_difference_of_two_large_columns_is_found(margin):
    for seed in range(20):
        cost, profit = np.random.default_rng(seed).normal(size=(2, 500))
        rules = find_rules(
            np.c_[cost, cost + margin * profit, profit], pd.Index(["cost", "revenue", "profit"])
        )
        assert [rule.column for rule in rules] == ["profit"]
