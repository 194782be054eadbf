"""The check of the default tuning, and the other signs of trouble."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from bsdb_glmnet import ReliabilityWarning, bsdb, simulate_design
from tests.helpers import TOEPLITZ, assert_same_fit


def warnings_of(*data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = bsdb(*data, **options)
    return fit, [str(each.message) for each in caught if each.category is ReliabilityWarning]


def confounded(seed):
    rng = np.random.default_rng(seed)
    W = rng.standard_normal((200, 50))
    total = W[:, :10].sum(axis=1)
    return np.column_stack([0.5 * total + rng.standard_normal(200), W]), rng.normal(0.15 * total)


def test_one_warning_gives_both_estimates_and_then_the_remedy(toeplitz):
    fit, (warning,) = warnings_of(*toeplitz)
    second = bsdb(*toeplitz, tuning="adaptive", targets=["x3"]).params["x3"]
    assert warning.startswith("A second opinion")
    assert warning.endswith('. Use tuning="adaptive".')
    assert f"'x3' ({fit.params['x3']:.3g} against {second:.3g})" in warning
    assert len(warning) < 200
    marks = fit.summary(top=None).table.set_index("term")["check"]
    assert marks["x3"] == "unconfirmed"
    assert set(marks[marks != ""].index) == {each.term for each in fit.diagnostics.unconfirmed}


def test_it_changes_no_number_and_can_be_turned_off(toeplitz):
    unchecked = bsdb(*toeplitz, second_opinion=False)
    assert_same_fit(bsdb(*toeplitz), unchecked, tolerance=1e-12)
    assert (unchecked.diagnostics.second_opinion, unchecked.diagnostics.unconfirmed) == (None, ())


def test_the_json_carries_the_verdict(shell, toeplitz):
    diagnostics = json.loads(shell("fit", TOEPLITZ, "--response", "y", "--format", "json").out)["fits"][0][
        "diagnostics"
    ]
    expected = bsdb(*toeplitz, tuning="adaptive", targets=["x3"])
    assert diagnostics["second_opinion"] == "adaptive"
    assert diagnostics["unconfirmed"][0]["term"] == "x3"
    assert diagnostics["unconfirmed"][0]["second_estimate"] == pytest.approx(expected.params["x3"])


@pytest.mark.parametrize("seed", range(5))
def test_least_squares_judges_where_the_rows_allow(seed):
    X, y = confounded(seed)
    fit = bsdb(X, y, targets=[0])
    low, high = fit.conf_int().iloc[0]
    assert low <= 0 <= high or fit.diagnostics.unconfirmed
    assert fit.diagnostics.second_opinion == "least squares"
    for each in fit.diagnostics.unconfirmed:
        assert each.second_estimate == pytest.approx(sm.OLS(y, sm.add_constant(X)).fit().params[1])


def test_an_easy_design_seldom_warns():
    samples = [simulate_design("identity", 4, 1, seed=seed) for seed in range(30)]
    assert sum(bool(warnings_of(each.X, each.y)[1]) for each in samples) <= 3


def test_exact_least_squares_gets_no_warning():
    assert warnings_of(*confounded(0), lam=0, lam_node=0)[1] == []


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_skewed_noise_on_sparse_columns_points_to_robust(tuning):
    rng = np.random.default_rng(0)
    X, y = rng.lognormal(0, 1.5, (60, 150)) * (rng.random((60, 150)) < 0.25), rng.lognormal(0, 1, 60)
    assert "robust=True" in "".join(warnings_of(X, y, tuning=tuning)[1])
    assert "robust=True" not in "".join(warnings_of(X, y, tuning=tuning, robust=True)[1])


def test_one_small_column_is_named_without_standardising():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((150, 200))).add_prefix("v")
    y = rng.normal(X["v1"])
    X["v1"] /= 100
    assert "'v1' has a root mean square of 0.0" in warnings_of(X, y, standardize=False, targets=[0])[1][0]
