import io
import json
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import bsdb
from bsdb_glmnet.cli import run_fit
from tests.helpers import DATA, TOEPLITZ, assert_holds, execute, random_problem, read_exactly, riboflavin_file

FIT = ("fit", TOEPLITZ, "--response", "y")


def table_of(done):
    assert done.status == 0, done.err
    return read_exactly(io.StringIO(done.out))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--targets X3,x1 --controls x9 --method db", {"targets": ["x3", "x1"], "controls": ["x9"], "method": "db"}),
        ("--tuning adaptive --robust", {"tuning": "adaptive", "robust": True}),
        ("--no-intercept --no-standardize --lam 2 --lam-node 9 --sigma 2",
         {"intercept": False, "standardize": False, "lam": 2, "lam_node": 9, "sigma": 2}),
        ("--bootstrap 20 --seed 3 --n-jobs 1", {"bootstrap": 20, "seed": 3}),
        ("--split --seed 3", {"split": True, "seed": 3}),
    ],
)  # fmt: skip
def test_the_shell_gives_pythons_numbers(shell, toeplitz, flags, options):
    done = shell(*FIT, "--format", "csv", "--alpha", 0.1, "--adjust", "bh", *flags.split())
    pd.testing.assert_frame_equal(table_of(done), bsdb(*toeplitz, **options).to_frame(0.1, "bh"), check_exact=True)


def test_a_precision_file(shell, toeplitz, tmp_path):
    X, y = toeplitz
    precision = pd.DataFrame(np.diag(1 / X.var()), X.columns, X.columns)
    precision.to_csv(tmp_path / "theta.csv")
    done = shell(*FIT, "--format", "csv", "--precision", tmp_path / "theta.csv")
    pd.testing.assert_frame_equal(table_of(done), bsdb(X, y, precision=precision).to_frame())


def test_json_keeps_its_first_format(shell):
    done = shell(*FIT, "--targets", "x1,x2,x5", "--contrast", "x1=1,x2=-1", "--group", "x1,x2", "--format", "json")
    document = json.loads(done.out)
    assert document["fits"][0]["diagnostics"]["messages"].pop().startswith("A second opinion")
    first = json.loads((DATA / "formats" / "fit_1.json").read_text())
    first["fits"][0]["diagnostics"]["messages"] = [  # their wording is no part of the format
        "The Lasso has missed a strong signal (its support leaves a noise level of 1.65, and other columns leave "
        "0.875), so intervals for columns correlated with it may miss. Use --tuning adaptive."
    ]
    assert_holds(document, first)


def test_names_stay_text_and_nan_is_null(shell, problem, tmp_path):
    X, y = problem
    X.rename(columns={"g0": "=HYPERLINK(1)", "g1": "a,b", "g2": "@x"}).assign(y=y, flat=1).to_csv(
        tmp_path / "d.csv", index=False
    )
    fit = ("fit", tmp_path / "d.csv", "--response", "y")
    assert table_of(shell(*fit, "--format", "csv"))["term"][:3].tolist() == ["'=HYPERLINK(1)", "a,b", "'@x"]
    done = shell(*fit, "--format", "json", "--targets", "a,b", "--targets", "flat")
    rows = json.loads(done.out, parse_constant=pytest.fail)["fits"][0]["coefficients"]
    assert [(row["term"], row["estimate"] is None) for row in rows] == [("a,b", False), ("flat", True)]
    assert "Warning: Constant columns" in done.err


