"""Work and memory in proportion to the table."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import FileWarning, arrays, bsdb, bsdb_many, find_groups
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables import categories, table
from bsdb_glmnet.data.tables.table import as_table
from bsdb_glmnet.design import aliasing, building
from bsdb_glmnet.design.building import build_design
from bsdb_glmnet.lasso import columns as storage
from bsdb_glmnet.lasso import pools
from bsdb_glmnet.options import Options
from bsdb_glmnet.selection import subsets
from bsdb_glmnet.table_fitter import TableFitter
from tests.helpers import assert_same_fit

pytestmark = [
    pytest.mark.filterwarnings(f"ignore::bsdb_glmnet.{name}Warning")
    for name in ("FilledGaps", "DroppedRows", "ConstantColumn", "Reliability")
]


@pytest.fixture
def as_if_large(monkeypatch):
    def shrink(chunk):
        monkeypatch.setattr(table, "_MOST_COPIED", 0)
        monkeypatch.setattr(arrays, "_CHUNK", chunk)
        monkeypatch.setattr(storage, "_MOST_STORED", 0)
        monkeypatch.setattr(storage, "_MOST_ROUGH", 0)
        monkeypatch.setattr(subsets, "_KEPT_CELLS", 0)
        monkeypatch.setattr(pools, "_ADDED", 16)
        monkeypatch.setattr(pools, "_FEWEST_ADDED", 16)

    return shrink


def study(n, p, dtype):
    """Markers, of which one is constant, between covariates of other types. The response lacks a row."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, 3, (n, p)).astype(dtype)).add_prefix("m")
    y = 2.0 * X["m0"] - X["m7"] + rng.standard_normal(n)
    if dtype is np.float32:
        X = X.mask(rng.random(X.shape) < 0.02)
    X.iloc[:, 3] = 1
    X.insert(0, "age", rng.standard_normal(n))
    X.insert(6, "site", rng.choice(list("abc"), n))
    return X, y.mask(y.index == 2)


@pytest.mark.parametrize("dtype", [np.int8, np.float32])
@pytest.mark.parametrize("form", ["frame", "array", "formula"])
def test_a_table_that_is_read_in_chunks_gives_the_same_fit(as_if_large, dtype, form):
    X, y = study(60, 80, dtype)
    given = {
        "frame": (X, y),
        "array": (X.filter(regex="^m").to_numpy(), y.to_numpy()),
        "formula": ("y ~ . + site:m0", X.assign(y=y)),
    }[form]
    before, options = X.copy(), {"missing": "mean", "targets": [0, 1, 6], "weights": np.linspace(1, 2, 60)}
    expected = bsdb(*given, **options)
    as_if_large(7 * 60)
    fit = bsdb(*given, **options)
    assert_same_fit(fit, expected, tolerance=1e-10)
    np.testing.assert_allclose(fit.fittedvalues, expected.fittedvalues)
    pd.testing.assert_frame_equal(X, before)


def test_a_change_to_a_large_table_does_not_reach_later_responses(as_if_large, problem):
    X, y = problem[0].to_numpy(copy=True), problem[1].to_numpy()
    expected = bsdb(X, y, targets=[0]).fittedvalues
    as_if_large(500)
    fits = bsdb_many(X, y, targets=[0])
    X[:] = 0
    np.testing.assert_allclose(next(fits).fittedvalues, expected)


