"""Columns that are derived when asked for behave as the stored array does."""

import pickle
from functools import partial

import numpy as np
import pytest

from bsdb_glmnet.data.working.design import centred
from bsdb_glmnet.lasso import derived, pools
from bsdb_glmnet.lasso.derived import Derived, divided, mapped, products_in_chunks, sums_of_squares
from bsdb_glmnet.lasso.problems import Block, Columns
from bsdb_glmnet.lasso.scaled import solve_scaled
from bsdb_glmnet.lasso.solve import lasso

P, N = 300, 40


@pytest.fixture
def pair(monkeypatch):
    """Correlated columns, weighted, centred and scaled: derived, and by hand. The last is zero."""
    monkeypatch.setattr(derived, "_MOST_STORED", 0)
    rng = np.random.default_rng(0)
    base, roots = rng.standard_normal((P, N)).cumsum(axis=0), rng.uniform(0.1, 3, N)
    units = np.append(rng.uniform(5, 20, P - 1), np.inf)
    columns = divided(mapped(base, partial(np.multiply, roots), partial(centred, ones=roots)), units)
    assert isinstance(columns, Derived)
    return columns, (base - np.average(base, 1, roots**2)[:, None]) * roots / units[:, None]


V, W = np.sin(np.arange(3 * N)).reshape(3, N), np.cos(np.arange(3 * P)).reshape(3, P)
WITHOUT_A_COPY = [
    *(lambda X, at=at: X[at] for at in (3, slice(2, 9), [5, 1], [], np.arange(P) % 7 == 0)),
    lambda X: X @ V[0],
    lambda X: X @ V.T,
    lambda X: V @ X.T,
    lambda X: V[:0] @ X.T,
    lambda X: V[0] @ X.T,
    lambda X: W @ X,
    lambda X: W[0] @ X,
    lambda X: np.hstack([products for _, products in products_in_chunks(V, X)]),
    sums_of_squares,
]
OTHERS = [
    lambda X: 2 * X - 1,
    lambda X: X[:, 3],
    lambda X: X @ X.T,
    lambda X: X.T @ W[0],
    lambda X: X.std(axis=1),
    lambda X: np.einsum("ij,ij->j", X, X),
    lambda X: np.linalg.norm(X.T, axis=0),
    lambda X: pickle.loads(pickle.dumps(X))[:5],
]


@pytest.mark.parametrize("use", WITHOUT_A_COPY + OTHERS)
def test_any_reading_gives_what_the_array_does(pair, monkeypatch, use):
    if use in WITHOUT_A_COPY:
        monkeypatch.setattr(Derived, "__array__", lambda *_, **__: pytest.fail("the whole array was made"))
    found, expected = map(use, pair)
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=1e-11)


def test_writing_fails_rather_than_being_lost(pair):
    columns = pair[0]
    with pytest.raises(TypeError):
        columns[0] = 0.0
    with pytest.raises(TypeError):
        columns *= 2
    with pytest.raises(ValueError, match="read-only"):
        columns.fill(0.0)


@pytest.mark.parametrize("solver", [lasso, solve_scaled])
@pytest.mark.parametrize("added", [2, 1024])
@pytest.mark.parametrize("free_count", [0, 2])
def test_a_growing_pool_gives_the_solutions_of_all_columns(pair, monkeypatch, solver, added, free_count):
    monkeypatch.setattr(pools, "_ADDED", added)
    monkeypatch.setattr(pools, "_FEWEST_ADDED", 1)
    free, targets, levels = np.arange(P) < free_count, np.arange(0, P, 29), np.geomspace(0.03, 30, 11)
    usable = np.arange(P) % 10 != 5
    usable[targets] = True
    fits = []
    for values in pair:
        columns = Columns.of(values)
        fits.append(solver(Block.nodewise(columns._replace(sizes=columns.sizes * usable), free, targets), levels))
    found, expected = fits
    assert expected.counts.max() > 5
    np.testing.assert_allclose(found.dense(P), expected.dense(P), atol=1e-8)
    for name in ("residuals", "lams", "refit_sizes", "largest"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-6, atol=1e-9)
