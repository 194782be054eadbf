"""Sums over packed calls, and gradient steps on sparse columns, against NumPy and the exact solver."""

import numpy as np
import pytest
import scipy.sparse

from bsdb_glmnet.lasso import calls, gradients, pools
from bsdb_glmnet.lasso.calls import COUNTS, GAP, Calls, InMemory, packed
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.packed import Packed
from bsdb_glmnet.lasso.problems import Block
from bsdb_glmnet.lasso.scaled import solve_scaled
from bsdb_glmnet.lasso.solve import lasso
from bsdb_glmnet.lasso.sparse import Sparse
from bsdb_glmnet.threads import passes_on


def standardised(columns):
    tally = columns.tally()
    return columns.scaled(slice(None), tally.means, np.where(tally.spreads > 0, tally.spreads, np.inf))


def drawn(n, gaps, p=90):
    """Some of the samples in another order, and some of the markers, after two other columns."""
    rng = np.random.default_rng(n)
    codes = np.array([3, 2, 0], np.uint8)[rng.binomial(2, rng.uniform(0.02, 0.98, (p, 1)), (p, n + 3))]
    codes[rng.random(codes.shape) < gaps] = GAP
    samples, markers, others = rng.permutation(n + 3)[:n], np.arange(1, p, 2), rng.standard_normal((2, n))
    own, fillers = Calls.of(InMemory(packed(codes)), p, n + 3), rng.uniform(0, 2, len(markers))
    values = COUNTS[codes[markers][:, samples]]
    values = np.vstack([others, np.where(np.isnan(values), fillers[:, None], values)])
    return Packed.after(others, own.of_samples(samples).of_markers(markers), fillers), values, rng


@pytest.mark.parametrize("gaps", [0, 0.02, 0.6])
@pytest.mark.parametrize("n", [5, 61, 62, 129, 300])
def test_products_and_tallies_are_those_of_the_values(n, gaps):
    columns, values, rng = drawn(n, gaps)
    np.testing.assert_array_equal(columns[:], values)
    for count in (0, 1, 2, 3, 9, 70):
        vectors = rng.standard_normal((count, n))
        np.testing.assert_allclose(columns.products(vectors), vectors @ values.T, atol=1e-11)
    np.testing.assert_allclose(columns.weighted_squares(weights := rng.random(n)), values**2 @ weights)
    two_valued = [len(set(each)) <= 2 for each in values]
    expected = values.min(axis=1), values.max(axis=1), values.mean(axis=1), values.std(axis=1), two_valued
    np.testing.assert_allclose(columns.tally(), expected, atol=1e-12)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(calls, "_MOST_AT_ONCE", 7)
    columns, _, rng = drawn(200, 0.02)
    alone = columns.products(vectors := rng.standard_normal((11, 200)))
    with passes_on(lambda: 3):
        np.testing.assert_array_equal(columns.products(vectors), alone)


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_a_shortlist_is_short_and_holds_the_largest_products(monkeypatch, gaps):
    monkeypatch.setattr(calls, "_MOST_AT_ONCE", 700)
    columns, _, rng = drawn(500, gaps, p=6000)
    values, weights = (columns := standardised(columns))[:], rng.uniform(0.5, 1, len(columns))
    vectors = np.vstack([values[2:70], np.ones(500) + 0.1 * values[5]]) * 1e-30
    found = columns.shortlist(vectors, weights, 4)
    assert set(np.argsort(-np.abs(vectors @ values.T) * weights)[:, :4].ravel()) <= set(found)
    assert len(found) < len(values) / 4


@pytest.mark.parametrize("gaps", [0.0, 0.05])
def test_rough_products_keep_their_bound(gaps):
    columns, _, rng = drawn(500, gaps)
    columns = standardised(columns).mapped(lambda rows: rows * np.linspace(1, 3, 500)).divided(rng.uniform(0.1, 1, 47))
    vectors = rng.standard_t(2, (20, 500))
    found, errors = columns.rough_products(vectors)
    assert (np.abs(found - (exact := vectors @ columns[:].T)) <= errors[:, None]).all()
    assert (errors < np.abs(exact).max(axis=1) / 2).all()


@pytest.mark.parametrize("error", [0.3, 100])
def test_rough_products_hide_no_violator(monkeypatch, error):
    """They are as much too small as their bound allows, which leaves a few columns in doubt, or all."""
    columns, targets = standardised(drawn(200, 0.0, p=6000)[0]), np.arange(2, 14)
    free, levels, bound = np.zeros(len(columns), bool), np.full(12, 0.15), 200 * 0.15 * error

    def too_small(self, vectors):
        exact = self.products(vectors)
        return np.sign(exact) * np.maximum(np.abs(exact) - 0.99 * bound, 0), np.full(len(vectors), bound)

    monkeypatch.setattr(Packed, "rough_products", too_small)
    found, expected = (
        solve_scaled(Block.nodewise(each.for_lasso, free, targets), levels) for each in (columns, Stored(columns[:]))
    )
    np.testing.assert_allclose(found.residuals, expected.residuals, atol=1e-9)


@pytest.mark.parametrize("gaps", [0.0, 0.3])
def test_a_product_has_the_same_bits_in_any_company(gaps):
    columns, _, rng = drawn(300, gaps)
    vectors = rng.standard_normal((11, 300))
    np.testing.assert_array_equal(columns.products(vectors)[:, 2:], [columns.products(each)[2:] for each in vectors])


def test_remembered_products_are_right_and_cannot_be_spoiled():
    columns, values, rng = drawn(40, 0.0)
    vectors = rng.standard_normal((6, 40))
    for place in ([0], [0], [1], [2, 0], [0, 1, 2], [3, 3, 0], [0]):
        found = columns.recurring_products(vectors[place])
        np.testing.assert_allclose(found, vectors[place] @ values.T, atol=1e-12)
        with pytest.raises(ValueError, match="read-only"):
            found[0][:] = 0


@pytest.mark.parametrize("is_scaled", [False, True])
def test_gradient_steps_give_the_exact_nodewise_lasso(monkeypatch, is_scaled):
    """Column 1 has a copy, and column 2 is the sum of two others, which only exact steps may settle."""
    X = np.random.default_rng(0).poisson(0.03, (600, 1500)) * 1.0
    X[10], X[2] = X[11], X[20] + X[21]
    X[1] += X[10]
    columns, free, targets = standardised(Sparse.of(scipy.sparse.csr_array(X))), np.arange(600) < 2, np.arange(4)
    outcomes = []

    def noted(*arguments):
        outcomes.append(gradients.solve_by_gradients(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(pools, "solve_by_gradients", noted)
    ours, exact = (
        (solve_scaled if is_scaled else lasso)(Block.nodewise(each.for_lasso, free, targets), np.full(4, 0.02))
        for each in (columns, Stored(columns[:]))
    )
    assert True in outcomes
    for name in ("residuals", "lams", "refit_sizes", "largest"):
        np.testing.assert_allclose(getattr(ours, name), getattr(exact, name), 1e-8, 1e-9, err_msg=name)