def test_several_responses_and_a_bad_one(shell, problem, tmp_path):
    X, y = problem
    X.assign(a=y, flat=1, b=-y).to_csv(tmp_path / "d.csv", index=False)
    done = shell("fit", tmp_path / "d.csv", "--response", "a,flat", "--response", "b", "--format", "csv")
    estimates = table_of(done).pivot(index="term", columns="response", values="estimate").loc[list(X)]
    np.testing.assert_allclose(estimates[["a", "b"]], np.outer(bsdb(X, y).params, [1, -1]))
    assert estimates["flat"].isna().all()
    assert "'flat' was not fitted" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit",), "Give either a FILE"),
        (("fit", TOEPLITZ), "--response"),
        (("fit", "absent.csv", "--response", "y"), "Cannot read 'absent.csv'"),
        ((*FIT, "--targets", "x1000"), "Did you mean 'x10'"),
        ((*FIT, "--drop", "z"), "Unknown name 'z' in --drop"),
        ((*FIT, "--lam", 1, "--tuning", "cv"), "--lam cannot be combined with --tuning cv"),
        ((*FIT, "--alpha", 5), "--alpha must lie"),
        ((*FIT, "--contrast", "x1"), "a=1,b=-1"),
        ((*FIT, "--output", TOEPLITZ), "already an input"),
        ((*FIT, "--output", "out.xlsx"), "does not write"),
        ((*FIT, "--plot", "out.txt"), ".png"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(shell, arguments, message):
    done = shell(*arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize("flag", ["--output", "--plot"])
def test_an_unwritable_path_is_found_first(shell, tmp_path, monkeypatch, flag):
    monkeypatch.setattr(run_fit, "read_inputs", pytest.fail)
    done = shell(*FIT, flag, tmp_path / "absent" / "out.svg")
    assert done.status == 2
    assert "Cannot write" in done.err


def test_output_is_replaced_whole_or_not_at_all(shell, tmp_path):
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    out.write_text("old")
    out.chmod(0o640)
    assert shell(*FIT, "--output", out, "--plot", plot, "--targets", "nope").status == 2
    assert (out.read_text(), list(tmp_path.iterdir())) == ("old", [out])
    assert shell(*FIT, "--output", out, "--plot", plot).out == ""
    assert (len(pd.read_csv(out)), out.stat().st_mode & 0o777) == (90, 0o640)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_all_of_riboflavin(shell):
    done = shell("fit", riboflavin_file("data", "riboflavin.csv"), "--response", "y", "--format", "csv")
    assert table_of(done).dropna().shape == (4088, 8)
    assert "--tuning adaptive" in done.err


def test_a_terminal_gets_a_progress_bar_and_a_clean_interrupt(tmp_path):
    pty, termios, fcntl = map(pytest.importorskip, ("pty", "termios", "fcntl"))
    X, y = random_problem(n=60, p=15_000)
    X.assign(y=y).to_parquet(tmp_path / "wide")
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, np.array([24, 80, 0, 0], np.uint16).tobytes())
    command = [sys.executable, "-m", "bsdb_glmnet", "fit", "wide", "--response", "y", "--output", "out.csv"]
    with subprocess.Popen(command, stderr=terminal, cwd=tmp_path) as process:
        shown = b""
        while b"Scores" not in shown:
            assert select.select([screen], [], [], 120)[0], shown
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    shown += os.read(screen, 65536)
    os.close(screen), os.close(terminal)
    assert b"Interrupted" in shown
    assert b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["wide"]


def test_help_and_import_load_nothing_heavy():
    code = "import sys; from bsdb_glmnet.cli.main import run; run(['fit', '--help']); print(*sys.modules)"
    loaded = set(execute(sys.executable, "-c", code).stdout.split())
    assert "--response" in loaded
    assert not loaded & {"glmnet", "numba", "pandas", "sklearn", "matplotlib", "rpy2"}


def test_reproduce_saves_tables_and_plots_whatever_the_workers(tmp_path):
    for jobs in (1, 2):
        done = execute(
            sys.executable,
            "-m",
            "bsdb_glmnet",
            "reproduce",
            "--replications",
            2,
            "--n-jobs",
            jobs,
            "--output",
            tmp_path / str(jobs),
        )
        assert done.returncode == 0, done.stderr
    sizes = {path.name: len(pd.read_csv(path)) for path in (tmp_path / "1").glob("*.csv")}
    assert sizes == {"coverage.csv": 144, "noise_level.csv": 54, "decaying.csv": 24, "bias.csv": 112}
    assert len(list((tmp_path / "1").glob("*.png"))) == 3
    for name in sizes:
        pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / jobs / name) for jobs in "12"))
