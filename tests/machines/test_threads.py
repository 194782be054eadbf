"""The user's BLAS settings, threads and joblib back ends."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import joblib
import pandas as pd
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from bsdb_glmnet import blas, bsdb
from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.lasso import glmnet
from bsdb_glmnet.parallel import Runner
from tests.helpers import await_helpers, random_problem

USERS_THREADS = 3


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


class PerThreadBlas:
    """Stands in for MKL as threadpoolctl 3.8 controls it."""

    filepath, prefix, user_api = "/mock/libmkl_rt.so", "libmkl_rt", "blas"

    def __init__(self):
        self._local = threading.local()

    def get_num_threads(self):
        return getattr(self._local, "threads", USERS_THREADS)

    def set_num_threads(self, threads):
        self._local.threads = threads


@pytest.fixture
def threaded_blas():
    """The real libraries at several threads, with no block of ours open that would own them."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    if not libraries:
        pytest.skip("threadpoolctl cannot control this BLAS")
    before = [library.get_num_threads() for library in libraries]

    def set_all(counts):
        for library, count in zip(libraries, counts, strict=True):
            library.set_num_threads(count)

    with ThreadPoolExecutor(1) as passing:
        passing.submit(set_all, [USERS_THREADS] * len(libraries)).result()
    assert blas_threads() == {USERS_THREADS}
    yield
    with ThreadPoolExecutor(1) as passing:
        passing.submit(set_all, before).result()


@pytest.fixture
def per_thread_blas(monkeypatch):
    pools, library = ThreadpoolController(), PerThreadBlas()
    pools.lib_controllers = [library]
    monkeypatch.setattr(blas, "_loaded", lambda _: pools)
    return library


class User:
    """A thread that stays alive, and enters and leaves blocks when told to."""

    def __init__(self):
        self.thread, self._blocks = ThreadPoolExecutor(1), ExitStack()

    def do(self, action):
        return self.thread.submit(action).result()

    def enter(self, block=one_blas_thread):
        self.do(lambda: self._blocks.enter_context(block()))

    def leave(self):
        self.do(self._blocks.close)


@pytest.fixture
def users():
    pair = User(), User()
    yield pair
    for user in pair:
        user.leave()
        user.thread.shutdown()


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_holders_keep_the_limit_until_the_last_leaves(threaded_blas, users, order):
    for user in users:
        user.enter()
    early, late = users[::order]
    early.leave()
    assert late.do(blas_threads) == {1}
    late.leave()
    assert blas_threads() == early.do(blas_threads) == late.do(blas_threads) == {USERS_THREADS}


def test_overlapping_fits_agree_with_a_lone_one_and_restore_blas(threaded_blas):
    X, y = random_problem(p=130)
    alone = bsdb(X, y).to_frame()
    with ThreadPoolExecutor(3) as pool:
        for fit in pool.map(lambda n_jobs: bsdb(X, y, n_jobs=n_jobs), [1, 2] * 3):
            pd.testing.assert_frame_equal(fit.to_frame(), alone, check_exact=True)
        assert blas_threads() == {USERS_THREADS}


def test_other_threads_can_set_limits_after_a_fit(threaded_blas, users, problem):
    bsdb(*problem)
    users[0].enter(lambda: threadpool_limits(2))
    assert users[0].do(blas_threads) == {2}


def test_a_fit_inside_the_users_limit_returns_to_it(threaded_blas):
    with threadpool_limits(2):
        with one_blas_thread():
            assert blas_threads() == {1}
        assert blas_threads() == {2}
    assert blas_threads() == {USERS_THREADS}


def test_a_limit_that_the_user_lifts_during_a_fit_stays_lifted(threaded_blas, users):
    other, fitting = users
    other.enter(lambda: threadpool_limits(2))
    fitting.enter()
    other.leave()
    fitting.leave()
    assert blas_threads() == {USERS_THREADS}


def test_an_interrupt_restores_blas(threaded_blas):
    with pytest.raises(KeyboardInterrupt), one_blas_thread():
        raise KeyboardInterrupt
    assert blas_threads() == {USERS_THREADS}


def test_a_limit_for_each_thread_reaches_the_workers(per_thread_blas):
    def seen(library):
        await_helpers()
        return library.get_num_threads()

    with one_blas_thread():
        assert list(Runner(2).map(seen, per_thread_blas, [()] * 6, "")) == [1] * 6
    assert per_thread_blas.get_num_threads() == USERS_THREADS


def test_a_limit_for_each_thread_is_restored_in_each(per_thread_blas, users):
    first, second = users
    second.do(lambda: per_thread_blas.set_num_threads(5))
    for user in users:
        user.enter()
    first.leave()
    assert [user.do(per_thread_blas.get_num_threads) for user in users] == [USERS_THREADS, 1]
    second.leave()
    assert [user.do(per_thread_blas.get_num_threads) for user in users] == [USERS_THREADS, 5]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "threading", "sequential"])
def test_every_back_end_gives_the_same_fit(backend):
    X, y = random_problem(n=30, p=1100)  # more blocks than one round of the multiprocessing back end
    with joblib.parallel_config(backend=backend, max_nbytes=1000):
        fit = bsdb(X, y, n_jobs=2)
    pd.testing.assert_frame_equal(fit.to_frame(), bsdb(X, y, n_jobs=1).to_frame(), check_exact=True)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_another_threads_turn_at_glmnet_can_fit():
    child = multiprocessing.get_context("fork").Process(target=bsdb, args=random_problem(), daemon=True)
    bsdb(*random_problem())
    with glmnet._turn:
        child.start()
    child.join(60)
    assert child.exitcode == 0


def _thread(_):
    await_helpers()
    return threading.get_ident()


def starts_workers(n_jobs=None):
    return set(Runner(n_jobs).map(_thread, None, [()] * 4, "")) != {threading.get_ident()}


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_joblib_worker_uses_one_core_unless_told_otherwise(backend):
    run = joblib.Parallel(2, backend=backend)
    assert run(joblib.delayed(starts_workers)(n_jobs) for n_jobs in (None, 2)) == [False, True]
    assert starts_workers() == (joblib.cpu_count() > 1)


def test_a_worker_of_multiprocessing_uses_one_core_unless_told_otherwise():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(starts_workers, [None, 2]) == [False, True]


def test_joblib_nested_twice_runs_in_line():
    def twice(action):
        return joblib.Parallel(2, backend="threading")([joblib.delayed(action)()] * 2)

    def nested():
        return joblib.Parallel(2)([joblib.delayed(starts_workers)(2)] * 2)

    assert twice(nested) == [[False, False]] * 2


@pytest.mark.parametrize("allowed", [0, 1])
def test_a_fit_runs_where_threads_cannot_start(threaded_blas, monkeypatch, allowed):
    X, y = random_problem(p=130)
    expected, start, permits = bsdb(X, y).to_frame(), threading.Thread.start, [True] * allowed

    def limited(thread):
        if not permits:
            raise RuntimeError("can't start new thread")
        permits.pop()
        start(thread)

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", limited)
        if not allowed:
            patch.setattr(blas._limit, "_is_shared", {})
        pd.testing.assert_frame_equal(bsdb(X, y, n_jobs=2).to_frame(), expected, check_exact=True)
    assert blas_threads() == {USERS_THREADS}
