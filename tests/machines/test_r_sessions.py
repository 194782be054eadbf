"""R on other people's machines: interrupts, the choice of Python, logs and citations."""

import os
import shutil
import sys
from types import SimpleNamespace

import pytest
from bsdb_glmnet.r_bridge import embedded

import bsdb_glmnet
from bsdb_glmnet import SetupError
from tests.helpers import ROOT, execute

pytestmark = pytest.mark.r

RSCRIPT, EMBEDDED = ("Rscript",), (sys.executable, "-m", "bsdb_glmnet", "rscript")
BOTH_WAYS = pytest.mark.parametrize("way", [RSCRIPT, EMBEDDED], ids=["reticulate", "rpy2"])

# Python runs this as it starts, whoever starts it.
START_UP = """
import os, sys
if "BSDB_TEST_HOOK" in os.environ and not sys.argv[0].endswith("config.py"):
    exec(os.environ["BSDB_TEST_HOOK"])
"""
# The user presses Ctrl-C while the first block of each fit is being scored.
CTRL_C = """
import os, signal, time
from bsdb_glmnet import scores
score = scores._score_block

def interrupted(design, job, *rest):
    if len(job.targets) > 1 and job.targets[0] == 0:
        time.sleep(0.2)  # a new worker often gets its first turn inside a __del__, where Python ignores an interrupt
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.3)
    return score(design, job, *rest)

scores._score_block = interrupted
"""
SAMPLE = "library(bsdb); set.seed(1); x <- matrix(rnorm(40 * 320), 40); y <- 3 * x[, 1] + rnorm(40)\n"


