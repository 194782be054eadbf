"""Short seeded simulations. benchmarks/ has the long ones.

Each bound is the claim less about three Monte Carlo errors of this many replications.
"""

import numpy as np
import pytest

from bsdb_glmnet import InputError, ReliabilityWarning, bsdb, check_coverage, simulate_design
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation import paper
from bsdb_glmnet.simulation.replication import covered, replicate

SERIAL = Runner(1)
RAW = {"intercept": False, "standardize": False}


def mean_of(trial, replications, *cell):
    return replicate(trial, [cell], replications, 0, SERIAL)[cell].mean(axis=0)


def test_the_papers_cells_are_reproduced():
    coverage, noise = paper.main_tables(150, 0, SERIAL, [("identity", 4, 1), ("circulant", 8, 1), ("irp", 12, 1)])
    assert coverage["gap"].abs().max() < 3.5
    collapse = coverage[coverage["design"] == "circulant"].groupby("method")["coverage"].mean()
    assert collapse["db"] < 0.65 < 0.9 < collapse["bsdb"]
    easy = noise[noise["design"] == "identity"]
    np.testing.assert_allclose(easy["median_error"], easy["published"], atol=0.03)


def test_adaptive_tuning_repairs_the_worst_cell_and_the_warning_points_to_it():
    def trial(rng, *cell):
        sample, targets = simulate_design(*cell, seed=rng), paper.paper_targets(cell[1])
        fits = [bsdb(sample.X, sample.y, targets=targets, tuning=tuning, **RAW) for tuning in ("paper", "adaptive")]
        return [[covered(f, sample.beta[targets]).mean(), f.bse.mean(), "adaptive" in str(f.diagnostics)] for f in fits]

    default, adaptive = mean_of(trial, 150, "irp", 12, 1)
    assert default[0] < 0.4 < 0.92 < adaptive[0]
    assert adaptive[1] < 0.5 * default[1]
    assert default[2] >= 0.9
    assert mean_of(trial, 100, "identity", 4, 1)[0, 2] <= 0.05


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_error_rates_without_signal(tuning):
    def trial(rng):
        sample = simulate_design("toeplitz", 0, 0, n=50, p=60, rho=0.8, seed=rng)
        fit = bsdb(sample.X, sample.y, tuning=tuning, second_opinion=False)
        family = [fit.to_frame(adjust=name)["p_adjusted"].min() <= 0.05 for name in ("holm", "wy")]
        return [(fit.pvalues <= 0.05).mean(), *family]

    size, holm, wy = mean_of(trial, 150)
    assert 0.03 < size <= 0.06
    assert holm <= wy <= 0.1


def test_robust_intervals_cover_with_unequal_noise():
    def trial(rng):
        X = rng.standard_normal((120, 150))
        y = X[:, 0] + 2 * X[:, 1] + np.abs(X[:, 0]) * rng.standard_normal(120)
        return [
            covered(bsdb(X, y, targets=[0], robust=robust, second_opinion=False), np.ones(1))[0]
            for robust in (False, True)
        ]

    plain, robust = mean_of(trial, 300)
    assert plain < 0.82 < 0.92 <= robust


def test_the_variants_cover():
    def trial(rng):
        sample = simulate_design(p=100, seed=rng)
        noisy, split = (
            bsdb(sample.X, sample.y, targets=range(5), seed=rng, second_opinion=False, **way)
            for way in ({"bootstrap": 79}, {"split": True})
        )
        return [covered(noisy, sample.beta[:5], empirical=True).mean(), covered(split, sample.beta[:5]).mean()]

    assert (mean_of(trial, 80) > 0.91).all()


def test_each_sign_of_trouble_is_named():
    sample = simulate_design("irp", 12, 1, seed=0)
    with pytest.warns(ReliabilityWarning, match='^Strong signals have inflated lambda.*Use tuning="adaptive".$'):
        fit = bsdb(sample.X, sample.y, targets=[0], second_opinion=False)
    assert "Caution: The first-stage noise level" in str(fit.summary())
    assert "support is large" in str(bsdb(sample.X, sample.y, targets=[0], lam=0.05).diagnostics)
    easy = simulate_design(s=1, weak=0, p=20, seed=0)
    assert "Cross-validation tunes" in str(bsdb(easy.X, easy.y, targets=[0], tuning="cv", seed=0).diagnostics)
    assert "standardize=True" in str(bsdb(sample.X / 100, sample.y, targets=[0], standardize=False).diagnostics)
    sample = simulate_design("toeplitz", rho=0.9, seed=0)
    fit = bsdb(sample.X, sample.y, targets=["x200"], lam_node=0.9)
    X = (sample.X - sample.X.mean(axis=0)) / sample.X.std(axis=0)
    products = np.abs(X.T @ fit.scores["x200"].to_numpy())
    assert fit.diagnostics.leakage == pytest.approx(np.delete(products, 199).max() / products[199])
    assert "strongly correlated with an unselected column: 'x200'" in str(fit.diagnostics)


def test_a_strong_signal_that_the_lasso_missed_is_named(toeplitz):
    X, y = toeplitz
    with pytest.warns(ReliabilityWarning, match='Use tuning="adaptive".$'):
        fit = bsdb(X, y, targets=["x3"])
    assert "missed a strong signal" in str(fit.diagnostics)
    assert "x2" not in fit.support
    _, (rss,), *_ = np.linalg.lstsq(X[["x1", "x2", "x21", "x71"]].assign(one=1), y, rcond=None)
    assert fit.diagnostics.missed_ratio == pytest.approx(fit.sigma / np.sqrt(rss / (len(y) - 5)))
    assert not bsdb(X, y, targets=["x3"], controls=["x2"]).diagnostics.messages


def test_the_generators_follow_the_paper():
    sample = simulate_design("irp", 8, 4, n=20_000, p=20, seed=0)
    np.testing.assert_array_equal(sample.beta[:9], [4, 2, 4, 2, 0.2, 0.2, 0.2, 0.2, 0])
    np.testing.assert_allclose(np.cov(sample.X.T), sample.covariance, atol=0.04)
    assert np.abs(sample.covariance[8:, :8]).sum(axis=1).max() == pytest.approx(1.2)  # the paper's phi
    ring = simulate_design("circulant", 8).covariance[:8, :8]
    assert np.abs(np.linalg.inv(ring)).sum(axis=1).max() == pytest.approx(1.25)  # the paper's rho_S


def test_check_coverage_tells_the_tunings_apart():
    sample = simulate_design("irp", 12, 1, seed=1)
    table = check_coverage(sample.X, sample.y, replications=25, seed=0).set_index(["tuning", "coefficients"])
    assert table.loc[("paper", "non-zero"), "coverage"] < 0.7 < 0.88 < table.loc[("adaptive", "non-zero"), "coverage"]


def test_check_coverage_without_a_response(problem):
    first, again = (check_coverage(1e3 * problem[0], tunings="paper", replications=30, seed=0) for _ in range(2))
    assert first.equals(again)
    assert first["coverage"].between(0.85, 1).all()
    with pytest.raises(InputError, match="cannot be combined"):
        check_coverage(*problem, s=3)
