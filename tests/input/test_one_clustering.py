"""`cluster` is one clustering, whose ids stay apart."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from bsdb_glmnet import BSDBClassifier, BSDBRegressor, BSDBWarning, InputError, bsdb, bsdb_many, check_coverage
from tests.helpers import assert_same_fit

pytestmark = pytest.mark.filterwarnings("ignore::bsdb_glmnet.ReliabilityWarning")
EXACT = {"lam": 0, "lam_node": 0}


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    firm, year = np.tile(np.indices((20, 12)).reshape(2, -1), 2)
    noise = rng.standard_normal(20)[firm] + rng.standard_normal(12)[year] + rng.standard_normal(480)
    return pd.DataFrame({"firm": firm, "year": year, "a": rng.standard_normal(480), "y": noise})


def test_two_way_clusters_are_refused_in_every_spelling(panel):
    X, y, both = panel.drop(columns="y"), panel["y"], panel[["firm", "year"]]
    spellings = (
        ["firm", "year"], ("firm", "year"), {"firm", "year"}, both.columns, "firm + year", "~ firm * year", "firm,year",
        both, both.to_numpy(), both.to_numpy().T, both.to_numpy().tolist(), [X["firm"], X["year"]],
        both.to_dict("list"), pl.DataFrame(both.to_dict("list")), pa.table(both), pd.MultiIndex.from_frame(both),
    )  # fmt: skip
    for cluster in spellings:
        for fit, *data in (
            (bsdb, X, y), (bsdb, X.to_numpy(), y), (bsdb, "y ~ a", panel), (bsdb_many, X, y), (check_coverage, X, y),
            (BSDBRegressor().fit, X, y), (BSDBClassifier().fit, X, y > 0),
        ):  # fmt: skip
            with pytest.raises(InputError, match="two-way clusters"):
                fit(*data, cluster=cluster)


@pytest.mark.parametrize(
    "inside",
    [
        "firm + year", "firm * year", "firm:year", "firm | year", "firm, year", "firm) + cluster(year", "c(firm, year)",
        "cbind(firm, year)", "[firm, year]", "I(firm + year)", "factor(firm) + factor(year)", "(`firm`) + (year - 1)",
        "np.column_stack([firm, year])",
    ],
)  # fmt: skip
def test_two_way_clusters_are_refused_in_a_formula(panel, inside):
    with pytest.raises(InputError, match="two-way clusters"):
        bsdb(f"y ~ a + cluster({inside})", panel)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_advice_gives_the_model_with_the_others_dummies(panel, family):
    if family == "binomial":
        panel["y"] = panel["y"] > panel.groupby("firm")["y"].transform("median")
    options = {"targets": "a", "family": family}
    dummies = pd.get_dummies(panel["firm"], prefix="firm", drop_first=True)
    expected = bsdb(dummies.assign(a=panel["a"]), panel["y"], cluster=panel["year"], controls=list(dummies), **options)
    X = panel.drop(columns="y").astype({"firm": "category"})
    assert_same_fit(bsdb(X, panel["y"], cluster="year", controls="firm", **options), expected)
    assert_same_fit(bsdb("y ~ factor(firm) + a + cluster(year)", panel, controls="factor(firm)", **options), expected)


def test_one_clustering_may_be_made_of_two_columns(panel):
    ids = 100 * panel["firm"] + panel["year"]
    expected = bsdb("y ~ a", panel, cluster=ids, **EXACT)
    for inside in (
        "interaction(firm, year)", "paste(firm + 2e15, year)", "100 * firm + year", "firm * (year.max() + 1) + year",
        "firm.astype(str) + '-' + year.astype(str)",
    ):  # fmt: skip
        assert_same_fit(bsdb(f"y ~ a + cluster({inside})", panel, **EXACT), expected)
    assert_same_fit(bsdb("y ~ a", panel.assign(**{"firm + year": ids}), cluster="firm + year", **EXACT), expected)


@pytest.mark.filterwarnings("ignore::bsdb_glmnet.DroppedRowsWarning")
def test_large_ids_with_a_gap_stay_apart(panel):
    ids = [None, *(10**17 + firm for firm in panel["firm"].tolist()[1:])]
    columns, options = panel[["a", "y"]].to_dict("list") | {"id": ids}, EXACT | {"missing": "drop"}
    expected = bsdb("y ~ a", panel[1:], cluster="firm", **EXACT)
    for table in (columns, pl.DataFrame(columns), pl.DataFrame(columns).cast({"id": pl.Int128}), pa.table(columns)):
        assert_same_fit(bsdb("y ~ a + cluster(id)", table, **options), expected)
    assert_same_fit(bsdb(pl.DataFrame(columns).drop("y"), panel["y"], cluster="id", **options), expected)
    as_text = [each and str(each) for each in ids]
    for given in (ids, pl.Series(ids), pa.array(ids), pd.array(ids), pd.Series(ids, dtype="Int64"), as_text):
        assert_same_fit(bsdb(panel[["a"]], panel["y"], cluster=given, **options), expected)
    with pytest.warns(BSDBWarning, match="may have merged. Read them as text"):
        bsdb(panel[["a"]], panel["y"], cluster=pd.Series(ids, dtype=float), **options)
