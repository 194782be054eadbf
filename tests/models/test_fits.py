"""The penalised fits of the likelihoods, their size, and rare markers."""

import tracemalloc

import numpy as np
import pytest
from scipy.special import expit

from bsdb_glmnet import bsdb
from bsdb_glmnet.lasso import glmnet
from tests.models.study import LIKELIHOODS, MODELS, for_models, predictors, study


def efron_gradient(eta, time, status, strata):
    """Of the log partial likelihood, one event at a time."""
    gradient, risk = status.astype(float), np.exp(eta)
    for stratum, moment in {*zip(strata[status > 0], time[status > 0], strict=True)}:
        at_risk = (strata == stratum) & (time >= moment)
        tied = at_risk & (time == moment) & (status > 0)
        for share in np.arange(tied.sum()) / tied.sum():
            weights = risk * (at_risk - share * tied)
            gradient -= weights / weights.sum()
    return gradient


GRADIENTS = {
    "logistic": lambda eta, d: d["ill"] - expit(eta),
    "grouped": lambda eta, d: d["wins"] - d["trials"] * expit(eta),
    "poisson": lambda eta, d: d["count"] - np.exp(eta),
    "matched": lambda eta, d: efron_gradient(eta, np.ones(len(eta)), d["case"], d["set"]),
    "cox": lambda eta, d: efron_gradient(eta, d["time"], d["status"], d["site"]),
}


@pytest.mark.parametrize("name", GRADIENTS)
def test_the_lasso_starts_from_glmnets_path_and_ends_optimal(name, monkeypatch):
    data, lam, paths = study(p=220), {"poisson": 0.25, "grouped": 0.14}.get(name, 0.06), []
    X, offset, own = predictors(data), data["years"] / 4, glmnet._likelihood_path
    monkeypatch.setattr(glmnet, "_likelihood_path", lambda *given: paths.append(own(*given)) or paths[-1])
    strata = {"strata": data["site"]} if name == "cox" else {}
    fit = MODELS[name].fit(data, lam=lam, offset=offset, targets=["x0"], controls=["x1"], **strata)

    coef, sizes = fit.lasso_params.to_numpy(), X.std(ddof=0).to_numpy()
    eta = (fit.lasso_intercept + X @ coef + offset).to_numpy()
    gradient = GRADIENTS[name](eta, {key: column.to_numpy() for key, column in data.items()})
    products, bounds = gradient @ X.to_numpy() / sizes / len(X), lam * (X.columns != "x1")
    assert np.count_nonzero(coef) > 5
    assert abs(gradient.mean()) < 1e-7
    np.testing.assert_allclose(products[coef != 0], (bounds * np.sign(coef))[coef != 0], atol=1e-7)
    assert (np.abs(products) <= bounds + 1e-7).all()

    [path] = paths
    start = np.zeros(len(coef))
    start[path.used] = path.coef[-1]
    np.testing.assert_allclose(start, coef * sizes, atol=0.01)


@for_models(*LIKELIHOODS)
def test_separation_is_reported_only_where_it_is(model):
    data = study()
    assert "separate" not in str(model.fit(data, data[["x0"]]).diagnostics)
    outcome = "status" if model.family == "cox" else np.ravel(model.columns)[0]
    assert "separate" in str(model.fit(data, data[["x0"]].assign(none=data[outcome] == 0), lam=0).diagnostics)


def test_a_cox_fit_of_many_rows_holds_no_square_matrix():
    n, rng = 20_000, np.random.default_rng(0)
    X = rng.standard_normal((n, 4))
    y = np.column_stack([rng.exponential(np.exp(-0.5 * X[:, 0])).round(2), rng.random(n) < 0.7])
    bsdb(X[:200], y[:200], family="cox", robust=True)  # what is compiled or imported does not count
    tracemalloc.start()
    try:
        fit = bsdb(X, y, family="cox", robust=True, n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n * n / 8  # not even of single bits
    assert abs(fit.params["x1"] - 0.5) < 4 * fit.bse["x1"] < 0.05


@pytest.mark.parametrize("errors", ["plain", "robust", "cluster"])
@for_models(*LIKELIHOODS)
def test_a_rare_marker_without_events_is_finite_and_no_finding(model, errors):
    data = study(n=400, p=12)
    outcome = "status" if model.family == "cox" else np.ravel(model.columns)[0]
    # Carriers of whom few events are expected: they are at low risk, or leave the study early.
    unlikely = data["time"] if model.family == "cox" else data["x0"]
    carriers = unlikely[data[outcome] == 0].nsmallest(4).index
    X = predictors(data).assign(marker=data.index.isin(carriers).astype(float))
    options = {"plain": {}, "robust": {"robust": True}, "cluster": {"cluster": data.index // 8}}[errors]
    row = model.fit(data, X, **options).to_frame().set_index("term").loc["marker"]
    assert np.isfinite(row).all()
    assert abs(row["estimate"]) < 5
    assert row["p_value"] > 0.05
