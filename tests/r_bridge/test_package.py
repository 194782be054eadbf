"""The R package, both ways in."""

import inspect
import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from bsdb_glmnet.r_bridge.wire import pack, unpack

import bsdb_glmnet
from tests.helpers import DATA, ROOT, TOEPLITZ, execute, read_sample

pytestmark = pytest.mark.r
PACKAGE = ROOT / "r_bridge" / "bsdb"
EMBEDDED = (sys.executable, "-m", "bsdb_glmnet", "rscript")


@pytest.fixture
def run_r(tmp_path, r_environment):
    def run(code, *arguments, way=("Rscript",), **variables):
        (tmp_path / "script.R").write_text(code, encoding="utf-8")
        return execute(*way, tmp_path / "script.R", *arguments, env=r_environment | variables, cwd=tmp_path)

    return run


@pytest.mark.parametrize(("way", "bridge"), [(("Rscript",), "reticulate"), (EMBEDDED, "rpy2")])
def test_testthat(run_r, way, bridge):
    code = """
    testthat::test_dir(commandArgs(TRUE), reporter = "summary", stop_on_warning = TRUE)
    cat(if (isNamespaceLoaded("reticulate")) "reticulate" else "rpy2")
    """
    code = "library(testthat); library(bsdb)" + code  # both have a compare()
    data = os.environ.get("BSDB_TEST_DATA")
    variables = {"BSDB_FIXTURES": str(DATA), "BSDB_TEST_DATA": os.path.abspath(data) if data else ""}
    done = run_r(code, PACKAGE / "tests" / "testthat", way=way, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith(bridge)


def test_r_cmd_check_is_clean(tmp_path, r_environment):
    """It also runs every help page's example, from a plain installation that finds Python by itself."""
    variables = r_environment | {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    (tmp_path / "profile").write_text("options(repos = character())\n")  # or the check looks packages up online
    variables |= {"R_PROFILE_USER": str(tmp_path / "profile")}
    assert execute("R", "CMD", "build", PACKAGE, cwd=tmp_path, env=variables).returncode == 0
    done = execute(
        "R", "CMD", "check", "--no-manual", "--no-tests", *tmp_path.glob("*.tar.gz"), cwd=tmp_path, env=variables
    )
    assert "checking examples ... OK" in done.stdout, done.stdout
    assert "Found 1 group" in (tmp_path / "bsdb.Rcheck" / "bsdb-Ex.Rout").read_text()
    assert not re.search("ERROR|WARNING", done.stdout), done.stdout


def test_every_function_and_option_has_its_twin(run_r):
    renamed = {"X": "x", "Y": "y", "alpha": "level", "options": "...", "do_znz": "do.ZnZ"}
    renamed |= {"multiplecorr_method": "multiplecorr.method", "boot_shortcut": "boot.shortcut", "lam_ridge": "lambda"}
    renamed |= {"ci_level": "ci.level", "model_selector": "model.selector", "repeat_max": "repeat.max"}
    methods = {"conf_int": "confint.bsdb", "to_frame": "as.data.frame.bsdb", "cov_params": "vcov.bsdb"}
    methods |= {
        "summary": "summary.bsdb",
        "plot": "plot.bsdb",
        "predict": "predict.bsdb",
        "residuals": "residuals.bsdb",
        "intercept_interval": "confint.bsdb",
    }
    public = {name: getattr(bsdb_glmnet, name) for name in bsdb_glmnet.__all__ if name != "register_r"}
    twins = {name: item for name, item in public.items() if inspect.isfunction(item)}
    for name, item in inspect.getmembers(bsdb_glmnet.BSDBResult, inspect.isfunction):
        if not name.startswith("_"):
            twins[methods.get(name, name)] = item
    twins["marker_kinship"] = bsdb_glmnet.Genotypes.kinship
    of_groups = {"to_frame": "as.data.frame.bsdb_groups", "summary": "summary.bsdb_groups", "plot": "plot.bsdb_groups"}
    twins |= {
        twin: getattr(bsdb_glmnet.GroupsResult, name) for name, twin in (of_groups | {"members": "members"}).items()
    }
    code = """
    cat("exports", getNamespaceExports("bsdb"), "\\n")
    for (name in commandArgs(TRUE)) {
      cat(name, names(formals(getFromNamespace(sub("^bsdb$", "bsdb.default", name), "bsdb"))), "\\n")
    }
    """
    in_r = {line.split()[0]: set(line.split()[1:]) for line in run_r(code, *twins).stdout.splitlines()}
    assert in_r["exports"] == {name for name in twins if "." not in name}
    for name, function in twins.items():
        own = renamed | {"predict.bsdb": {"X": "newdata", "which": "type"}, "residuals.bsdb": {"kind": "type"}}.get(
            name, {}
        )
        wanted = {own.get(option, option) for option in inspect.signature(function).parameters} - {"self", "ax"}
        assert wanted <= in_r[name], name


def test_one_table_gives_the_same_terms_and_numbers_everywhere(run_r, shell, tmp_path):
    X, y = read_sample(TOEPLITZ)
    X = X.assign(größe=["b", "C", "ä"] * 20, flag=np.arange(60) % 7 == 0)
    X.assign(y=y).to_csv(tmp_path / "d.csv", index=False)
    expected = bsdb_glmnet.bsdb(X, y, tuning="adaptive", robust=True, seed=3).to_frame(adjust="wy")
    code = """
    d <- read.csv("d.csv"); d$flag <- as.logical(d$flag)
    fit <- bsdb::bsdb(y ~ ., d, tuning = "adaptive", robust = TRUE, seed = 3)
    write.csv(as.data.frame(fit, adjust = "WY"), "r.csv", row.names = FALSE)
    """
    run_r(code)
    flags = ["--response", "y", "--tuning", "adaptive", "--robust", "--seed", 3, "--adjust", "wy"]
    shell("fit", tmp_path / "d.csv", *flags, "--output", tmp_path / "shell.csv")
    for name in ("r.csv", "shell.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), expected)


def test_a_saved_fit_works_in_a_new_process_without_python(run_r):
    code = """
    library(bsdb); fit <- readRDS(commandArgs(TRUE)); pdf(NULL); plot(fit); print(fit)
    cat(nobs(fit), dim(vcov(fit)), dim(confint(fit)), dim(generics::tidy(fit)), isNamespaceLoaded("reticulate"))
    """
    assert run_r(code, DATA / "formats" / "fit_1.rds").stdout.endswith("60 5 5 5 2 5 8 FALSE")


def test_a_saved_fit_predicts_in_a_new_process_without_python(run_r):
    model = "mpg ~ poly(wt, 2) * factor(am)"
    run_r(f"saveRDS(bsdb::bsdb({model}, mtcars, lam = 0, lam_node = 0), 'fit.rds')")
    code = f"""
    library(bsdb); new <- mtcars[3:5, ]
    cat(all.equal(predict(readRDS("fit.rds"), new), predict(lm({model}, mtcars), new)), isNamespaceLoaded("reticulate"))
    """
    assert run_r(code).stdout == "TRUE FALSE"


@pytest.mark.parametrize(
    "code",
    [
        "print(commandArgs(TRUE)); 1 + 1; message('aside'); warning('careful'); cat('größe', interactive(), '\\n')",
        "cat('before\\n'); f <- function() stop('broken'); f(); cat('after\\n')",
        ".Last <- function() cat('last\\n'); quit(status = 7)",
        "cat('parsed\\n')\nthis is not R",
        "library(bsdb); s <- simulate_design(seed = 1); coef(bsdb(cbind(1, s$x), s$y, targets = 2)); bsdb(s$x, 1)",
    ],
)
def test_rscript_behaves_as_rscript(run_r, code):
    theirs, ours = (run_r(code, "a b", "--flag", "é", way=way) for way in (("Rscript",), EMBEDDED))
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)
    assert "Traceback" not in ours.stderr


def test_kappa_matches_rs_glmnet_with_penalty_factors():
    code = """
import sys
import rpy2.robjects as ro
from bsdb_glmnet import register_r

register_r()
ro.globalenv["path"] = sys.argv[1]
print(ro.r('''
d <- read.csv(path); x <- as.matrix(d[-1]); n <- nrow(x)
fit <- bsdb(x, d$y, targets = c(1, 8, 13), intercept = FALSE, standardize = FALSE)
max(sapply(names(coef(fit)), function(j) {
  others <- x[, colnames(x) != j]
  factors <- as.numeric(!colnames(others) %in% fit$support)
  kappa <- glmnet::glmnet(others, x[, j], lambda = fit$lam_node[j] * mean(factors), penalty.factor = factors,
                          intercept = FALSE, standardize = FALSE, thresh = 1e-20)
  r <- x[, j] - drop(predict(kappa, others))
  max(abs(n * r / sum(r * x[, j]) - fit$scores[, j]))
}))''')[0])
"""
    done = execute(sys.executable, "-c", code, DATA / "reference" / "irp.csv")
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) < 1e-7


def test_a_reticulate_that_cannot_start_this_python_is_found_at_installation(shell, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", "false")
    done = shell("install-r", "--library", tmp_path / "library")
    assert done.status == 2
    assert "install.packages('reticulate')" in done.err
    assert not (tmp_path / "library").exists()


def test_a_missing_python_or_package_is_one_message(run_r, tmp_path):
    execute(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    for python, message in (("absent", "There is no Python"), ("bare/bin/python", "cannot load bsdb-glmnet")):
        done = run_r("bsdb::simulate_design()", BSDB_PYTHON=str(tmp_path / python))
        assert message in done.stderr
        assert "bsdb install-r" in done.stderr
        assert "Traceback" not in done.stderr


def test_a_missing_r_is_one_message(shell, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    done = shell("install-r")
    assert done.status == 2
    assert "apt-get install r-base" in done.err


@pytest.mark.parametrize(
    ("stand_in", "message"),
    [("sys.modules['rpy2'] = None", "not installed"), ("sys.modules['rpy2.rinterface'] = None", "does not fit R")],
)
def test_a_missing_or_unfit_rpy2_is_one_message(run_r, stand_in, message):
    done = run_r(
        "1",
        way=(sys.executable, "-c", f"import sys; {stand_in}; import bsdb_glmnet.cli.main as m; m.main()", "rscript"),
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
    assert "pip install 'rpy2" in done.stderr


def test_versions_must_agree():
    from bsdb_glmnet.r_bridge.server import respond

    assert f"Version: {bsdb_glmnet.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text()
    assert "bsdb install-r" in unpack(respond(pack({"version": "0.0.1"})))["error"]["message"][0]
