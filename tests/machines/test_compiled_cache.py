"""Kernels run whatever the state of their cache. tests/test_install.py has a whole fit in a read-only install."""

import errno
import runpy
import sys
import types

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from bsdb_glmnet import SetupWarning
from bsdb_glmnet.lasso import compiled

SOURCE = """
from bsdb_glmnet.lasso.compiled import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Defines the kernels afresh, as a new process would."""
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setitem(sys.modules, "kernels", types.ModuleType("kernels"))
    compiled._warn_once.cache_clear()
    yield lambda: runpy.run_path(str(tmp_path / "kernels.py"), run_name="kernels")["quadruple"]
    compiled._warn_once.cache_clear()


def comes_from_the_cache(function):
    assert function(3) == 12
    return bool(function.stats.cache_hits)


def test_the_second_process_does_not_compile(load):
    assert [comes_from_the_cache(load()) for _ in range(2)] == [False, True]


def test_without_a_writable_folder_one_warning_names_the_remedy(load, tmp_path, monkeypatch):
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()  # unlike permissions, a file in the folder's place stops root too
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    with pytest.warns(SetupWarning, match="NUMBA_CACHE_DIR") as caught:
        assert [comes_from_the_cache(load()) for _ in range(2)] == [False, False]
    assert len(caught) == 1
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "scratch"))
    assert [comes_from_the_cache(load()) for _ in range(2)] == [False, True]


def test_a_full_disk_does_not_stop_the_kernel(load, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    with pytest.warns(SetupWarning, match="NUMBA_CACHE_DIR"):
        assert load()(3) == 12


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_that_was_cut_short_is_rebuilt(load, tmp_path, pattern):
    load()(3)
    for file in (tmp_path / "__pycache__").glob(pattern):
        file.write_bytes(file.read_bytes()[:40])
    assert [comes_from_the_cache(load()) for _ in range(2)] == [False, True]
