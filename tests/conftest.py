import gc
import os
import shutil
import signal
import sys
from dataclasses import dataclass
from importlib.util import find_spec

import matplotlib
import pytest
from hypothesis import settings

from bsdb_glmnet.cli.main import run
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.errors import BSDBWarning
from bsdb_glmnet.lasso import compiled
from tests.helpers import TOEPLITZ, execute, has_hdi, random_problem, read_sample
from tests.wording import is_well_worded

# Simulations, installations, and R's tests through its second bridge. `make slow` runs them, as CI does.
SLOW = ("tests/simulation/", "extreme_fits", "tests/test_install.py", "test_testthat[way1", "test_r_cmd_check")

gc.set_threshold(100_000)
matplotlib.use("agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it, and tests wait for it
settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    needs_hdi = item.get_closest_marker("hdi")
    if (needs_hdi or item.get_closest_marker("r")) and not (shutil.which("Rscript") and find_spec("rpy2")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R or rpy2 is not installed")
    if item.get_closest_marker("plink") and not shutil.which("plink2"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("plink2 is not installed")
    if needs_hdi and not has_hdi():
        pytest.skip("R's hdi is not installed")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def no_kernel_needs_the_slow_compiler():
    yield
    assert compiled._Kernel.links, "a kernel does not fit our compiler, so the first run takes twice as long"


@pytest.fixture(autouse=True)
def every_warning_has_two_sentences():
    """Of those that the test gives rise to, even if it ignores them."""
    said, word_concern = [], Concern.__init__

    def record_concern(concern, *parts, **named):
        word_concern(concern, *parts, **named)
        if concern.detail:
            said.append(UserWarning(f"{concern.detail} {concern.remedy}."))

    with pytest.MonkeyPatch.context() as patch:  # the fixture would outlive the check of the compiler
        patch.setattr(BSDBWarning, "__init__", lambda warning, *_: said.append(warning))
        patch.setattr(Concern, "__init__", record_concern)
        yield
    assert [str(each) for each in said if not is_well_worded(each)] == []


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    """Variables with which Rscript finds this checkout's R package, served by this Python."""
    library = tmp_path_factory.mktemp("r-library")
    done = execute(sys.executable, "-m", "bsdb_glmnet", "install-r", "--library", library)
    assert done.returncode == 0, done.stderr
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    return os.environ | {"R_LIBS": libraries, "LC_ALL": "C.UTF-8"}


@pytest.fixture
def problem():
    return random_problem()


@pytest.fixture
def toeplitz():
    return read_sample(TOEPLITZ)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def shell(capsys):
    """Runs the bsdb command in this process."""

    def command(*arguments):
        status = run(list(map(str, arguments)))
        return Outcome(status, *capsys.readouterr())

    return command


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The longest tests come first, so that no worker is left with one while the others are idle."""
    for item in items:
        if any(name in item.nodeid for name in SLOW):
            item.add_marker("slow")
    longest = ("extreme_fits", "test_testthat", "test_r_cmd_check", "test_calibration.py", "test_examples_print")
    items.sort(key=lambda item: not any(name in item.nodeid for name in longest))
