"""The active-set method on R alone gives the solution that it does with Q, or gives up."""

import numpy as np
import pytest

from bsdb_glmnet.lasso.active_set import solve_working_set
from bsdb_glmnet.lasso.columns import Stored
from bsdb_glmnet.lasso.problems import Block, start_from
from bsdb_glmnet.lasso.solve import lasso


def solved(X, level, is_scaled, has_q):
    """Column 0 on the others, of which 1 and 2 are free, from a start that has over two panels of them."""
    block = Block.nodewise(Stored(X).for_lasso, np.isin(np.arange(len(X)), [1, 2]), np.array([0]))
    fits = start_from(block, np.array([level]), 0.01 * (np.arange(len(X)) < 120)[None])
    return solve_working_set(block, fits, 0, np.arange(1, len(X)), level, is_scaled, has_q), fits, block


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    return rng.standard_normal((200, 300)) + rng.standard_normal(300)


@pytest.mark.parametrize("is_scaled", [False, True])
def test_copies_in_the_start_are_passed_over(X, is_scaled):
    X[[5, 50, 51, 100]] = X[[4, 4, 49, 99]]
    (is_sound, found, _), (_, expected, _) = (solved(X, 0.02, is_scaled, has_q) for has_q in (False, True))
    assert is_sound
    assert found.counts[0] > 48
    for name in ("residuals", "lams", "refit_sizes"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-11)


@pytest.mark.parametrize("trouble", ["free columns alike", "an exact fit", "a near-copy that enters"])
def test_it_gives_up_where_digits_would_be_lost(X, trouble):
    nudge, level = 1e-4 * np.random.default_rng(1).standard_normal(300), 0.02
    if trouble == "free columns alike":
        X[2] = X[1] + nudge
    elif trouble == "an exact fit":
        X[0] = X[7] + X[8]
    else:
        X[0] += X[7] + 1e4 * nudge
        X[150] = X[7] + nudge
    is_sound, _, block = solved(X, level, False, False)
    assert not is_sound
    expected = solved(X, level, False, True)[1]
    np.testing.assert_allclose(lasso(block, np.array([level])).residuals, expected.residuals, atol=1e-8)