@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_preparing_a_fit_holds_one_copy_in_double_precision_and_one_in_single(as_if_large, dtype):
    X, y = study(500, 4000, dtype)
    given = {"missing": "mean", "targets": ["m0"], "weights": np.linspace(1, 2, 500)}
    options, rows = Options.checked(given), y.notna().to_numpy()
    as_if_large(20_000)
    TableFitter(as_table(X.iloc[:, :600], "X"), rows, options)  # which loads the kernels
    tracemalloc.start()
    TableFitter(as_table(X, "X"), rows, options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.9 * 8 * X.size


def model(family, n, p, extras):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((n, p))
    X[:, 1:] += X[:, :-1]
    signal, rows = X[:, 0] - X[:, 50] / 2 + rng.standard_normal(n // 2).repeat(2) / 2, np.arange(n)
    responses = {
        "gaussian": rng.normal(signal),
        "binomial": rng.logistic(2 * signal) > 0,
        "poisson": rng.poisson(np.exp(1 + signal / 3)),
        "cox": np.column_stack([rng.exponential(np.exp(-signal)), rows % 5 > 0]),
    }
    known = {"cluster": rows // 2, "strata": rows % 3, "weights": 1 + rows / n, "standardize": False, "bootstrap": 20}
    return X, responses[family], {"family": family, "n_jobs": 1} | {name: known[name] for name in extras}


MODELS = [
    ("gaussian", ["cluster", "weights"]),
    ("gaussian", ["standardize"]),
    ("binomial", []),
    ("poisson", ["cluster", "standardize"]),
    ("cox", ["strata", "cluster"]),
]


@pytest.mark.parametrize(("family", "extras"), [*MODELS, ("gaussian", []), ("gaussian", ["cluster", "bootstrap"])])
@pytest.mark.parametrize("targets", [[0, 1, 50], range(70)], ids=["few", "many"])
def test_columns_that_are_not_stored_give_the_same_fit(as_if_large, family, extras, targets):
    X, y, options = model(family, 80, 200, extras)
    expected = bsdb(X, y, targets=targets, seed=0, **options)
    as_if_large(4000)
    fit = bsdb(X, y, targets=targets, seed=0, **options)
    assert_same_fit(fit, expected, tolerance=1e-8)
    assert fit.diagnostics.messages == expected.diagnostics.messages
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).to_frame(), fit.to_frame())


@pytest.mark.parametrize(("family", "extras"), MODELS)
def test_columns_that_are_not_stored_give_the_same_groups(as_if_large, family, extras):
    X, y, options = model(family, 320, 330, set(extras) - {"standardize"})
    expected = find_groups(X, y, **options).to_frame()
    as_if_large(4000)
    assert len(expected)
    pd.testing.assert_frame_equal(find_groups(X, y, **options).to_frame(), expected)


class Guarded(storage.Columns):
    """The least that a kind of storage must do. It never gives more than half of its columns."""

    def __init__(self, values):
        self._pieces = [column.tobytes() for column in values]

    @property
    def shape(self):
        return len(self._pieces), len(self._pieces[0]) // 8

    def __getitem__(self, places):
        places = np.arange(len(self))[places]
        assert 2 * places.size <= len(self), "most of X was asked for"
        return np.array([np.frombuffer(self._pieces[j]) for j in places.ravel()]).reshape(*places.shape, self.shape[1])


@pytest.mark.parametrize(("family", "extras"), [*MODELS, ("gaussian", ["cluster", "bootstrap"])])
def test_a_fit_and_a_search_never_need_the_whole_array(as_if_large, monkeypatch, family, extras):
    X, y, options = model(family, 160, 4200, extras)

    def results():
        searched = {name: value for name, value in options.items() if name not in ("standardize", "bootstrap")}
        return bsdb(X, y, targets=[0, 1, 50], seed=0, **options), find_groups(X, y, **searched).to_frame(all=True)

    expected, groups = results()
    as_if_large(100_000)
    monkeypatch.setattr("bsdb_glmnet.scores.FEW_TARGETS", 0)
    monkeypatch.setattr(building, "Stored", Guarded)
    fit, found = results()
    assert_same_fit(fit, expected, tolerance=1e-8)
    assert len(groups)
    pd.testing.assert_frame_equal(found, groups)


@pytest.mark.parametrize(("family", "extras"), MODELS)
def test_a_fit_of_a_few_targets_holds_less_than_twice_the_table(as_if_large, family, extras):
    X, y, options = model(family, 200, 10_000, extras)
    as_if_large(20_000)
    bsdb(X[:, :300], y, targets=[0], **options)  # which loads the code
    tracemalloc.start()
    bsdb(X, y, targets=[0], **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


@pytest.mark.parametrize("chunk", [1, 70, 10**6])
def test_a_columns_neighbours_are_the_most_correlated_in_use(monkeypatch, chunk):
    X = np.random.default_rng(0).standard_normal((30, 50))
    design = build_design(as_table(X, "X"), None, True, True).without([4, 9])
    seeds, likeness = np.array([0, 5, 17, 49]), np.abs(np.corrcoef(X.T)) * design.in_use - np.eye(50)
    monkeypatch.setattr(arrays, "_CHUNK", chunk)
    found, products = subsets.Candidates(design, X[:, 0], np.zeros(50, bool)).neighbours(seeds)
    np.testing.assert_array_equal(found, np.argsort(-likeness[seeds])[:, :3])
    np.testing.assert_allclose(products, 30 * np.corrcoef(X.T)[seeds[:, None], found])


def test_copies_among_many_columns_are_found_without_comparing_the_others(monkeypatch):
    X = np.random.default_rng(0).standard_normal((30, 250_000))
    X[:, 1000:6000] = -2 * X[:, [7]]
    X[:, -1] = (X[:, 8] / 3).astype(np.float32)
    compared, neighbours = [], aliasing._Grid.later_neighbours
    monkeypatch.setattr(
        aliasing._Grid, "later_neighbours", lambda *given: compared.append(neighbours(*given)) or compared[-1]
    )
    found = aliasing._copies(build_design(as_table(X, "X"), None, True, True))
    assert found == {7: [1000], 8: [249_999], 249_999: [8]} | {copy: [7] for copy in range(1000, 6000)}
    assert sum(map(len, compared)) < 5100


def test_copies_are_found_on_either_side_of_a_cells_border():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((10, 300))
    design = build_design(as_table(np.hstack([X, X + 2e-6 * rng.standard_normal(X.shape)]), "X"), None, True, True)
    assert aliasing._copies(design) == {column: [(column + 300) % 600] for column in range(600)}


def test_text_genotypes_are_read_by_level_and_reported_briefly(monkeypatch):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(["AA", "Aa", "aa"], (60, 40))).add_prefix("m")
    read, number = [], categories._number
    monkeypatch.setattr(categories, "_number", lambda cell: read.append(cell) or number(cell))
    with pytest.warns(FileWarning, match="Columns 'm0', .* and 36 more have levels") as caught:
        fit = bsdb(X, rng.standard_normal(60), targets=["m0"], second_opinion=False)
    assert [each.category for each in caught].count(FileWarning) == 1
    assert len(read) <= 4 * 40
    assert "'AA' for 'm7'; and 32 more" in " ".join(str(fit.summary()).split())
    assert len(fit.reference_levels) == 40


def test_names_that_are_not_text_are_spelled_out_once():
    spelled = []

    class Name:
        def __str__(self):
            spelled.append(self)
            return f"n{id(self)}"

    names = [Name() for _ in range(300)]
    chosen = Terms.plain(pd.Index(names)).select([f"n{id(name)}" for name in names[::-1]], "targets")
    assert chosen.tolist() == list(range(300))[::-1]
    assert len(spelled) <= 2 * 300
