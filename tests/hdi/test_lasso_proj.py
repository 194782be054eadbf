"""Against recorded runs of hdi, and against hdi itself where it is installed."""

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import InputError, ReliabilityWarning, lasso_proj
from bsdb_glmnet.hdi.fitting import lambda_search, nodewise
from bsdb_glmnet.parallel import Runner
from tests.helpers import DATA, ROOT, assert_same_fit, execute, random_problem, recorded_run


@pytest.mark.parametrize("name", ["default", "narrow", "raw_scale", "scaled_robust", "znz"])
def test_recorded_runs_from_their_folds_alone(toeplitz, name):
    run, expected = recorded_run(f"toeplitz_{name}")
    options = {key.replace(".", "_").lower(): value for key, value in dict(run["arguments"]).items()}
    options.pop("suppress_grouptesting", None)
    X, y = toeplitz[0].iloc[:, : run["first_columns"]], toeplitz[1]
    fit = lasso_proj(X, y, foldid=[f"fold {k}" for k in run["foldid"]], node_foldid=run["node_foldid"], **options)
    assert fit.lam_node.iloc[0] == pytest.approx(run["lam_node"], rel=1e-9)
    assert run["lam"] is None or fit.lam == pytest.approx(run["lam"], rel=1e-9)
    assert fit.sigma == pytest.approx(run["sigmahat"], rel=0.005)
    np.testing.assert_allclose((fit.params - expected["bhat"]) / expected["se"], 0, atol=0.02)
    np.testing.assert_allclose(fit.bse, expected["se"], rtol=0.005)
    np.testing.assert_allclose(fit.to_frame()["p_adjusted"], expected["pval.corr"], atol=0.005)


def test_with_hdis_parts_the_numbers_are_hdis(toeplitz):
    run, expected = recorded_run("toeplitz_default")
    X, y = toeplitz
    Z = pd.read_csv(DATA / "hdi" / "toeplitz_default.Z.csv").to_numpy()
    fit = lasso_proj(X, y, Z=Z, betainit=expected["betahat"] * X.std(), sigma=run["sigmahat"])
    table = fit.to_frame()[["estimate", "std_error", "p_value", "p_adjusted", "conf_low", "conf_high"]]
    np.testing.assert_allclose(table, expected[["bhat", "se", "pval", "pval.corr", "lower", "upper"]], rtol=1e-8)
    np.testing.assert_allclose(lasso_proj(X, y, lam_node=run["lam_node"], seed=0).Z, Z, atol=1e-8)


def test_scores_can_be_reused_in_any_column_order(problem):
    fit = lasso_proj(*problem, lam_node=0.2, seed=1)
    assert_same_fit(lasso_proj(*problem, Z=fit.Z.iloc[:, ::-1], seed=1), fit)


@pytest.mark.parametrize(("seed", "likely"), [(0, 2.0), (1, 2.0), (2, 0.0)])
def test_the_race_finds_the_winner_of_the_full_cross_validation(monkeypatch, seed, likely):
    X = random_problem(seed, n=30, p=120)[0]
    columns = np.ascontiguousarray(((X - X.mean()) / X.std()).to_numpy().T)
    arguments = (columns, np.arange(30) % 10, np.geomspace(0.8, 0.01, 40), Runner(1))
    expected = lambda_search.least_error(*arguments)
    monkeypatch.setattr(lambda_search, "_PILOT", 16)
    monkeypatch.setattr(lambda_search, "_LIKELY", likely)
    assert lambda_search.least_error(*arguments) == expected


def test_paths_too_large_to_keep_are_fitted_again(monkeypatch):
    X, y = random_problem(p=8)
    kept = lasso_proj(X, y, seed=0)
    monkeypatch.setattr(nodewise, "_KEPT_PATH_BYTES", 0)
    assert_same_fit(lasso_proj(X, y, seed=0), kept)


def test_a_near_tie_is_left_to_glmnet():
    exact = np.tile([1.0, 1.00001, 2.0], (400, 1))
    by_glmnet = exact + np.random.default_rng(0).normal([1e-4, 0, 0], 1e-3, exact.shape)
    assert lambda_search._clear_winner(exact, by_glmnet[:20]) is None
    assert lambda_search._clear_winner(exact, by_glmnet) == by_glmnet.mean(axis=0).argmin()
    assert lambda_search._clear_winner(exact + np.array([0.01, 0, 0]), by_glmnet[:20] + np.array([0.01, 0, 0])) == 1


