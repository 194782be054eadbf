"""Cases in which options meet each other, or meet awkward columns."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import fisher_exact

from bsdb_glmnet import CollinearityWarning, bsdb
from tests.helpers import assert_same_fit, read_sample, riboflavin_file

ERRORS = {"plain": {}, "robust": {"robust": True}, "cluster": {"cluster": np.arange(600) // 10}}


def says(fit, words):
    return any(words in message for message in fit.diagnostics.messages)


@pytest.mark.parametrize("errors", ERRORS)
def test_no_event_among_a_few_exposed_rows_is_no_more_evidence_than_by_fishers_test(errors):
    i = np.arange(600)
    fit = bsdb(1.0 * (i % 20 == 0)[:, None], i % 20 == 7, family="binomial", **ERRORS[errors])
    assert fit.params.iloc[0] == pytest.approx(np.log(0.5 / 30.5 / (30.5 / 540.5)))
    assert fisher_exact([[0, 30], [30, 540]]).pvalue <= fit.pvalues.iloc[0] < 0.6


def rare_markers(seed):
    rng = np.random.default_rng(seed)
    return np.hstack([rng.random((600, 40)) < 0.05, rng.standard_normal((600, 20))]), 1.0 * (rng.random(600) < 0.08)


@pytest.mark.parametrize("errors", ["robust", "cluster"])
def test_rare_markers_give_few_false_findings_with_a_sandwich(errors):
    fits = (bsdb(*rare_markers(seed), family="binomial", **ERRORS[errors]) for seed in range(20))
    assert sum(fit.to_frame()["p_adjusted"].min() <= 0.05 for fit in fits) <= 3


@pytest.mark.filterwarnings("ignore::bsdb_glmnet.BinaryResponseWarning")
def test_the_linear_model_of_such_outcomes_warns_of_its_false_findings():
    fits = [bsdb(*rare_markers(seed), robust=True) for seed in range(10)]
    false = [fit for fit in fits if fit.to_frame()["p_adjusted"].min() <= 0.05]
    assert false
    assert all(says(fit, "no extreme value") for fit in false)


def panel(seed, numeric=False):
    """Half of the units have a higher baseline, and are treated late, to no effect."""
    rng, unit, period = np.random.default_rng(seed), np.arange(40).repeat(6), np.tile(np.arange(6), 40)
    X = pd.DataFrame(rng.standard_normal((240, 250))).add_prefix("v")
    X = X.assign(treated=1.0 * ((unit < 20) & (period >= 3)), period=pd.Categorical(period))
    X = X.join(pd.get_dummies(unit, prefix="u", drop_first=True)) if numeric else X.assign(unit=pd.Categorical(unit))
    return X, rng.normal(3.0 * (unit < 20)), unit


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize(
    ("family", "tuning"), [("gaussian", "paper"), ("gaussian", "adaptive"), ("poisson", "adaptive")]
)
def test_the_dummies_of_the_clusters_stay_in_the_model(family, tuning, numeric):
    X, y, unit = panel(0, numeric)
    y = np.random.default_rng(0).poisson(np.exp(1.0 + (unit < 20))) if family == "poisson" else y
    fit = bsdb(X, y, cluster=unit, targets="treated", family=family, tuning=tuning)
    assert sum(name.startswith("u") for name in fit.support) == 39
    assert abs(fit.params["treated"]) < 3 * fit.bse["treated"] < 1.2


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_more_cluster_level_columns_than_clusters_give_what_the_clusters_means_do(tuning):
    rng, cluster = np.random.default_rng(0), np.arange(60).repeat(5)
    X = rng.standard_normal((60, 100))
    y = rng.normal(rng.normal(X[:, 0] - X[:, 1], 0.7)[cluster])
    fit = bsdb(X[cluster], y, cluster=cluster, tuning=tuning, targets=range(10))
    means = bsdb(X, y.reshape(60, 5).mean(axis=1), tuning=tuning, targets=range(10))
    assert (abs(fit.params - means.params) < 1.5 * means.bse).all()
    assert np.median(fit.bse / means.bse) == pytest.approx(1, abs=0.3)
    with pytest.warns(CollinearityWarning):
        assert bsdb(X[cluster], y, cluster=cluster, lam_node=0, targets=[0]).params.isna().all()


@pytest.mark.parametrize(("spread", "warns"), [(0.5, False), (2.0, True)])
def test_uneven_sampling_weights_give_a_warning(spread, warns):
    rng = np.random.default_rng(0)
    X, weights = rng.standard_normal((200, 251)), rng.lognormal(0, spread, 200)
    fit = bsdb(X, rng.normal(X[:, 0]), weights=weights, robust=True, targets=[0], tuning="adaptive")
    assert says(fit, f"count as only {weights.sum() ** 2 / (weights @ weights):.0f} effective") == warns


def treatment(seed, factor, **options):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((200, 30))
    X[:, 0] = np.arange(200) < 40
    return bsdb(X, rng.normal(X[:, 0] + 0.3 * X[:, 1], factor ** X[:, 0]), tuning="adaptive", **options)


def test_unequal_noise_is_seen_and_its_remedy_silences_the_warning():
    assert sum(says(treatment(seed, 2.0), "noise is larger in the rows that carry") for seed in range(20)) >= 14
    assert sum(says(treatment(seed, 1.0), "noise is larger") for seed in range(40)) <= 4
    assert says(treatment(0, 3.0), "'x1' is")
    assert not treatment(0, 3.0, robust=True).diagnostics.messages


def test_many_small_effects_are_named_and_their_shrinkage_is_undone():
    def fitted(seed, small):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((400, 120))
        y = rng.random(400) < expit(1.5 * X[:, 0] + small * X[:, 1:] @ rng.choice([-1, 1], 119))
        return bsdb(X, y, family="binomial", targets=[0])

    dense = [fitted(seed, 0.2) for seed in range(12)]
    assert sum(says(fit, "too small to select") for fit in dense) >= 10
    assert np.mean([fit.params.iloc[0] for fit in dense]) == pytest.approx(1.5, abs=0.25)
    assert sum(says(fitted(seed, 0.0), "too small to select") for seed in range(12)) <= 2


def test_a_sample_of_real_dna_converges():
    X, y = read_sample(riboflavin_file("populations", "dna_no_convergence.csv.gz"))
    assert np.isfinite(bsdb(X, y, family="binomial").conf_int()).all(axis=None)


def test_a_column_that_no_risk_set_sees_has_no_estimate():
    rng = np.random.default_rng(0)
    X, time = rng.standard_normal((80, 4)), np.arange(80.0)
    X[:, 3] = time < 3
    y = np.column_stack([time, time >= 5])
    with pytest.warns(CollinearityWarning, match="x4"):
        fit = bsdb(X, y, family="cox", lam=0, lam_node=0)
    assert_same_fit(fit, bsdb(X[5:, :3], y[5:], family="cox", lam=0, lam_node=0))
    assert np.isnan(fit.params["x4"])
