"""read_hdi, compare and bsdb crosscheck."""

import sys

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import InputError, bsdb, compare, read_hdi
from tests.helpers import DATA, TOEPLITZ, execute, recorded_run, rscript

SAVED = DATA / "hdi" / "toeplitz_default.rds"
TABLE = DATA / "hdi" / "toeplitz_default.csv"


@pytest.fixture
def crosscheck(shell):
    return lambda fit, data=TOEPLITZ, *more: shell("crosscheck", data, "--response", "y", "--hdi", fit, *more)


def altered(tmp_path, change):
    rscript(f"a <- commandArgs(TRUE); fit <- readRDS(a[1]); {change}; saveRDS(fit, a[2])", SAVED, tmp_path / "fit.rds")
    return tmp_path / "fit.rds"


@pytest.mark.r
def test_a_saved_fit_is_read_closures_and_all(tmp_path):
    run, expected = recorded_run("toeplitz_default")
    fit = read_hdi(altered(tmp_path, "fit$groupTest <- local({big <- diag(9); function(group) stop('never run')})"))
    np.testing.assert_allclose(fit.params, expected["bhat"])
    assert list(fit.params.index) == list(expected.index)
    assert (fit.sigma, fit.Z.shape, fit.standardize) == (pytest.approx(run["sigmahat"]), (60, 90), True)


@pytest.mark.r
def test_an_rpy2_object_is_read():
    code = "import sys, rpy2.robjects as ro, bsdb_glmnet as b; print(b.read_hdi(ro.r.readRDS(sys.argv[1])).bse['x2'])"
    done = execute(sys.executable, "-c", code, SAVED)
    assert float(done.stdout) == pytest.approx(recorded_run("toeplitz_default")[1].loc["x2", "se"])


def test_compare_matches_by_name(toeplitz):
    X, y = toeplitz
    ours, theirs = bsdb(X, y, targets=list(X)[:0:-1]), recorded_run("toeplitz_default")[1]
    result = compare(ours, read_hdi(TABLE))
    assert result.unmatched == ["x1"]
    assert result.disagreements == ["x3"]
    row = result.table.loc["x3"]
    assert row["difference_se"] == pytest.approx(
        (ours.params["x3"] - theirs.loc["x3", "bhat"]) / theirs.loc["x3", "se"]
    )
    assert row["width_ratio"] == pytest.approx(ours.bse["x3"] / theirs.loc["x3", "se"])


def test_opposite_signs_are_different_conclusions(problem):
    X, y = problem
    assert compare(bsdb(X, y), bsdb(X, -y)).disagreements == ["g0", "g1"]


def test_what_cannot_be_read_or_compared(problem):
    with pytest.raises(InputError, match="no term in common"):
        compare(bsdb(*problem), read_hdi(TABLE))
    with pytest.raises(InputError, match="no 'bhat', 'se', 'pval'"):
        read_hdi(TOEPLITZ)


@pytest.mark.r
def test_crosscheck_shows_both_parts(crosscheck, tmp_path):
    done = crosscheck(SAVED, TOEPLITZ, "--output", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    assert done.status == 0
    assert "Reproduced. lasso_proj was given the fit's Z" in done.out
    assert "conclusions differ on 1 term" in done.out
    assert pd.read_csv(tmp_path / "out.csv").query("differs")["term"].tolist() == ["x3"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.r
@pytest.mark.parametrize(
    "change", ["fit$bhat[7] <- fit$bhat[7] + fit$se[7] / 10", "fit$Z <- NULL; fit$se <- fit$se * 1.02"]
)
def test_crosscheck_fails_on_other_numbers(crosscheck, tmp_path, change):
    done = crosscheck(altered(tmp_path, change))
    assert done.status == 1
    assert "Not reproduced" in done.out


@pytest.mark.parametrize("name", ["default", "raw_scale", "scaled_robust", "znz"])
def test_without_z_the_nodewise_lambda_is_inferred(crosscheck, name):
    done = crosscheck(DATA / "hdi" / f"toeplitz_{name}.csv")
    assert done.status == 0
    assert "Reproduced." in done.out
    assert f"({recorded_run(f'toeplitz_{name}')[0]['lam_node']:.5g})" in done.out


def test_without_betahat_fold_noise_prevents_a_verdict(crosscheck, toeplitz, tmp_path):
    recorded_run("toeplitz_narrow")[1][["bhat", "se", "pval"]].rename_axis(None).to_csv(tmp_path / "fit.csv")
    toeplitz[0].iloc[:, :12].assign(y=toeplitz[1]).to_csv(tmp_path / "data.csv", index=False)
    done = crosscheck(tmp_path / "fit.csv", tmp_path / "data.csv")
    assert done.status == 0
    assert "Inconclusive" in done.out
    assert "fold noise" in done.out


@pytest.mark.parametrize("fit", [pytest.param(SAVED, marks=pytest.mark.r), TABLE])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: table.drop(columns="x90"),
        lambda table: table[:50],
        lambda table: table.assign(x1=2 * table["x1"]),
        lambda table: table.assign(y=table["y"].to_numpy()[::-1]),
    ],
)
def test_a_fit_of_other_data_is_an_error(crosscheck, tmp_path, fit, spoil):
    spoil(pd.read_csv(TOEPLITZ)).to_csv(tmp_path / "other.csv", index=False)
    done = crosscheck(fit, tmp_path / "other.csv")
    assert (done.status, done.out) == (2, "")
    assert "belongs to other data" in done.err


@pytest.mark.hdi
def test_crosscheck_runs_the_installed_hdi(problem, tmp_path):
    problem[0].iloc[:, :20].assign(y=problem[1]).to_csv(tmp_path / "data.csv", index=False)
    done = execute(
        sys.executable, "-m", "bsdb_glmnet", "crosscheck", tmp_path / "data.csv", "--response", "y", "--seed", 8
    )
    assert done.returncode == 0
    assert "Reproduced. hdi ran here" in done.stdout
