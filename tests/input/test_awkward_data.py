"""Data that must work, and data that gets NaN with a warning."""

from itertools import cycle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import statsmodels.api as sm
import statsmodels.formula.api as smf

from bsdb_glmnet import (
    BinaryResponseWarning,
    CollinearityWarning,
    ConstantColumnWarning,
    DroppedRowsWarning,
    bsdb,
    lasso_proj,
)
from bsdb_glmnet.data.tables.categories import coded_at_once, codes_and_levels
from bsdb_glmnet.data.tables.frames import column_arrays
from tests.helpers import assert_same_fit, random_problem


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("value", [1.0, 0.0, [0.3, 0.1 + 0.2] * 25])
def test_a_constant_column_changes_nothing_else(problem, value, intercept):
    X, y = problem
    with pytest.warns(ConstantColumnWarning, match="'flat'") as caught:
        fit = bsdb(X.assign(flat=value)[["flat", *X]], y, intercept=intercept)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert fit.to_frame().iloc[0, 1:].isna().all()
    pd.testing.assert_frame_equal(fit.to_frame()[1:].reset_index(drop=True), bsdb(X, y, intercept=intercept).to_frame())


def collinear_columns(kind, X, rng):
    n = len(X)
    if kind == "duplicate":
        return pd.DataFrame({"a": (a := rng.standard_normal(n)), "b": 3 - 2 * a})
    if kind == "sum":
        return pd.DataFrame(rng.standard_normal((n, 2)), columns=["a", "b"]).assign(c=lambda d: d.a + d.b)
    if kind == "dummies":
        return pd.get_dummies(rng.permutation(np.arange(n) % 8), prefix="level", dtype=float)
    shares = pd.DataFrame(rng.dirichlet(np.ones(6), n)).add_prefix("share")
    return shares.round(7) if kind == "rounded shares" else shares


@pytest.mark.parametrize("kind", ["duplicate", "sum", "dummies", "shares", "rounded shares"])
@pytest.mark.parametrize("p", [10, 150])
@pytest.mark.parametrize("role", ["idle", "selected", "controls"])
@pytest.mark.parametrize("options", [{}, {"tuning": "adaptive"}, {"method": "db"}])
def test_determined_targets_get_nan_and_the_others_answers(kind, p, role, options):
    X, y = random_problem(n=80, p=p)
    rng = np.random.default_rng(1)
    extra = collinear_columns(kind, X, rng)
    if role != "idle":
        y = y + 3 * (extra / extra.std()) @ np.linspace(-1, 2, extra.shape[1]) ** 3 / 4
    table = X.join(extra)
    table = table[rng.permutation(table.columns)]
    with pytest.warns(CollinearityWarning, match="duplicate" if kind == "duplicate" else "linear combination"):
        fit = bsdb(table, y, controls=list(extra) if role == "controls" else None, **options)
    assert set(fit.params.index[fit.params.isna()]) == set(extra)
    assert fit.pvalues[list(extra)].isna().all()
    assert fit.bse[list(X)].between(0.03, 1.5).all()
    assert fit.params["g0"] == pytest.approx(3, abs=1)


@pytest.mark.parametrize("options", [{"lam_node": 0.2}, {"precision": np.eye(71)}, {"split": True, "seed": 1}])
def test_a_duplicate_is_found_however_the_scores_are_made(problem, options):
    X, y = problem
    with pytest.warns(CollinearityWarning, match="'copy' is a duplicate, up to scale, of 'g0'"):
        assert bsdb(X.assign(copy=X["g0"]), y, targets=["copy"], **options).params.isna().all()


def test_lasso_proj_also_refuses_duplicates(problem):
    X, y = problem
    with pytest.warns(CollinearityWarning):
        fit = lasso_proj(X.assign(copy=X["g5"]), y, lam_node=0.2, seed=1)
    assert fit.params.isna().sum() == 2


def test_a_near_duplicate_gets_a_wide_interval_or_a_caution(problem):
    """The selected one of the pair takes up the effect of both, and the other is orthogonal to it."""
    X, y = problem
    fit = bsdb(X.assign(near=X["g0"] + 1e-3 * np.sin(np.arange(50))), y, targets=["near", "g0"])
    assert "near" in fit.support
    assert "'near' would take up 100% of an effect of 'g0'" in str(fit.diagnostics)
    assert fit.bse["g0"] > 20


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_markers_that_differ_in_the_same_animal_keep_their_estimates(tuning):
    """So x1 - x2 = x3 - x4 exactly, by accident. A flipped copy and a sum of two haplotypes get none."""
    rng = np.random.default_rng(0)
    X = rng.binomial(2, 0.4, (150, 200)).astype(float)
    X[0, [0, 2]] = 1
    X[:, [1, 3]] = X[:, [0, 2]] + (np.arange(150) == 0)[:, None]
    X[:, 5], X[:, 8] = 2 - X[:, 4], X[:, 6] + X[:, 7]
    with pytest.warns(CollinearityWarning, match="joint effect"):
        fit = bsdb(X, rng.normal(X[:, 20]), tuning=tuning, targets=range(10))
    assert list(fit.params.dropna().index) == ["x1", "x2", "x3", "x4", "x10"]


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_an_accident_among_rare_markers_costs_no_estimate(tuning):
    rng = np.random.default_rng(0)
    X = rng.binomial(2, [0.4, 0.4, 0.03, 0.03] + [0.4] * 596, (500, 600)).astype(float)
    X[0, [0, 2]] = 1
    X[:, [1, 3]] = X[:, [0, 2]] + (np.arange(500) == 0)[:, None]
    assert bsdb(X, rng.normal(X[:, 20]), tuning=tuning, targets=range(4)).params.notna().all()


