"""glmnet's logistic path, and paths on which no column can enter."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.linalg import hadamard
from scipy.special import expit

from bsdb_glmnet import BSDBWarning, bsdb, lasso_proj
from bsdb_glmnet.lasso.cross_validation import cross_validate
from bsdb_glmnet.lasso.glmnet import default_path, logistic_path


@pytest.fixture
def cases():
    rng = np.random.default_rng(0)
    columns = rng.standard_normal((30, 120)) * rng.uniform(0.5, 2, (30, 1)) + 0.3
    return columns, (rng.random(120) < expit(columns[0] - columns[1] - 0.5)).astype(float)


def test_logistic_routine_matches_the_public_class(cases):
    from glmnet import LogNet

    columns, y = cases
    theirs = LogNet(standardize=False).fit(columns.T.copy(), y.astype(int))
    ours = logistic_path(columns, y)
    np.testing.assert_allclose(ours.lams, theirs.lambda_values_, rtol=1e-9)
    np.testing.assert_allclose(ours.dense(30), theirs.coefs_, atol=1e-9)
    np.testing.assert_allclose(ours.intercepts, theirs.intercepts_, atol=1e-9)


@pytest.mark.parametrize("intercept", [True, False])
def test_logistic_solutions_are_optimal_for_the_given_factors(cases, intercept):
    columns, y = cases
    factors, lams = np.repeat([0.0, 1.0, 2.0], [3, 20, 7]), np.array([0.1, 0.03, 0.01])
    given = columns.copy(), y.copy(), lams.copy(), factors.copy()
    path = logistic_path(*given[:3], factors=given[3], intercept=intercept, threshold=1e-15)
    assert all(map(np.array_equal, given, (columns, y, lams, factors)))
    residuals, coef = y - expit(path.predict(columns)), path.dense(30)
    gradient, bound = residuals @ columns.T / len(y), np.outer(lams, factors)
    assert (np.abs(gradient) <= bound + 1e-6).all()
    np.testing.assert_allclose(gradient[coef != 0], (bound * np.sign(coef))[coef != 0], atol=1e-6)
    np.testing.assert_allclose(residuals.mean(axis=1) if intercept else path.intercepts, 0, atol=1e-6)


def test_with_nothing_penalised_it_is_maximum_likelihood(cases):
    columns, y = cases[0][:4], cases[1]
    path = logistic_path(columns, y, np.array([0.5]), factors=np.zeros(4), threshold=1e-15)
    expected = sm.Logit(y, sm.add_constant(columns.T)).fit(disp=0).params
    np.testing.assert_allclose([*path.intercepts, *path.dense(4)[0]], expected, atol=1e-6)


@pytest.mark.parametrize("free", [0, 1])
def test_separation_gives_the_part_of_the_path_that_was_reached(cases, free):
    columns, lams = cases[0], np.array([0.2, 0.02, 1e-4, 1e-9, 0.0])
    path = logistic_path(columns, 1.0 * (columns[0] > 0), lams, factors=1.0 * (np.arange(30) >= free), passes=300)
    assert 1 - free <= len(path.lams) < 5
    np.testing.assert_array_equal(path.lams, lams[: len(path.lams)])
    assert np.isfinite(path.predict(columns)).all()


def test_constant_columns_give_the_null_path():
    columns, y = np.ones((3, 8)), np.array([1.0, 0, 0, 0] * 2)
    np.testing.assert_allclose(default_path(columns, y).predict(columns), 0.25)
    np.testing.assert_allclose(expit(logistic_path(columns, y, np.array([0.2, 0.1])).predict(columns)), 0.25)


def test_a_fold_with_only_constant_columns_predicts_its_mean():
    columns, y, folds = np.eye(12)[[0, 3]], np.arange(12.0) ** 2, np.arange(12) % 3
    first = cross_validate(columns, y, folds).error
    assert np.isfinite(first).all()
    held = folds == 0
    np.testing.assert_allclose(default_path(columns[:, ~held], y[~held]).predict(columns), y[~held].mean())


@pytest.mark.parametrize("do_znz", [False, True])
def test_lasso_proj_on_an_orthogonal_design_is_least_squares(do_znz):
    X = hadamard(16)[:, 1:7].astype(float)
    y = 2 * X[:, 0] + np.random.default_rng(0).standard_normal(16)
    np.testing.assert_allclose(lasso_proj(X, y, do_znz=do_znz, seed=0).params, X.T @ y / 16, atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_cross_validation_with_a_control_and_a_column_of_one_row(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.standard_normal(30), np.eye(30)[4]])
    y = X[:, 0] + rng.standard_normal(30)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BSDBWarning)
        fit = bsdb(X, y, tuning="cv", controls=[0], seed=seed)
    assert fit.params.iloc[1] == pytest.approx(sm.OLS(y, sm.add_constant(X)).fit().params[2])
