"""The built package, away from the checkout. Its dependencies are this environment's, so nothing is downloaded."""

import os
import shutil
import sys

import pytest

from bsdb_glmnet import __version__
from tests.helpers import ROOT, execute

SOURCES = ("pyproject.toml", "README.md", "LICENSE", "bsdb_glmnet", "r_bridge")


def succeed(*command, **settings):
    done = execute(*command, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    (tmp_path / "clone").mkdir()
    for name in SOURCES:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, tmp_path / "clone" / name)
    for cache in list((tmp_path / "clone").rglob("__pycache__")):
        shutil.rmtree(cache)
    return tmp_path / "clone"


def installed(source, folder):
    """The bin folder of a new environment with only `source` installed in it."""
    succeed(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    own = succeed(python, "-c", "import site; print(site.getsitepackages()[0])").strip()
    with open(os.path.join(own, "dependencies.pth"), "w") as paths:
        paths.write("\n".join(path for path in sys.path if path.endswith("-packages")))
    succeed(
        python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", source
    )
    assert succeed(python, "-c", "import bsdb_glmnet as b; print(b.__file__)", cwd=folder).startswith(own)
    return folder / "bin"


def test_a_git_url_installs_and_runs_read_only(clone, tmp_path):
    for arguments in (
        ("init",),
        ("add", "."),
        ("-c", "user.name=t", "-c", "user.email=t@t.invalid", "commit", "-m", "t"),
    ):
        succeed("git", *arguments, cwd=clone)
    tools = installed(f"git+{clone.as_uri()}", tmp_path / "env")
    # Unlike permissions, a file in the place of each cache folder stops root too.
    for cache in [*(tmp_path / "env").rglob("__pycache__"), tmp_path / "home"]:
        shutil.rmtree(cache, ignore_errors=True)
        cache.touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home")) | {"NUMBA_CACHE_DIR": ""}
    command = (tools / "bsdb", "fit", "--example", "diabetes", "--tuning", "adaptive")
    done = execute(*command, cwd=tmp_path, env=os.environ | home)
    assert "\nbmi " in done.stdout, done.stderr
    assert (done.returncode, done.stderr.count("Warning"), done.stderr.count("NUMBA_CACHE_DIR")) == (0, 1, 1)


@pytest.mark.r
def test_a_wheel_serves_r_both_ways(clone, tmp_path):
    succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", clone)
    tools = installed(next((tmp_path / "dist").glob("*.whl")), tmp_path / "env")
    shutil.rmtree(clone)
    (tmp_path / "a.R").write_text("library(bsdb); d <- load_example(); cat(bsdb(d$x, d$y)$support)")
    settings = {"cwd": tmp_path, "env": os.environ | {"R_LIBS_USER": str(tmp_path / "personal" / "library")}}
    assert succeed(tools / "bsdb", "rscript", "a.R", **settings) == "bmi bp s3 s5"
    succeed(tools / "bsdb", "install-r", **settings)
    assert succeed("Rscript", "a.R", **settings) == "bmi bp s3 s5"
    cited = succeed("Rscript", "-e", "cat(citation('bsdb')[[1]]$journal, citation('bsdb')[[2]]$note)", **settings)
    assert cited == f"Electronic Journal of Statistics R package version {__version__}"
    succeed(
        tools / "python", "-c", "from bsdb_glmnet.simulation.paper import published; published('coverage')", **settings
    )


def test_the_citation_file_and_the_r_package_have_this_version():
    assert f"\nVersion: {__version__}\n" in (ROOT / "r_bridge" / "bsdb" / "DESCRIPTION").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(), "update CITATION.cff"