@pytest.mark.parametrize("seed", range(6))
def test_an_accident_hides_no_sum_of_two_columns(seed):
    """x3 = x1 + x2, and each of the three also differs from a twin in the same animal as six other pairs do."""
    rng = np.random.default_rng(seed)
    X = rng.binomial(1, 0.3, (150, 200)).astype(float)
    X[0, :9] = 0
    X[:, 2] = X[:, 0] + X[:, 1]
    X[:, 9:18] = X[:, :9] + (np.arange(150) == 0)[:, None]
    X = pd.DataFrame(X).add_prefix("m").iloc[:, np.append(rng.permutation(18), np.arange(18, 200))]
    with pytest.warns(CollinearityWarning):
        fit = bsdb(X, rng.normal(X["m20"]), targets=["m0", "m1", "m2", "m5"], lam_node=0.3)
    assert list(fit.params.dropna().index) == ["m5"]


def test_repeated_rows_are_no_collinearity():
    X, y = random_problem(n=30, p=100)
    fit = bsdb(np.tile(X, (3, 1)), np.tile(y, 3) + np.cos(np.arange(90)))
    assert fit.params.notna().all()


def test_rows_are_dropped_on_request(problem):
    X, y = problem
    gappy = X.copy()
    gappy.loc[3, "g5"], gappy.loc[9, "g1"] = np.nan, np.inf
    with pytest.warns(DroppedRowsWarning, match="Dropped 3 rows of 50"):
        fit = bsdb(gappy, y.mask(y.index == 0), missing="drop")
    assert (fit.nobs, fit.rows_dropped) == (47, 3)
    assert_same_fit(fit, bsdb(X.drop([0, 3, 9]), y.drop([0, 3, 9])))


def test_an_empty_support(problem):
    y = np.random.default_rng(5).standard_normal(50)
    fit = bsdb(problem[0], y)
    assert fit.support == []
    assert fit.sigma == pytest.approx(y.std(ddof=1))
    assert_same_fit(fit, bsdb(problem[0], y, method="db"))


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_one_predictor_is_least_squares(tuning):
    X, y = random_problem(p=1)
    assert_same_fit(bsdb(X["g0"], y, tuning=tuning), sm.OLS(y, sm.add_constant(X)).fit(), ["g0"])


@pytest.mark.parametrize("options", [{"tuning": "cv"}, {"tuning": "adaptive"}, {"robust": True}, {"bootstrap": 5}])
@pytest.mark.parametrize(("n", "p"), [(5, 1), (6, 2), (8, 300), (12, 10), (12, 12)])
def test_tiny_samples_work_and_say_that_they_are_tiny(n, p, options):
    fit = bsdb(*random_problem(n=n, p=p), seed=0, **options)
    assert np.isfinite(fit.bse).all()
    assert "degrees of freedom" in str(fit.diagnostics)


def read_only(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        *(
            lambda X, kind=kind: X.astype(kind)
            for kind in ("int8", "uint8", "float32", "Int64", "Float64", object, str)
        ),
        lambda X: X.astype("int64[pyarrow]"),
        lambda X: X.astype({"x1": bool, "x2": "boolean"}),
        read_only,
        np.asfortranarray,
        lambda X: X.to_numpy().tolist(),
        lambda X: scipy.sparse.csr_matrix(X.to_numpy()),
        lambda X: scipy.sparse.coo_array(X.to_numpy()),
        lambda X: X.astype(pd.SparseDtype(int, 0)),
        lambda X: pl.DataFrame(X.to_dict("list")),
        lambda X: X + 1e9,
    ],
)
def test_containers_and_types(convert):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, [2, 2, *[9] * 58], (50, 60)), columns=[f"x{i + 1}" for i in range(60)])
    y = 2 * X["x3"] + rng.standard_normal(50)
    assert_same_fit(bsdb(convert(X), y), bsdb(X.astype(float), y))


