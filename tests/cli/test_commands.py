"""Each subcommand gives the library's results, under the user's ids."""

import json
import re
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from offkilter import MCD, EdgewiseMCD, MatrixDetector, MixedDetector
from offkilter.examples import load

NETWORK = "network sites.csv --edges neighbours.csv --covariates altitude --exclude east,north"
CUBE = Path(__file__).parents[1] / "io" / "files" / "cube.rds"


def assert_same(table, results):
    np.testing.assert_allclose(table[["statistic", "pvalue"]], results[["statistic", "pvalue"]], rtol=1e-7)
    assert list(table["outlier"]) == list(results["outlier"])


@pytest.mark.parametrize("command", ["table", "matrix", "network", "mixed", "glasso"])
def test_the_example_in_the_help_runs(offkilter, command):
    shown = re.sub(r"\x1b\[[\d;]*m", "", offkilter(f"{command} --help").out)
    example = re.search(rf"^ +offkilter ({command} (?:.*\\ *\n)*.*)", shown, re.M)[1]
    assert "statistic" in offkilter(example.replace("\\", " ")).table


def test_table(offkilter):
    done = offkilter("table people.csv --id person --alpha 0.01 --fdr --explain")
    assert_same(done.table, MCD(0.01, fdr=True).fit(load("people").set_index("person")).results_)
    assert done.flagged == {"P017", "P058", "P104"}
    assert done.table.loc["P017", "reason"].startswith("weight")
    np.testing.assert_allclose(done.table.filter(like="part: ").sum(axis=1), done.table["statistic"])
    assert re.search(r"id +person\n +numbers +height, arm_span, weight, waist\n", done.err)
    assert "3 of 150" in done.err


def test_the_support_rule_reaches_the_detectors(offkilter):
    given, flags = {"support_fraction": 0.75}, "--support-fraction 0.75 --support-rule robustbase"
    people, ford = load("people").set_index("person"), load("ford").set_index(["year", "quarter"])
    for line, detector, data in (
        ("table people.csv", MCD(**given), people),
        ("matrix ford.csv --id year --by quarter --estimator mmcd", MatrixDetector("mmcd", **given), ford),
    ):
        table = offkilter(f"{line} {flags}").table
        assert not np.allclose(table["pvalue"], detector.fit(data).results_["pvalue"])
        assert_same(table, detector.set_params(support_rule="robustbase").fit(data).results_)


def test_standard_input_and_quiet(offkilter):
    done = offkilter("table - --quiet", stdin=Path("people.csv").read_bytes())
    assert (done.out, done.err) == (offkilter("table --example").out, "")


def test_columns_can_be_chosen_and_retyped(offkilter):
    load("people").rename(columns={"waist": "waist, cm"}).assign(zip=np.arange(150) % 7).to_csv(
        "a.csv", index=False
    )
    done = offkilter("table a.csv --categorical zip --exclude 'waist, cm' --exclude HEIGHT,weight")
    assert re.search(r"numbers +arm_span\n +not used +height, weight, waist, cm, zip \(category\)", done.err)
    assert offkilter("table a.csv --columns arm_span").out == done.out
    assert "`offkilter mixed`" in offkilter("table loans.csv --columns purpose,rate").error


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
def test_output_formats(offkilter, ending):
    done = offkilter(f"table people.csv --output out.{ending}")
    read = {
        "csv": pd.read_csv,
        "xlsx": lambda p: pd.read_excel(p, engine="openpyxl"),
        "json": lambda p: pd.DataFrame(json.loads(p.read_text())),
    }
    saved = read[ending](Path(f"out.{ending}")).set_index("person")
    assert done.out == ""
    assert saved.loc["P104", "outlier"] and saved.loc["P104", "reason"].startswith("waist")


def test_matrix_from_a_long_table_and_from_an_array(offkilter):
    array = load("ford").iloc[:, 2:].to_numpy().reshape(30, 4, 4)
    expected = MatrixDetector("classical").fit(array).results_
    np.save("a.npy", array)
    np.save("b.npy", np.moveaxis(array, 0, 2))
    load("ford").sort_values(["quarter", "year"]).to_csv("a.csv", sep=";", decimal=",", index=False)
    long = offkilter("matrix a.csv --id year --by quarter --estimator classical").table
    assert list(long.index) == [str(year) for year in range(1992, 2022)]
    assert_same(long, expected)
    assert_same(offkilter("matrix a.npy --estimator classical").table, expected)
    assert_same(offkilter("matrix b.npy --axis 3 --estimator classical").table, expected)


def test_an_r_array_counts_its_matrices_last(offkilter):
    table = offkilter(f"matrix '{CUBE}'").table
    assert table["statistic"].idxmax() == "d7"
    assert table.loc["d7", "reason"].startswith("pm / v")


def test_network(offkilter):
    sites = load("sites").set_index("site")
    fitted = EdgewiseMCD().fit(sites.iloc[:, 3:], graph=load("neighbours"), covariates=sites[["altitude"]])
    table = offkilter(f"{NETWORK} --node-output nodes.csv").table
    assert_same(table, fitted.results_)
    assert list(table["target"]) == list(fitted.results_["target"])
    assert set(pd.read_csv("nodes.csv").nlargest(2, "outlying_edges")["site"]) == {"D04", "I09"}


