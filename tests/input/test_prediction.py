"""Predictions, fitted values and residuals."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from sklearn.linear_model import LassoLars

from bsdb_glmnet import BSDBRegressor, BSDBWarning, DroppedRowsWarning, InputError, InputTypeError, bsdb, bsdb_many

EXACT = {"lam": 0, "lam_node": 0}


@pytest.fixture
def doses(problem):
    """A few columns with a category of whole numbers, a response, and its least-squares fit."""
    X = problem[0][["g0", "g1"]].assign(dose=pd.Categorical([5, 1, 10, 1, 5] * 10, [0, 1, 5, 10]))
    y = problem[1] + 4 * (X["dose"] == 5)
    columns = np.c_[X[["g0", "g1"]], X["dose"] == 5, X["dose"] == 10, np.ones(50)].astype(float)
    return X, y, columns @ np.linalg.lstsq(columns, y, rcond=None)[0]


def test_predictions_are_the_lassos(problem):
    X, y = problem
    fit = bsdb(X[:40], y[:40], targets="g0", standardize=False)
    expected = LassoLars(fit.lam).fit(X[:40], y[:40]).predict(X)
    shuffled = X.iloc[:, ::-1].assign(note=pd.Timestamp(0))
    for new in (X, shuffled, X.to_numpy(), scipy.sparse.csr_array(X), pl.DataFrame(X.to_dict("list"))):
        np.testing.assert_allclose(fit.predict(new), expected)
    for row in (X.iloc[45], X.iloc[45, ::-1].to_dict(), X.to_numpy()[45]):
        np.testing.assert_allclose(fit.predict(row), expected[45:46])
    assert fit.predict(X[45:]).index.equals(X.index[45:])
    assert fit.predict(X[:0]).empty
    np.testing.assert_allclose(fit.predict(), expected[:40])
    np.testing.assert_allclose(fit.resid, y[:40] - expected[:40])


def test_levels_are_matched_by_label_whatever_their_type_and_order(doses):
    X, y, expected = doses
    fit = bsdb(X, y, **EXACT)
    for dose in (X["dose"].cat.reorder_categories([10, 5, 1, 0]), X["dose"].astype(float), X["dose"].astype(str)):
        np.testing.assert_allclose(fit.predict(X.assign(dose=dose)[2:3]), expected[2:3])


def test_a_formulas_transformations_keep_what_they_learnt(doses):
    X, y, _ = doses
    fit = bsdb("y ~ poly(g0, 2) + scale(g1) * relevel(dose, 5) + I(g0 > 0)", X.assign(y=y), **EXACT)
    np.testing.assert_allclose(fit.predict(X[1:3]), fit.fittedvalues[1:3])


def test_a_summary_that_new_rows_would_change_is_announced(doses):
    X, y, _ = doses
    fit = bsdb("y ~ I(g0 - g0.mean())", X.assign(y=y))
    with pytest.warns(BSDBWarning, match="computed from the new rows"):
        fit.predict(X[:2])
    np.testing.assert_allclose(bsdb("y ~ center(g0)", X.assign(y=y)).predict(X[:2]), fit.fittedvalues[:2])


@pytest.mark.parametrize(
    "levels",
    [
        pd.cut([1, 3, 5], [0, 2, 4, 6]),
        pd.qcut([1, 3, 5], 3),
        pd.to_datetime(["2020", "2021", "2022"]),
        pd.period_range("2020", periods=3),
        [10**17, 10**17 + 2, 10**17 + 1],
    ],
)
def test_an_unseen_level_of_any_type_is_refused(problem, levels):
    X = problem[0][["g0"]].assign(band=pd.Categorical.from_codes([0, 1] * 24 + [2, 2], list(levels)))
    data = X.assign(y=problem[1])[:48]
    for fit in (bsdb(X[:48], data["y"], **EXACT), bsdb("y ~ g0 + band", data, **EXACT)):
        with pytest.raises(InputError, match=r"no fitted row had.*Leave such rows out"):
            fit.predict(X)
        np.testing.assert_allclose(fit.predict(X[:48]), fit.fittedvalues)


def test_code_sees_the_fitted_levels_in_new_rows(doses):
    X, y, _ = doses
    data = X.assign(y=y, dose=X["dose"].cat.reorder_categories([0, 5, 10, 1], ordered=True))
    for term in ("I(dose > 5)", "I(dose.cat.codes)", "C(factor(dose), [[1], [2], [4]])"):
        fit = bsdb(f"y ~ {term}", data, **EXACT)
        np.testing.assert_allclose(fit.predict(data[:2].astype({"dose": int})), fit.fittedvalues[:2], err_msg=term)
    with pytest.raises(InputError, match="order of 'dose' lacks '7'"):
        fit.predict({"dose": 7})


def test_a_spline_beyond_its_range_is_announced_unless_it_is_natural(doses):
    data, far = doses[0].assign(y=doses[1]), {"g0": [100, 200, 300]}
    with pytest.warns(BSDBWarning, match="beyond its boundary.*straight line"):
        bsdb("y ~ bs(g0)", data).predict(far)
    first, second = np.diff(bsdb("y ~ ns(g0, 3)", data, **EXACT).predict(far))
    assert first == pytest.approx(second)


def test_the_remedies_for_new_data_work(doses):
    X, y, expected = doses
    fit = bsdb(X, y, **EXACT)
    with pytest.raises(InputError, match="same columns in the same order"):
        fit.predict(X.to_numpy()[:, :2])
    np.testing.assert_allclose(fit.predict(X.to_numpy()), expected)
    coded = X.astype({"g0": "category"})
    with pytest.raises(InputError, match="Convert them to numbers"):
        fit.predict(coded)
    np.testing.assert_allclose(fit.predict(coded.astype({"g0": float})), expected)


def test_rows_with_gaps_have_no_fitted_value(doses):
    X, y, _ = doses
    X.loc[3, "g1"] = X.loc[4, "dose"] = np.nan
    with pytest.warns(DroppedRowsWarning):
        fit, other = bsdb_many(X, pd.DataFrame({"y": y, "z": y.mask(y.index == 7)}), missing="drop", **EXACT)
    pd.testing.assert_series_equal(fit.predict(X), fit.fittedvalues.reindex(X.index), check_names=False)
    assert list(X.index.difference(other.resid.index)) == [3, 4, 7]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.drop(columns="g1"), "lack 'g1'"),
        (lambda X: X.assign(dose=0), "level 0, which no fitted row had"),
        (lambda X: X.assign(g0=["u", "v"] * 25), "had numbers in 'g0'"),
        (lambda X: pd.concat([X, X["g0"]], axis=1), "Duplicate column names"),
    ],
)
def test_new_data_that_do_not_fit_are_refused(doses, spoil, message):
    X, y, _ = doses
    for fit in (bsdb(X, y), bsdb("y ~ .", X.assign(y=y))):
        with pytest.raises(InputError, match=message):
            fit.predict(spoil(X))


def test_the_estimator_and_arrow_take_a_category_of_numbers_for_one(doses):
    X, y, expected = doses
    table = pa.Table.from_pandas(X)
    for holder in (X, table.to_pandas(types_mapper=pd.ArrowDtype)):
        model = BSDBRegressor(**EXACT).fit(holder, y)
        assert list(model.result_.params.index) == ["g0", "g1", "dose5", "dose10"]
        np.testing.assert_allclose(model.predict(holder), expected)
    np.testing.assert_allclose(bsdb(table, y, **EXACT).fittedvalues, expected)


def test_unusual_polars_columns_are_read_or_named(problem):
    y = problem[1]
    frame = pl.DataFrame({"big": pl.Series(range(50), dtype=pl.Int128)})
    assert bsdb(frame, y, **EXACT).params["big"] == pytest.approx(np.polyfit(np.arange(50), y, 1)[0])
    for nested in (pl.Series([[1, 2]] * 50, dtype=pl.Array(pl.Int8, 2)), pl.Series([{"u": 1}] * 50)):
        with pytest.raises(InputTypeError, match="'nested' holds several values in each cell"):
            bsdb(frame.with_columns(nested=nested), y)


def test_ratios_are_the_exponentials_of_estimates_and_limits(problem):
    fit = bsdb(*problem, targets=["g0", "g1"])
    plain, ratios = fit.to_frame(), fit.to_frame(exponentiate=True)
    scaled = ["estimate", "conf_low", "conf_high"]
    np.testing.assert_allclose(np.log(ratios[scaled]), plain[scaled])
    pd.testing.assert_frame_equal(ratios.drop(columns=scaled), plain.drop(columns=scaled))
    assert "exponentiated" in str(fit.summary(exponentiate=True))
    ax = fit.plot(terms=["g0", "g1"], exponentiate=True)
    assert ax.get_xscale() == "log"
    np.testing.assert_allclose(ax.get_legend_handles_labels()[0][0].get_xdata(), ratios["estimate"])