@pytest.mark.parametrize("convert", [pd.Series.to_frame, list, read_only, pl.Series, lambda y: y.to_numpy()[:, None]])
def test_forms_of_the_response(problem, convert):
    assert_same_fit(bsdb(problem[0], convert(problem[1])), bsdb(*problem))


def test_a_large_offset_in_the_response(problem):
    assert_same_fit(bsdb(problem[0], problem[1] + 1e9), bsdb(*problem), tolerance=1e-5)


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_callers_arrays_are_not_changed_or_kept(problem, order):
    X, y = np.array(problem[0], order=order), problem[1].to_numpy(copy=True)
    fit = bsdb(X, y, tuning="cv", seed=0)
    lasso_proj(X, y, lam_node=0.3, seed=0)
    np.testing.assert_array_equal(X, problem[0])
    np.testing.assert_array_equal(y, problem[1])
    before, params = fit.to_frame(), fit.params
    X[:], params[:] = 0, 0
    assert fit.to_frame().equals(before)


def test_a_two_valued_response_is_warned_of(problem):
    with pytest.warns(BinaryResponseWarning, match="linear"):
        bsdb(problem[0], problem[1] > 0)


@pytest.mark.parametrize("intercept", [True, False])
def test_categories_become_dummies_as_in_a_formula(intercept):
    X, y = random_problem(n=60, p=2)
    X["tissue"] = ["liver", "brain", "skin"] * 20
    X["dose"] = pd.Categorical(["low"] * 25 + ["high"] * 35, ["unused", "low", "high"])
    fit = bsdb(X, y, lam=0, lam_node=0, intercept=intercept)
    data = X.assign(y=y, dose=X["dose"].cat.remove_unused_categories())
    expected = smf.ols(f"y ~ {int(intercept)} + tissue + dose + g0 + g1", data).fit().params
    expected = expected.rename(lambda name: name.replace("[T.", "").replace("[", "").rstrip("]"))
    pd.testing.assert_series_equal(fit.params, expected[fit.params.index], check_names=False)
    assert len(fit.params) == len(expected) - intercept
    assert "'low' for 'dose'" in " ".join(str(fit.summary()).split())


def test_a_categorical_column_stands_for_its_dummies(problem):
    X, y = problem
    X = X.assign(batch=np.resize(["a", "b", "c"], 50))
    fit = bsdb(X, y, targets=[70, "g0"], controls="batch")
    assert list(fit.params.index) == ["batchb", "batchc", "g0"]
    assert fit.reference_levels == {"batch": "a"}
    assert fit.group_test("batch").equals(fit.group_test(["batchb", "batchc"]))
    polars = pl.DataFrame(X.to_dict("list")).with_columns(pl.col("batch").cast(pl.Enum(["c", "a", "b"])))
    assert bsdb(polars, y.to_numpy(), targets=[0]).reference_levels == {"batch": "c"}


@pytest.mark.parametrize(
    "targets", [["g1", "g3"], [1, 3], np.array([1, 3]), {"g3", "g1"}, np.isin(np.arange(70), [1, 3])]
)
def test_ways_to_name_targets(problem, targets):
    assert list(bsdb(*problem, targets=targets).params.index) == ["g1", "g3"]


@pytest.mark.parametrize(
    "dtypes",
    [[object], ["string[python]"], ["string[pyarrow]"], ["category"], ["string[pyarrow]", object, "string[python]"]],
    ids=str,
)
@pytest.mark.parametrize("public", [False, True])
def test_genotypes_as_text_are_coded_as_each_column_would_be_alone(dtypes, public):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.choice(["BB", "AB", "AA", None], (12, 60), p=[0.1, 0.2, 0.6, 0.1]), dtype=object)
    frame = frame.astype(dict(zip(frame, cycle(dtypes))))
    codes, levels = coded_at_once(column_arrays(SimpleNamespace(iloc=frame.iloc) if public else frame, list(frame)))
    assert len(set(map(tuple, levels))) > 2
    for place in frame:
        alone = codes_and_levels(frame[place])
        np.testing.assert_array_equal(codes[place], alone[0])
        assert levels[place] == alone[1] == sorted(frame[place].dropna().unique())
        assert [levels[place][int(code)] for code in codes[place] if code >= 0] == frame[place].dropna().tolist()


def test_levels_in_single_precision_are_named_as_they_print():
    assert codes_and_levels(pd.Series([0.1, 0.2], dtype="Float32").astype("category"))[1] == ["0.1", "0.2"]


@pytest.mark.parametrize("odd", ["2", "<0.1", " AA", "", 3.5])
def test_a_cell_that_is_no_plain_word_is_left_to_its_own_column(odd):
    frame = pd.DataFrame({"a": ["AA", "AB"] * 10, "b": ["AA"] * 19 + [odd]}, dtype=object)
    assert coded_at_once(column_arrays(frame, [0, 1])) is None