def test_wy_is_single_step(problem):
    fit = lasso_proj(*problem, multiplecorr_method="WY", lam_node=0.2, seed=0)
    third = fit.tvalues.abs().nlargest(3).index[-1]
    level = fit.to_frame().set_index("term").loc[third, "p_adjusted"]
    assert np.abs(fit.conf_int(level, simultaneous=True).loc[third]).min() < 0.01 * fit.bse[third]


@pytest.mark.parametrize("lam", [0.01, 1e-4])
def test_a_given_lambda_holds_below_the_end_of_glmnets_path(lam):
    from sklearn.linear_model import LassoLars

    X, y = random_problem(n=40, p=50)
    fit = lasso_proj(X, y, standardize=False, lam=lam, lam_node=lam / 10, sigma=1.0)
    scaled = (X - X.mean()) / X.std(ddof=0)
    np.testing.assert_allclose(fit.lasso_params * X.std(ddof=0), LassoLars(lam).fit(scaled, y).coef_, atol=1e-7)
    others = scaled.drop(columns="g3")
    np.testing.assert_allclose(
        fit.Z["g3"], X["g3"] - LassoLars(lam / 10).fit(others, X["g3"]).predict(others), atol=1e-7
    )


def test_the_residuals_are_those_behind_hdis_sigma():
    X, y = random_problem(p=8)
    fit = lasso_proj(X + 3, y + 7, seed=0)
    assert (fit.resid**2).sum() / (50 - len(fit.support) - 1) == pytest.approx(fit.sigma**2)


def test_repeated_names_go_by_position():
    X, y = random_problem(p=4)
    fit = lasso_proj(X.set_axis(["a", "a", "a.1", "a"], axis=1), y, seed=0)
    assert fit.params.index.tolist() == ["a", "a.2", "a.1", "a.3"]
    np.testing.assert_array_equal(fit.params, lasso_proj(X, y, seed=0).params)


def test_n_sets_the_resolution_of_simulated_pvalues(problem):
    noise = np.random.default_rng(1).standard_normal(50)
    fit = lasso_proj(problem[0], noise, multiplecorr_method="WY", N=1499, lam_node=0.2, seed=0)
    counts = 1500 * fit.to_frame().query("p_adjusted > 0.5")["p_adjusted"]
    assert counts.nunique() > 5
    np.testing.assert_allclose(counts, counts.round())


def test_the_other_label_as_the_event_changes_only_the_signs():
    X, y = random_problem(p=8)
    ill, well = (lasso_proj(X, np.where(y > 0, "ill", other), family="binomial", seed=0) for other in ("fit", "well"))
    assert (ill.event, well.event, ill.sigma) == ("ill", "well", 1)
    np.testing.assert_allclose(ill.params, -well.params, rtol=1e-6)
    assert ill.params["g0"] > 0


def test_few_events_are_announced_or_refused():
    X = random_problem(p=4)[0]
    with pytest.warns(ReliabilityWarning, match="only 6 rows"):
        assert np.isfinite(lasso_proj(X, X["g0"].rank() <= 6, family="binomial", seed=0).params).all()
    with pytest.raises(InputError, match="only 2 rows"):
        lasso_proj(X, np.arange(50) < 2, family="binomial", seed=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "poisson"}, "binomial"),
        ({"family": "binomial"}, "needs two"),
        ({"family_foldid": [1, 2, 3, 4, 5] * 10}, "applies only"),
        ({"N": 0}, "at least 1"),
        ({"betainit": np.zeros(70)}, "needs sigma"),
        ({"betainit": np.zeros(3), "sigma": 1}, "shape"),
        ({"betainit": "ridge"}, "cv lasso"),
        ({"Z": np.ones((50, 3))}, "shape"),
        ({"Z": np.ones((50, 70))}, "orthogonal"),
        ({"foldid": [1, 2] * 25}, "at least 3"),
        ({"node_foldid": [1, 2, 3]}, "each of the 50 rows"),
        ({"multiplecorr_method": "x"}, "holm"),
        ({"lam_node": 0.1, "do_znz": True}, "cannot be combined"),
    ],
)
def test_bad_arguments(problem, options, message):
    with pytest.raises(InputError, match=message):
        lasso_proj(*problem, **options)


@pytest.mark.hdi
def test_a_script_gives_the_same_answer_as_with_live_hdi(r_environment):
    done = execute("Rscript", ROOT / "tests" / "hdi" / "live.R", env=r_environment)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("same") == 9


@pytest.mark.hdi
def test_a_generated_grid_gives_the_same_answers_as_live_hdi(r_environment):
    done = execute("Rscript", ROOT / "tests" / "hdi" / "grid.R", 1, 6, env=r_environment)
    assert done.stdout.count(" same ") == 6, done.stdout + done.stderr
