"""New matrices are read as the fitted ones were, and held to the same rules and level."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from offkilter import DataWarning, InputError, MatrixDetector

ESTIMATORS = ["classical", "mcd", "mle", "mmcd"]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def long_frame(x):
    index = pd.MultiIndex.from_product([range(len(x)), ["top", "middle", "bottom"]])
    return pd.DataFrame(x.reshape(-1, 2), index=index, columns=["left", "right"])


def test_numbers_as_text_keep_the_decimal_mark_of_the_fit():
    frame = long_frame(normal(30, 3, 2) + 5).round(2)
    as_text = frame.map(lambda value: f"{value:.2f}".replace(".", ",")).assign(note="checked")
    plain, detector = MatrixDetector().fit(frame), MatrixDetector(types={"note": "text"}).fit(as_text)
    pd.testing.assert_frame_equal(detector.results_, plain.results_)
    assert detector.schema_.used("number") == ["left", "right"]
    # Read alone, these could be thousands.
    new = pd.DataFrame("5,125", ["top", "middle", "bottom"], ["right", "left"])
    pd.testing.assert_frame_equal(detector.test(new), plain.test(np.full((3, 2), 5.125)))


@pytest.mark.filterwarnings("ignore::offkilter.DataWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_column_that_was_set_aside_is_held_to_its_rule(estimator):
    x = normal(90, 2, 3)
    x[:, :, 2] = x[:, :, 0] + x[:, :, 1]
    detector, new = MatrixDetector(estimator, alpha=0.001).fit(x[:87]), x[87:]
    new[1, 0, 2] += 0.5
    assert detector.test(new)["outlier"].tolist() == [False, True, False]
    assert np.isinf(detector.explain(new, by="row").iloc[1]).tolist() == [True, False]
    assert detector.reasons(new).item().startswith("row 0 / ")


@pytest.mark.parametrize("container", [np.asarray, long_frame])
def test_an_empty_batch_and_an_empty_column(container):
    x = normal(30, 3, 2)
    detector = MatrixDetector(missing="drop").fit(container(x))
    empty = detector.test(container(x[:0]))
    assert empty.empty and list(empty) == list(detector.results_)
    assert detector.reasons(container(x[:0])).empty
    assert detector.explain(container(x[:0]), by="row").shape == (0, 3)
    x[:, :, 1] = np.nan
    with pytest.warns(DataWarning):
        assert not detector.test(container(x))["tested"].any()


@pytest.mark.parametrize("estimator", ["mcd", "mmcd"])
def test_a_new_alpha_moves_the_cutoff_with_the_flags(estimator):
    x = normal(80, 3, 2)
    detector = MatrixDetector(estimator).fit(x).set_params(alpha=0.2)
    assert detector.cutoff_ == pytest.approx(MatrixDetector(estimator, alpha=0.2).fit(x).cutoff_)
    assert detector.results_["outlier"].sum() == (detector.results_["pvalue"] <= 0.2).sum() > 5
    with pytest.raises(InputError, match="fdr"):
        MatrixDetector(estimator, fdr="no").fit(x)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_calibrating_on_the_fitted_matrices_is_warned_of(estimator):
    x = normal(120, 4, 5)
    with pytest.warns(DataWarning, match="fitted"):
        MatrixDetector(estimator).fit(x).calibrate(x)


@pytest.mark.parametrize("transform", [None, "auto"])
def test_a_pipeline_that_returns_tables(transform):
    frame, detector = long_frame(normal(30, 3, 2)), MatrixDetector(transform=transform)
    make_pipeline(FunctionTransformer(np.exp), detector).set_output(transform="pandas").fit(frame)
    pd.testing.assert_frame_equal(detector.results_, clone(detector).fit(np.exp(frame)).results_)
