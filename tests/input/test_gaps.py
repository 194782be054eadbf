"""missing="mean", against fits of tables that pandas filled."""

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import (
    ConstantColumnWarning,
    DroppedRowsWarning,
    FilledGapsWarning,
    InputError,
    bsdb,
    bsdb_many,
    check_coverage,
    scaled_lasso,
)
from tests.helpers import assert_same_fit, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::bsdb_glmnet.FilledGapsWarning")
FEW = {"targets": ["g0", "g1", "g5"]}


@pytest.fixture
def gappy():
    """Hardly a row is complete."""
    X, y = random_problem(n=60)
    return X.mask(np.random.default_rng(1).random(X.shape) < 0.05), y


def filled(X):
    return X.fillna(X.mean(numeric_only=True))


@pytest.mark.parametrize("options", [{}, {"tuning": "adaptive"}, {"intercept": False}, {"family": "binomial"}])
def test_gaps_get_their_columns_means_and_are_counted(gappy, options):
    X, y = gappy
    y, before, count = y > 0 if "family" in options else y, X.copy(), int(X.isna().sum().sum())
    with pytest.warns(FilledGapsWarning, match=f"Filled {count} missing cells.*'{X.isna().sum().idxmax()}'"):
        fit = bsdb(X, y, missing="mean", **FEW, **options)
    expected = bsdb(filled(X), y, **FEW, **options)
    assert_same_fit(fit, expected)
    np.testing.assert_allclose(fit.fittedvalues, expected.fittedvalues)
    assert (fit.cells_filled, fit.rows_dropped, expected.cells_filled) == (count, 0, 0)
    assert f"Filled {count} missing cells" in str(fit.summary())
    pd.testing.assert_frame_equal(X, before)


@pytest.mark.parametrize("where", ["response", "weights", "cluster", "category", "infinite"])
def test_any_other_gap_costs_its_row_which_then_has_no_part_in_the_means(gappy, where):
    X, y = gappy
    X = X.assign(site=["a", "b", "c"] * 20, w=np.linspace(1, 2, 60), unit=np.arange(60.0) // 2)
    if where == "response":
        y = y.mask(y.index == 7)
    else:
        column = {"weights": "w", "cluster": "unit", "category": "site", "infinite": "g3"}[where]
        X.loc[7, column] = np.inf if where == "infinite" else np.nan
    options = {"weights": "w", "cluster": "unit", **FEW}
    with pytest.warns(DroppedRowsWarning, match="Dropped 1 row of 60.*: 7"):
        fit = bsdb(X, y, missing="mean", **options)
    assert_same_fit(fit, bsdb(filled(X.drop(7)), y.drop(7), **options))


def test_a_formulas_variables_are_filled_once_computed_and_before_they_are_multiplied(gappy):
    X, y = gappy
    data = X[["g0", "g1"]].assign(y=y)
    by_hand = filled(data.assign(e=np.exp(data["g0"])))
    fit, expected = bsdb("y ~ exp(g0) * g1", data, missing="mean"), bsdb("y ~ e * g1", by_hand)
    np.testing.assert_allclose(fit.params, expected.params)
    np.testing.assert_allclose(fit.bse, expected.bse)


def test_every_function_that_takes_the_option_fills(gappy):
    X, y = gappy
    np.testing.assert_allclose(scaled_lasso(X, y, missing="mean").params, scaled_lasso(filled(X), y).params)
    runs = [check_coverage(x, y, replications=2, seed=1, missing="mean", **FEW) for x in (X, filled(X))]
    pd.testing.assert_frame_equal(*runs)
    with pytest.warns(DroppedRowsWarning):
        whole, cut = bsdb_many(X, pd.DataFrame({"a": y, "b": y.mask(y.index == 3)}), missing="mean", **FEW)
    assert_same_fit(whole, bsdb(filled(X), y, **FEW))
    assert_same_fit(cut, bsdb(filled(X.drop(3)), y.drop(3), **FEW))


def test_a_constant_column_stays_constant(gappy):
    X, y = gappy
    with pytest.warns(ConstantColumnWarning, match="'g9'"):
        bsdb(X.assign(g9=np.where(X.index < 5, np.nan, 0.1)), y, missing="mean", **FEW)


@pytest.mark.filterwarnings("ignore::bsdb_glmnet.DroppedRowsWarning")
def test_what_has_no_mean_is_refused(gappy):
    X, y = gappy
    with pytest.raises(InputError, match="only missing values in column 'g9'"):
        bsdb(X.assign(g9=np.nan), y, missing="mean")
    with pytest.raises(InputError, match="fitted have only missing values in column 'g9'"):
        bsdb(X.assign(g9=y[:2]), y.mask(y.index < 2), missing="mean")
    with pytest.raises(InputError, match=r"A category has no mean.*allele counts"):
        bsdb(X.map(lambda value: "AB"[value > 0], na_action="ignore"), y, missing="mean")


def test_the_error_offers_means_only_where_they_would_help(gappy):
    X, y = gappy
    for missing, table in (("raise", X), ("drop", X), ("raise", X[["g0", "g1"]])):
        with pytest.raises(InputError, match='missing="mean" fills'):
            bsdb(table, y, missing=missing)
    whole = filled(X)
    for table, response in ((whole, y[:59].reindex(y.index)), (whole.assign(site=["a", "b", None] * 20), y)):
        with pytest.raises(InputError, match="A missing value") as caught:
            bsdb(table, response)
        assert "mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("likeness", "effect", "targets", "warned"),
    [(0.95, 2, None, True), (0.95, 2, ["near"], True), (0.95, 2, ["cause"], True), (0.95, 2, ["g3"], False),
     (0.95, 0, None, False), (0, 1, None, False)],
)  # fmt: skip
def test_a_caution_where_a_neighbour_can_take_up_what_a_filled_column_loses(likeness, effect, targets, warned):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((200, 120))).add_prefix("g").rename(columns={"g0": "cause"})
    X["near"] = likeness * X["cause"] + np.sqrt(1 - likeness**2) * rng.standard_normal(200)
    y = effect * X["cause"] + rng.standard_normal(200)
    X.loc[:19, "cause"] = np.nan
    messages = " ".join(bsdb(X, y, missing="mean", tuning="adaptive", targets=targets).diagnostics.messages)
    assert ("'near' can take up the effect that 'cause' loses in its filled rows, which are 10%" in messages) == warned
    assert ("Filling gaps" in messages) == warned


def test_an_interaction_is_filled_wherever_one_of_its_variables_is(gappy):
    X, y = gappy
    data = filled(X).assign(y=y, a=y.mask(y.index < 6) ** 2, b=y.mask(y.index >= 48) ** 3, site=list("uvw") * 20)
    terms = bsdb("y ~ g0 + a * b + site + site:a", data, missing="mean")._joint.terms
    shares = dict(zip(terms.names, terms.encoding.filled_shares(), strict=True))
    expected = {"g0": 0, "a": 0.1, "b": 0.2, "sitev": 0, "sitew": 0, "a:b": 0.28, "a:sitev": 0.1, "a:sitew": 0.1}
    assert shares == pytest.approx(expected)
