"""One table has the same roles and flags in every container and file, from Python and the command line."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from offkilter import MixedDetector, Scanner
from offkilter.columns import read

N = 60
DAYS = pd.date_range("2023-12-20", periods=N, freq="D")
#: By name, the role of a column and how to draw it.
COLUMNS = {
    "weight": ("number", lambda rng: rng.lognormal(3, 0.3, N).round(2)),
    "visits": ("number", lambda rng: rng.permutation(N) % 9 + rng.poisson(3, N)),
    "written": ("number", lambda rng: rng.normal(size=N).round(2).astype(str)),
    "patchy": ("number", lambda rng: np.where(np.arange(N) % 20 == 7, np.nan, rng.normal(size=N).round(4))),
    "stray": ("number", lambda rng: np.array([*rng.normal(size=N - 1).round(2).astype(str), "n.a."])),
    "scale": ("category", lambda rng: rng.integers(1, 6, N)),
    "member": ("category", lambda rng: rng.permutation(N) % 2 == 0),
    "zip": ("category", lambda rng: rng.choice([2134, 10001, 60614], N)),
    "ward": ("category", lambda rng: rng.choice(["01", "02", "10"], N)),
    "zone": ("category", lambda rng: rng.permutation(np.resize(["1", "2", "3", "X"], N))),
    "colour": ("category", lambda rng: rng.choice(["red", "grün", "blue, dark"], N)),
    "day": ("date", lambda rng: rng.permutation(DAYS)),
    "born": ("date", lambda rng: rng.permutation(DAYS.strftime("%d.%m.%Y").tolist())),
    "order": ("identifier", lambda rng: 1 + rng.permutation(N)),
    "remark": ("text", lambda rng: [f"seen by {k}" for k in rng.permutation(N)]),
}
CONTAINERS = {
    "text": lambda frame: frame.astype(str),
    "objects": lambda frame: frame.astype(object),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": pa.table,
    "arrow in pandas": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda frame: pl.from_arrow(pa.table(frame)),
}


def tables(count):
    """Run a test on the table of all columns, and on ``count`` drawn ones."""
    names = st.lists(st.sampled_from(sorted(COLUMNS)), max_size=6, unique=True)
    quick = settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: quick(
        example(names=list(COLUMNS), seed=0)(given(names=names, seed=st.integers(0, 999))(test))
    )


def draw(names, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"x": rng.normal(size=N).round(4), **{name: COLUMNS[name][1](rng) for name in names}}
    )
    frame["y"] = (frame["x"] + 0.2 * rng.normal(size=N) + 9 * (frame.index == 11)).round(4)
    return frame


@tables(15)
def test_every_container_gives_the_same_roles_and_values(names, seed):
    frame = draw(names, seed)
    expected = read(frame)
    assert expected.schema.roles == {"x": "number", "y": "number"} | {
        name: COLUMNS[name][0] for name in names
    }
    used = expected.schema.used()
    for container in CONTAINERS.values():
        for table in (read(container(frame)), expected.schema.convert(container(frame))):
            assert table.schema.roles == expected.schema.roles and table.unreadable == []
            pd.testing.assert_frame_equal(table.frame[used], expected.frame[used])


DETECTORS = {"scan": Scanner, "mixed": lambda: MixedDetector(missing="marginal")}


@pytest.mark.parametrize("command", DETECTORS)
@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
@tables(2)
def test_every_container_and_file_gives_the_same_flags(offkilter, command, names, seed):
    frame = draw(names, seed)
    detector = DETECTORS[command]().fit(frame)
    assert detector.schema_.roles == read(frame).schema.roles and detector.results_["outlier"][11]
    found = [
        DETECTORS[command]().fit(CONTAINERS[name](frame)).results_ for name in ("text", "arrow", "polars")
    ]
    frame.to_csv("a.csv", index=False)
    frame.to_excel("a.xlsx", index=False)
    frame.to_parquet("a.parquet")
    found += [offkilter(f"{command} a.{end} --missing marginal").table for end in ("csv", "xlsx", "parquet")]
    for results in found:
        np.testing.assert_allclose(results["statistic"], detector.results_["statistic"], rtol=1e-6)
        assert results["outlier"].tolist() == detector.results_["outlier"].tolist()