@pytest.fixture
def run_r(tmp_path, r_environment):
    def run(code, way=RSCRIPT, hook=None, **variables):
        (tmp_path / "script.R").write_text(code, encoding="utf-8")
        if hook:
            (tmp_path / "sitecustomize.py").write_text(START_UP)
            variables |= {"BSDB_TEST_HOOK": hook, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
        ours = {name: value for name, value in r_environment.items() if not name.startswith("RETICULATE")}
        return execute(*way, tmp_path / "script.R", env=ours | variables, cwd=tmp_path, timeout=300)

    return run


@BOTH_WAYS
def test_ctrl_c_is_rs_interrupt(run_r, way):
    code = """
    caught <- function(code) tryCatch(code, interrupt = function(e) "interrupt", error = conditionMessage)
    in_r <- function() { tools::pskill(Sys.getpid(), tools::SIGINT); for (i in 1:1e7) sqrt(i) }
    cat(caught(in_r()), caught(bsdb(x, y, n_jobs = 1)), caught(bsdb(x, y, n_jobs = 2)), caught(in_r()), "")
    cat(names(coef(bsdb(x, y, targets = 2))), "")
    tryCatch(for (i in 1:3) { cat("fit", i, ""); try(bsdb(x, y)) }, finally = cat("finally"))
    cat("went on")
    """
    done = run_r(SAMPLE + code, way, CTRL_C)
    assert (done.returncode, done.stdout) == (1, "interrupt " * 4 + "x2 fit 1 finally"), done.stderr
    assert done.stderr.split() == ["Execution", "halted"], done.stderr


@pytest.mark.parametrize(("untried", "order"), [("999.0", "answer hook "), ("1.0", "hook answer ")])
def test_import_hooks_wait_for_the_answer_unless_reticulate_is_untried(run_r, untried, order):
    code = f"""
    library(bsdb); assignInNamespace("untried_reticulate", "{untried}", "bsdb")
    setHook("reticulate::bsdb_glmnet.r_bridge.operations::load", function() cat("hook "))
    stopifnot(ncol(simulate_design(p = 30)$x) == 30); cat("answer ")
    invisible(reticulate::import("wave"))
    """
    done = run_r(code)
    assert (done.returncode, done.stdout) == (0, order), done.stderr


@BOTH_WAYS
def test_a_long_job_says_so_in_rs_words(run_r, way):
    code = "a <- bsdb(x, y, n_jobs = 1); message('silent:'); b <- bsdb(x, y, n_jobs = 1, progress = FALSE)"
    done = run_r(SAMPLE + code, way, "from tests.machines.slow_clock import slow_scores; slow_scores()")
    note = "Note: this is a long job. The step 'Scores' has about 5 minutes left. progress = FALSE hides this note."
    assert (done.returncode, done.stdout, done.stderr) == (0, "", f"{note}\nsilent:\n")


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """An environment without the package."""
    folder = tmp_path_factory.mktemp("python") / "bare"
    execute(sys.executable, "-m", "venv", "--without-pip", folder)
    for tool in ("pip", "activate_this.py"):  # older reticulate knows an environment by these
        (folder / "bin" / tool).touch()
    return folder


@pytest.mark.parametrize(
    "choice",
    ["reticulate::use_virtualenv(bare, required = TRUE)", "Sys.setenv(RETICULATE_PYTHON_ENV = bare)"],
)
def test_the_users_choice_of_python_stands(run_r, bare, choice):
    code = f"""
    bare <- Sys.getenv("BARE"); {choice}; library(bsdb)
    cat(tryCatch(simulate_design(), bsdb_setup_error = conditionMessage), reticulate::import("sys")$prefix)
    """
    done = run_r(code, BARE=str(bare))
    assert f"`{bare}/bin/python -m pip install PATH_TO_CLONE`" in done.stdout, done.stderr
    assert done.stdout.endswith(f" {bare}")


def test_a_mere_preference_yields_to_the_recorded_python_and_no_variable_is_left_set(run_r, bare):
    code = """
    reticulate::use_virtualenv(Sys.getenv("BARE"), required = FALSE); invisible(bsdb:::start_python())
    cat(reticulate::import("sys")$prefix, Sys.getenv("RETICULATE_PYTHON", "unset"))
    """
    assert run_r(code, BARE=str(bare)).stdout == f"{sys.prefix} unset"


def test_without_a_known_python_reticulate_is_kept_from_downloading_one(run_r, bare):
    code = """
    assignInNamespace("our_python", function() NULL, "bsdb")
    watch <- quote(cat("managed:", Sys.getenv("RETICULATE_USE_MANAGED_VENV"), "\\n"))
    invisible(trace("py_discover_config", watch, print = FALSE, where = asNamespace("reticulate")))
    cat(tryCatch(bsdb::simulate_design(), bsdb_setup_error = conditionMessage), "\\n")
    cat(Sys.getenv("RETICULATE_USE_MANAGED_VENV", "unset"))
    """
    done = run_r(code, RETICULATE_PYTHON_FALLBACK=str(bare / "bin" / "python"), VIRTUAL_ENV="")
    assert "managed: no" in done.stdout, done.stderr
    assert "run `pip install PATH_TO_CLONE` and `bsdb install-r`, and restart R" in done.stdout
    assert done.stdout.endswith("unset")


def test_reticulates_own_environment_gets_advice_that_fits(run_r):
    code = """
    assignInNamespace("py_available", function() TRUE, "reticulate")
    assignInNamespace("py_config", function() list(python = "uv/python", ephemeral = TRUE), "reticulate")
    bsdb:::explain_failed_start(simpleError("No module named 'bsdb_glmnet'"), TRUE)
    """
    assert "py_require('bsdb-glmnet @ file:///PATH_TO_CLONE')" in run_r(code).stderr


def test_the_python_of_a_command_is_found(run_r, tmp_path):
    for name, content in {
        "user/bsdb": f"#!{sys.executable}\n".encode(),
        "venv/bsdb": b"#!/bin/sh\n",
        "venv/python": b"",
        "conda/Scripts/bsdb.exe": b"MZ\x90\x00\xff\xfe\n",
        "conda/python.exe": b"",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    done = run_r('cat(sapply(c("user/bsdb", "venv/bsdb", "conda/Scripts/bsdb.exe"), bsdb:::python_of_command))')
    assert (done.stdout, done.stderr) == (f"{sys.executable} venv/python conda/Scripts/../python.exe", "")


def test_rscript_runs_without_a_writable_home_and_leaves_nothing_behind(run_r, tmp_path):
    (tmp_path / "home").touch()
    (tmp_path / "scratch").mkdir()
    folders = {"XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "scratch")}
    done = run_r("cat(getNamespaceInfo('bsdb', 'path'))", EMBEDDED, **folders)
    assert done.stdout.startswith(folders["TMPDIR"]), done.stderr
    assert not list((tmp_path / "scratch").iterdir())


def test_rscript_on_windows_points_to_the_other_way(monkeypatch):
    monkeypatch.setattr(embedded, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(SetupError, match=r"Windows.*bsdb install-r.*Rscript"):
        embedded.run_script("analysis.R", [])


def test_r_cites_the_paper_and_the_installed_version(run_r, r_environment, tmp_path):
    library = r_environment["R_LIBS"].split(os.pathsep)[0]
    shutil.copytree(os.path.join(library, "bsdb"), tmp_path / "later" / "bsdb")
    code = """
    cat(format(citation("bsdb"), "text"), toBibtex(citation("bsdb")))
    info <- readRDS("later/bsdb/Meta/package.rds"); info$DESCRIPTION[["Version"]] <- "9.8.7"
    saveRDS(info, "later/bsdb/Meta/package.rds"); cat(citation("bsdb", "later")[[2]]$note)
    """
    done = run_r("options(width = 300)" + code)
    text = " ".join(done.stdout.split())
    assert done.stderr == ""
    for part in ("Li S (2020)", "2298-2337", f"version {bsdb_glmnet.__version__}", "{The bsdb-glmnet contributors}"):
        assert part in text
    assert text.endswith("R package version 9.8.7")