@pytest.mark.parametrize(("ending", "points", "n_edges"), [("gpkg", False, 506), ("geojson", True, 264)])
def test_a_map_gives_its_own_graph(offkilter, ending, points, n_edges):
    sites = load("sites")
    east, north = sites.pop("east"), sites.pop("north")
    shapes = shapely.points(east, north) if points else shapely.box(east, north, east + 50, north + 50)
    geopandas.GeoDataFrame(sites, geometry=shapes, crs=2154).to_file(f"map.{ending}")
    table = offkilter(f"network map.{ending} --covariates altitude --neighbours 2").table
    assert len(table) == n_edges
    assert {"D04", "I09"} & set(table.reset_index().nlargest(1, "statistic").iloc[0, :2])


def test_a_category_can_be_a_covariate(offkilter):
    sites = load("sites").assign(soil=np.tile(["clay", "loam", "sand"], 48))
    sites.to_csv("a.csv", index=False)
    sites.assign(ph=sites["ph"] + 2 * (sites["soil"] == "sand")).to_csv("b.csv", index=False)
    line = "--coordinates east,north --covariates altitude,soil"
    assert_same(offkilter(f"network a.csv {line}").table, offkilter(f"network b.csv {line}").table)


def test_mixed_reads_new_rows_like_the_fitted_ones(offkilter):
    codes = {"secured": {"no": 0, "yes": 1}}
    load("loans").replace(codes).to_csv("old.csv", index=False)
    load("applications").replace(codes).iloc[:, ::-1].rename(columns=str.upper).to_excel(
        "new.xlsx", index=False
    )
    done = offkilter("mixed old.csv --test new.xlsx")
    fitted = MixedDetector().fit(load("loans").set_index("loan"))
    assert_same(done.table, fitted.test(load("applications").set_index("loan")))
    assert done.flagged == {"A3", "A4"}
    assert re.search("categories +purpose, secured", done.err)


def test_mixed_takes_a_graph(offkilter):
    Path("graph.csv").write_text("from,to\npurpose,amount\nsecured,rate\n")
    assert "supplied; edges 2" in offkilter("mixed loans.csv --graph graph.csv").err


def test_glasso_on_observations_and_on_a_covariance(offkilter):
    covariance = load("returns").set_index("date").cov()
    covariance.to_csv("named.csv")
    covariance.to_csv("bare.csv", index=False)
    for line in ("returns.csv", "named.csv --covariance --n-samples 500", "bare.csv --covariance"):
        assert offkilter(f"glasso {line}").table["target"].to_dict() == {
            "bank2": "retail5",
            "bank6": "energy3",
        }
    assert "--covariance" in offkilter("glasso named.csv").error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table", "FILE or --example"),
        ("table people.csv --example", "FILE or --example"),
        ("table absent.csv", "no file absent.csv"),
        ("table .", "is a folder"),
        ("table people.csv --id name", "no column 'name'.*'person'"),
        ("table people.csv --alpha 5", "--alpha must"),
        ("table people.csv --missing skip", "--missing must"),
        ("table people.csv --support-rule R", "--support-rule must"),
        ("table people.csv --support-rule robustbase --regularise", "does not go with"),
        ("table people.csv --decimal x", "--decimal must"),
        ("table people.csv --encoding klingon", "'klingon'"),
        ("table people.csv --output people.csv", "is an input"),
        ("table people.csv --output out.txt", r"must end in \.csv"),
        ("table people.csv --report people.csv", "is an input"),
        ("table people.csv --report nowhere/a.html", "no folder nowhere"),
        ("table neighbours.csv", "no column of numbers"),
        ("matrix ford.csv", "--id year --by quarter"),
        ("matrix ford.csv --id year --by YEAR", "two different"),
        ("network sites.csv", "--edges"),
        ("network people.csv --edges neighbours.csv", "--id"),
        (f"{NETWORK} --output neighbours.csv", "is an input"),
        (f"{NETWORK} --output a.csv --node-output a.csv", "another output"),
        (f"{NETWORK} --composition altitude,ph", "must all be"),
        ("mixed loans.csv --test applications.csv --output applications.csv", "is an input"),
        ("mixed loans.csv --test people.csv", "people.csv has no column 'purpose'"),
        ("mixed loans.csv --n-simulations 10000000000", r"about [\d,.]+ GiB.*--n-simulations"),
        ("glasso returns.csv --lam big", "--lam must"),
        ("examples people.csv", "another folder"),
    ],
)
def test_refusals_are_short_and_change_no_file(offkilter, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert re.search(message, offkilter(line).error)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_examples_never_replace_a_users_file(offkilter):
    assert offkilter("examples").status == 0
    Path("loans.csv").write_text("mine")
    assert "loans.csv exists" in offkilter("examples").error
    assert Path("loans.csv").read_text() == "mine"


@pytest.mark.parametrize("command", ["table", "mixed", "glasso"])
def test_a_stray_word_is_reported_not_made_a_category(offkilter, command):
    Path("a.csv").write_text(Path("people.csv").read_text().replace("189.5", "heavy"))
    assert re.search(r"'weight'.*line 18 .*'heavy'.*--na heavy", offkilter(f"{command} a.csv").error)
    assert offkilter(f"{command} a.csv --na heavy --missing drop").status == 0
