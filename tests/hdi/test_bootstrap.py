"""boot_lasso_proj in Python. R's tests hold it to hdi's recorded numbers."""

import numpy as np
import pytest

from bsdb_glmnet import ConstantColumnWarning, InputError, ReliabilityWarning, boot_lasso_proj, lasso_proj
from bsdb_glmnet.hdi.fitting import descent, quick_choice, refits
from bsdb_glmnet.hdi.fitting.homotopy import fold_path
from bsdb_glmnet.lasso.cross_validation import cross_validate, draw_folds
from bsdb_glmnet.lasso.glmnet import default_path
from bsdb_glmnet.parallel import Runner
from tests.helpers import assert_same_fit, random_problem

QUICK = {"lam_node": 0.1, "boot_shortcut": True, "seed": 1}


@pytest.fixture(scope="module")
def narrow():
    return random_problem(p=8)


@pytest.fixture(scope="module")
def fit(narrow):
    return boot_lasso_proj(*narrow, B=199, **QUICK)


def test_all_but_the_estimates_follow_from_the_draws(narrow, fit):
    assert_same_fit(fit, lasso_proj(*narrow, lam_node=0.1, seed=1))
    table, errors = fit.to_frame(0.1).set_index("term"), fit.bootdist
    below = errors.le(fit.params, axis=0).sum(axis=1)
    np.testing.assert_allclose(table["p_value"], (2 * np.minimum(below, 199 - below) + 1) / 200)
    largest = fit.bootdist_null.div(fit.bse, axis=0).abs().max()
    np.testing.assert_allclose(table["p_adjusted"], [((largest >= abs(t)).sum() + 1) / 200 for t in fit.tvalues])
    np.testing.assert_allclose(table["conf_low"], fit.params - errors.quantile(0.95, axis=1))
    half = fit.conf_int(0.1, simultaneous=True)["conf_high"] - fit.params
    assert errors.abs().le(half * (1 + 1e-12), axis=0).all().mean() == pytest.approx(0.9, abs=0.01)
    assert "boot.lasso.proj" in str(fit)
    assert "residual bootstrap of 199 draws" in str(fit)


def test_the_plot_shows_the_bootstraps_pvalues(fit):
    points = np.concatenate([each.get_offsets() for each in fit.plot("pvalues").collections])
    np.testing.assert_allclose(points[points[:, 0].argsort(), 1], -np.log10(fit.pvalues))


def test_workers_do_not_change_the_draws(narrow):
    one, two = (boot_lasso_proj(*narrow, B=12, lam_node=0.1, wild=True, seed=2, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(one.bootdist, two.bootdist)


def test_a_constant_column_changes_no_other(narrow, fit):
    with pytest.warns(ConstantColumnWarning):
        table = boot_lasso_proj(narrow[0].assign(one=1.0), narrow[1], B=199, **QUICK).to_frame().set_index("term")
    assert table.loc["one"].isna().all()
    np.testing.assert_allclose(table.drop("one"), fit.to_frame().set_index("term"))


def test_coarse_pvalues_are_not_adjusted_in_silence(narrow):
    with pytest.warns(ReliabilityWarning, match="too coarse"):
        fit = boot_lasso_proj(*narrow, B=19, multiplecorr_method="holm", **QUICK)
    with pytest.raises(InputError, match="no draws under the null"):
        fit.to_frame(adjust="wy")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"B": 1}, "at least 2"),
        ({"betainit": np.zeros(8), "sigma": 1}, "must name it"),
        ({"family": "binomial"}, "only"),
    ],
)
def test_bad_arguments(narrow, options, message):
    with pytest.raises(InputError, match=message):
        boot_lasso_proj(*narrow, **options)


def test_the_exact_path_is_that_of_lars():
    from sklearn.linear_model import LassoLars

    X, y = (part.to_numpy(copy=True, dtype=float) for part in random_problem(3, n=40, p=110))
    lams, predicted = fold_path(np.ascontiguousarray(X), y, np.arange(33), np.arange(33, 40))
    scaled = (X - X[:33].mean(axis=0)) / X[:33].std(axis=0)
    np.testing.assert_allclose(lams[:80], default_path(X[:33].T.copy(), y[:33]).lams[:80], rtol=1e-5)
    for i in (0, 10, 50, len(lams) - 1):
        expected = LassoLars(lams[i]).fit(scaled[:33], y[:33]).predict(scaled[33:])
        np.testing.assert_allclose(predicted[:, i], expected, atol=1e-3)


@pytest.mark.parametrize("rare", [False, True])
def test_the_quick_choice_is_that_of_glmnets_whole_paths(rare):
    """Rare variants tie within folds, where only glmnet can say what glmnet does."""
    rng = np.random.default_rng(5)
    columns = rng.binomial(1, 0.06, (110, 30)) + np.eye(30)[np.arange(110) % 30] if rare else rng.normal(size=(110, 30))
    responses = 1e3 * (2 * columns[0] - columns[1] + 0.7 * rng.standard_normal((50, 30)))
    folds = np.array([draw_folds(30, rng) for _ in range(100)])
    assert quick_choice.is_worthwhile(columns, len(responses))
    queue = refits.FoldQueue(folds)
    fits = refits.by_cross_validation(columns, responses, queue, Runner(1), "")
    assert queue.used == 50
    expected = [cross_validate(columns, *pair).one_standard_error() for pair in zip(responses, folds, strict=False)]
    np.testing.assert_allclose([fit.lam for fit in fits], expected, rtol=1e-9)


@pytest.mark.parametrize(("p", "given"), [(130, False), (130, True), (520, False), (520, True)])
def test_the_descent_stops_where_glmnet_stops(p, given, monkeypatch):
    """On both sides of the size at which glmnet changes its algorithm. The exact path is about 1e-3 away."""
    columns = random_problem(1, n=37, p=p)[0].to_numpy().T.copy()
    columns[7] = 0.1
    arguments = (columns, columns[3] + 5, np.geomspace(0.9, 0.005, 60) if given else None)
    theirs = default_path(*arguments, without=3)
    monkeypatch.setattr(descent.glmnet, "default_path", None)
    ours = descent.like_glmnet(*arguments, without=3)
    np.testing.assert_allclose(ours.lams, theirs.lams, rtol=1e-10)
    np.testing.assert_allclose(ours.predict(columns), theirs.predict(columns), atol=1e-9)
