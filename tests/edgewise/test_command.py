"""``offkilter network`` on the maps that come inside libpysal, read by path."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from offkilter.cli.network_columns import GEOMETRY, unsuitable
from offkilter.edgewise import as_graph

geopandas = pytest.importorskip("geopandas")
if (LIBPYSAL := find_spec("libpysal")) is None:
    pytest.skip("libpysal is not installed", allow_module_level=True)


def bundled(name):
    return Path(LIBPYSAL.origin).parent / "examples" / name / f"{name}.shp"


def test_columbus_loses_its_geometry_and_codes_and_asks_for_a_choice(offkilter):
    run = offkilter(f"network '{bundled('columbus')}'")
    assert "geometry: AREA, PERIMETER, X, Y." in run.err
    assert re.search("Note: .*NEIGNO", run.err)
    assert "49 nodes: 'HOVAL', 'INC', 'CRIME', 'OPEN', 'PLUMB', 'DISCBD'." in run.error
    assert "Choose up to 4 with --columns" in run.error
    assert (
        offkilter(f"network '{bundled('columbus')}' --columns HOVAL,INC,CRIME").table["outlier"].mean() < 0.2
    )


def test_baltim_is_fitted_on_its_measurements_and_a_doubt_leads_to_the_transform(offkilter):
    run = offkilter(f"network '{bundled('baltim')}'")
    assert re.search("responses +PRICE, AGE, LOTSZ, SQFT\n", run.err)
    assert "Try --transform auto" in run.err
    bent = offkilter(f"network '{bundled('baltim')}' --transform auto")
    assert bent.table["outlier"].sum() < run.table["outlier"].sum() / 2


def test_baltim_counts_agree_under_an_exact_fit(offkilter):
    run = offkilter(f"network '{bundled('baltim')}' --columns PRICE,DWELL,PATIO,AC,CITCOU")
    on_plane = int(re.search(r"Exact fit: (\d+) of 628", run.err)[1])
    assert on_plane == np.isfinite(run.table["statistic"]).sum()


def test_anson_leads_sids2_and_is_called_high(offkilter):
    offkilter(f"network '{bundled('sids2')}' --columns SIDR74 --report r.html --node-output nodes.csv")
    page = Path("r.html").read_text(encoding="utf-8")
    first = re.search(r'Nodes to look at.*?<tr class="flag">(.*?)</tr>', page, re.DOTALL)[1]
    assert all(words in first for words in ("Anson", "4 of 4", "SIDR74 high"))
    assert pd.read_csv("nodes.csv").nlargest(1, "score")["direction"].item() == "high"


def test_columns_are_judged_by_their_values_whatever_their_names():
    shapes, rng = geopandas.read_file(bundled("sids2")), np.random.default_rng(0)
    graph = as_graph(shapes)
    x, y = graph.positions.T
    columns = {
        "size": shapes["AREA"],
        "rim": shapes["PERIMETER"],
        "turned": 3 * x - y,
        "from_town": np.hypot(x + 80, y - 35),
        "trend": x + rng.normal(0, 0.2, 100),
        "births": shapes["BIR74"],
        "area": rng.uniform(50, 200, 100),
        "y": rng.normal(size=100),
    }
    expected = {GEOMETRY: ["size", "rim", "turned", "from_town"]}
    assert unsuitable(pd.DataFrame(columns), graph) == expected
