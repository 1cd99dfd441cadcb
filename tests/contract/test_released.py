"""What was stored with an earlier release still opens, and gives the answers that it gave."""

import gzip
import json
import pickle
import runpy
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from sklearn.base import clone

from offkilter.compat.imports import MOVED

RELEASED = Path(__file__).with_name("released")
PICKLES = sorted(RELEASED.glob("format_*/*.pickle.gz"))


@pytest.mark.parametrize("version", ["format_1", "format_2", "format_3"])
def test_every_released_name_keeps_its_parameters_their_order_and_their_defaults(version):
    current = runpy.run_path(str(RELEASED / "make.py"))["interface"]()
    broken = {}
    for name, before in json.loads((RELEASED / version / "interface.json").read_text("utf-8")).items():
        positional = [parameter for parameter in before if parameter[0] != "*"]
        now = current.get(name)
        if now is None or now[: len(positional)] != positional or not set(before) <= set(now):
            broken[name] = before, now
    assert broken == {}


def test_every_old_path_leads_to_its_current_place():
    def find(path):
        module, _, name = path.partition(":")
        return getattr(import_module(module), name) if name else import_module(module)

    for old, new in MOVED.items():
        if ":" in old:
            assert find(old) is find(new), old
        else:
            name = next(name for name in reversed(vars(find(new))) if not name.startswith("__"))
            assert hasattr(find(old), name), old


def assert_same(frame, stored):
    for name, values in stored.items():
        pd.testing.assert_series_equal(
            pd.Series(frame[name].tolist()), pd.Series(values), rtol=1e-9, atol=1e-12, obj=str(name)
        )


@pytest.mark.skipif(int(pd.__version__.partition(".")[0]) < 3, reason="pandas reads no later pickles")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    "path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.name.partition('.')[0]}"
)
def test_a_released_pickle_gives_the_same_answers(path):
    stored = pickle.loads(gzip.decompress(path.read_bytes()))
    detector, answers = stored["detector"], stored["answers"]
    assert_same(detector.results_, answers["results"])
    assert_same(detector.explain(), answers["explain"])
    if "test" in answers:
        assert_same(detector.test(stored["new"], **stored["others"]), answers["test"])
    if "predict" in answers:
        assert detector.predict(stored["new"]).tolist() == answers["predict"]
    assert [name for name in answers.get("attributes", []) if not hasattr(detector, name)] == []
    assert clone(detector).get_params().keys() == detector.get_params().keys()
    assert detector.summary() == pickle.loads(pickle.dumps(detector)).summary()
    assert len(detector.reasons()) == len(detector.ranking())
    plt.switch_backend("agg")
    assert detector.plot().axes
    plt.close("all")
