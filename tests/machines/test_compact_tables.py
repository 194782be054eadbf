"""Packed, sparse and borrowed columns give the dense table's results, in a part of its memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from bsdb_glmnet import InputError, bsdb, find_groups
from bsdb_glmnet.data.tables import cells, table
from bsdb_glmnet.design.building import build_design
from bsdb_glmnet.lasso.borrowed import Borrowed
from bsdb_glmnet.lasso.packed import Packed
from bsdb_glmnet.lasso.sparse import Sparse
from tests.groups.test_models import response
from tests.helpers import assert_same_fit

pytestmark = [
    pytest.mark.filterwarnings(f"ignore::bsdb_glmnet.{name}Warning")
    for name in ("FilledGaps", "ConstantColumn", "DroppedRows")
]
N = 151


@pytest.fixture
def as_if_large(monkeypatch):
    def shrink():
        for owner, name in ((cells, "MOST_DENSE"), (table, "MOST_DENSE"), (table, "_MOST_COPIED")):
            monkeypatch.setattr(owner, name, 0)

    return shrink


def markers(rng):
    """With gaps and a constant marker, beside a covariate and a category."""
    X = pd.DataFrame(rng.binomial(2, 0.3, (N, 300)).astype(np.float32)).add_prefix("m")
    X = X.mask(rng.random(X.shape) < 0.01).assign(
        m9=np.float32(1), age=rng.normal(50, 9, N), site=rng.choice(list("abc"), N)
    )
    return X, 1.5 * (X["m0"] - X["m20"]).fillna(0).to_numpy(float)


def counts(rng):
    """With an empty column, a full one, one of both signs and a gap."""
    X = rng.poisson(0.2, (N, 300)) * 1.0
    X[:, 9], X[:, 10], X[:, 11], X[3, 12] = 0, rng.normal(100, 1, N), rng.integers(-1, 2, N), np.nan
    return scipy.sparse.coo_array(X), 2 * (X[:, 0] - X[:, 20])


def singles(rng):
    """With a constant column, a large mean and a gap."""
    X = rng.standard_normal((N, 300), np.float32)
    X[:, 9], X[:, 10], X[3, 12] = 0.1, X[:, 10] + 1000, np.nan
    return X, 1.0 * (X[:, 0] - X[:, 20]).astype(float)


def singles_and_sites(rng):
    X, eta = singles(rng)
    X = pd.DataFrame(X).add_prefix("x")
    X.insert(100, "site", rng.choice(list("abc"), N))
    return X, eta + (X["site"] == "b").to_numpy()


@pytest.mark.parametrize(("draw", "kind"), [(markers, Packed), (counts, Sparse), (singles_and_sites, Borrowed)])
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gaussian", {"controls": [10]}),
        ("gaussian", {"weights": np.arange(N) % 7, "cluster": np.arange(N) // 3}),
        ("gaussian", {"time": np.arange(N), "intercept": False}),
        ("gaussian", {"kinship": "columns"}),
        ("binomial", {"robust": True}),
        ("poisson", {}),
        ("cox", {"strata": np.arange(N) % 2}),
    ],
)
def test_results_are_those_of_the_dense_table(as_if_large, draw, kind, family, options):
    X, eta = draw(rng := np.random.default_rng(0))
    y, options = response(family, eta, rng), options | {"family": family, "missing": "mean"}

    def results():
        return bsdb(X, y, targets=[0, 1, 11], tuning="adaptive", **options), find_groups(X, y, **options).to_frame()

    expected, groups = results()
    as_if_large()
    assert isinstance(build_design(table.as_table(X, "X"), None, True, True, "mean").columns, kind)
    fit, found = results()
    assert_same_fit(fit, expected, tolerance=1e-8)
    pd.testing.assert_series_equal(pd.Series(fit.fittedvalues), pd.Series(expected.fittedvalues))
    assert len(groups)
    pd.testing.assert_frame_equal(found, groups, rtol=1e-8)


@pytest.mark.parametrize("draw", [markers, counts, singles, singles_and_sites])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_design_is_the_same(as_if_large, draw, intercept):
    X = draw(np.random.default_rng(1))[0]
    dense = build_design(table.as_table(X, "X"), None, intercept, False, "mean")
    as_if_large()
    compact = build_design(table.as_table(X, "X"), None, intercept, False, "mean")
    for name in ("sizes", "means", "lows", "highs", "two_valued", "kept", "deviations"):
        np.testing.assert_allclose(getattr(compact, name), getattr(dense, name), 1e-9, 1e-12, err_msg=name)
    np.testing.assert_allclose(compact.columns.stored()[:], dense.columns[:], atol=1e-12)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_large_table_is_never_held_as_doubles(is_sparse):
    rng = np.random.default_rng(0)
    X = (rng.integers(0, 50, (4000, 8500), np.int8) == 0).view(np.int8)
    y, given = rng.normal(3.0 * X[:, 5]), scipy.sparse.csr_array(X) if is_sparse else X
    tracemalloc.start()
    fit = bsdb(given, y, targets=[5], second_opinion=False)
    predicted = fit.predict(given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(predicted, fit.fittedvalues, atol=1e-10)
    assert fit.params.iloc[0] == pytest.approx(3, abs=0.4)
    assert peak < 8 * X.size / 2


@pytest.mark.parametrize("kind", ["float32", "int8", "mapped"])
def test_a_narrow_or_mapped_array_is_not_copied(tmp_path, as_if_large, kind):
    rng = np.random.default_rng(0)
    X = rng.integers(-50, 50, (500, 12_000)).astype(float if kind == "mapped" else kind)
    y = rng.normal(0.1 * X[:, 5].astype(float))
    expected = bsdb(X, y, targets=[5], second_opinion=False)
    if kind == "mapped":
        np.save(tmp_path / "x.npy", X)
        X = np.load(tmp_path / "x.npy", mmap_mode="r")
    as_if_large()
    tracemalloc.start()
    fit = bsdb(X, y, targets=[5], second_opinion=False, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_same_fit(fit, expected, tolerance=1e-8)
    assert peak < 8 * X.size / 2


def test_an_array_that_was_not_copied_may_not_change(as_if_large):
    X, eta = singles(np.random.default_rng(0))
    X = np.delete(X, 9, axis=1)
    as_if_large()
    fit = bsdb(X, response("gaussian", eta, np.random.default_rng(1)), targets=[0], missing="mean")
    assert fit.intercept_interval().notna().all()
    X[7, 200] += 0.001
    with pytest.raises(InputError, match="X has changed since the fit began"):
        fit.intercept_interval()
