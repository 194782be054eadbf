"""Threads, many responses, memory and a cluster."""

import logging
import re
import threading
import time
import tracemalloc
from contextlib import contextmanager

import joblib
import numpy as np
import pandas as pd
import pytest
import threadpoolctl

from bsdb_glmnet import (
    DroppedRowsWarning,
    FailedResponseWarning,
    InputError,
    InsufficientMemoryError,
    ReliabilityWarning,
    bsdb,
    bsdb_many,
    memory,
    parallel,
    scores,
)
from bsdb_glmnet.data.tables.responses import WarningsOnce
from bsdb_glmnet.errors import warn
from tests.helpers import assert_same_fit, random_problem


@pytest.mark.parametrize("options", [{}, {"tuning": "adaptive"}, {"bootstrap": 150}, {"split": True}, {"tuning": "cv"}])
def test_results_do_not_depend_on_n_jobs(options):
    X, y = random_problem(p=200)
    one, two = (bsdb(X, y, n_jobs=n_jobs, seed=4, **options).to_frame() for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_results_do_not_depend_on_the_other_targets():
    X, y = random_problem(p=200)
    some = bsdb(X, y, targets=["g150", "g0", "g77"])
    assert list(some.params.index) == ["g150", "g0", "g77"]
    assert_same_fit(bsdb(X, y), some, tolerance=1e-10)


def test_blocks_run_on_threads_with_one_blas_thread_each(monkeypatch):
    def blas_threads():
        return [pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]

    before, seen, original, both = blas_threads(), [], scores.tune_block, threading.Barrier(2, timeout=60)

    def watched(*arguments):
        both.wait()
        seen.append((threading.current_thread() is threading.main_thread(), max(blas_threads())))
        return original(*arguments)

    monkeypatch.setattr(scores, "tune_block", watched)
    bsdb(*random_problem(p=200), n_jobs=2, second_opinion=False)
    assert sorted(seen) == [(False, 1)] * 2 + [(True, 1)] * 2
    assert blas_threads() == before


def test_many_responses_give_each_warning_once_and_keep_their_own_diagnostics():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.standard_normal(400)})
    Y = pd.DataFrame({name: X["a"].clip(-1, 1) * rng.uniform(-1, 1, 400) for name in "uvw"})  # the noise grows with a
    for _ in range(2):  # a later call starts afresh
        with pytest.warns(ReliabilityWarning, match="robust") as caught:
            fits = list(bsdb_many(X, Y, lam=0, lam_node=0))
        assert len(caught) == 1
        assert re.search("'u'.*not repeated", str(caught[0].message))
        assert ["robust" in str(fit.diagnostics.messages) for fit in fits] == [True] * 3


def test_warnings_that_name_other_rows_or_columns_are_all_given():
    once = WarningsOnce()
    texts = [f"It rests on {cell}: 0.52. Check it." for cell in ("row 3 of 'g1'", "row 4 of 'g1'", "row 3 of 'g2'")]

    def warn_of_all():
        for name, text in enumerate([*texts, "It rests on row 3 of 'g1': 0.71. Check it."]):
            with once.about(name):
                warn(text, ReliabilityWarning)

    with pytest.warns(ReliabilityWarning) as caught:
        warn_of_all()
    assert [str(each.message) for each in caught] == texts


def test_no_p_by_p_matrix_is_formed():
    X, y = random_problem(n=20, p=4000)
    bsdb(X, y, targets=[0]).to_frame()
    tracemalloc.start()
    bsdb(X, y, n_jobs=1).group_test(range(4000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * 4000**2


def test_a_job_that_cannot_fit_is_refused(monkeypatch):
    X, y = random_problem(n=100, p=300)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2 * 2**20)
    with pytest.raises(InsufficientMemoryError, match=r"needs about .* GiB.*targets"):
        bsdb(X, y)
    assert len(bsdb(X, y, targets=[0]).params) == 1


def test_many_responses_equal_single_fits_and_share_work(problem, monkeypatch):
    X, y = problem
    Y = pd.DataFrame({"a": y, "b": 3 * y + 1, "c": 4 * X["g9"] + np.sin(np.arange(50))})
    singles, calls = [bsdb(X, Y[name]) for name in Y], []
    for step in (scores.tune_block, scores.nodewise_scores):
        monkeypatch.setattr(scores, step.__name__, lambda *a, f=step: calls.append(f.__name__) or f(*a))
    fits = list(bsdb_many(X, Y, second_opinion=False))
    assert [fit.response for fit in fits] == ["a", "b", "c"]
    for fit, single in zip(fits, singles, strict=True):
        assert_same_fit(fit, single)
    assert (calls.count("tune_block"), calls.count("nodewise_scores")) == (2, 4)  # two blocks, two supports


@pytest.mark.parametrize(
    ("bad", "cause"),
    [(1.0, "constant"), (np.nan, "missing"), (["oops", *range(49)], "oops"), (["u", "v"] * 25, "categories")],
)
def test_a_bad_response_does_not_lose_the_others(problem, bad, cause):
    X, y = problem
    with pytest.warns(FailedResponseWarning, match=f"'bad' was not fitted.*{cause}"):
        first, failed, last = bsdb_many(X, pd.DataFrame({"a": y, "bad": bad, "c": -y}))
    assert failed.params.isna().all()
    assert cause in failed.error
    assert cause in str(failed.summary())
    assert first.error is None
    np.testing.assert_allclose(last.params, -first.params)


def test_each_response_drops_its_own_rows(problem):
    X, y = problem
    with pytest.warns(DroppedRowsWarning):
        gappy, whole = bsdb_many(X, pd.DataFrame({"gappy": y.mask(y.index < 3), "whole": y}), missing="drop")
    assert_same_fit(gappy, bsdb(X[3:], y[3:]))
    assert_same_fit(whole, bsdb(X, y))


def test_faults_common_to_all_responses_are_raised_at_once(problem):
    with pytest.raises(InputError, match="Unknown name"):
        bsdb_many(*problem, targets=["nope"])
    with pytest.raises(TypeError, match="Did you mean 'tuning'"):
        bsdb_many(*problem, tunning="cv")


DASK_IS_UNTIDY = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@contextmanager
def two_workers(scheduler_settings, **settings):
    import dask
    from distributed import Client, LocalCluster

    settings |= {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    settings |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "silence_logs": logging.CRITICAL}
    settings |= {"protocol": "tcp://"}
    with (
        dask.config.set({f"distributed.scheduler.{name}": value for name, value in scheduler_settings.items()}),
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield cluster, client


def designs_fetched(client):
    """The keys that each worker got from another."""
    logs = client.run(lambda dask_worker: [list(entry["keys"]) for entry in dask_worker.transfer_incoming_log])
    return [[key for keys in log for key in keys if "design" in str(key)] for log in logs.values()]


def slowly(shared, number):
    time.sleep(0.1 if number % 16 == 15 else 0.01)
    if number < 0:
        raise InputError("No such block.")
    return shared + number


def on_dask(numbers):
    with joblib.parallel_config(backend="dask"):
        return list(parallel.Runner(-1).map(slowly, 100, [(number,) for number in numbers], "Blocks"))


@DASK_IS_UNTIDY
def test_a_cluster_that_drops_idle_copies_keeps_x_until_the_last_block():
    # Dask looks for them every two seconds, which real blocks outlast.
    eager = {"active-memory-manager.interval": "10ms", "work-stealing": False}
    with two_workers(eager, processes=False) as (_, client):
        assert on_dask(range(80)) == list(range(100, 180))
        assert sum(map(len, designs_fetched(client))) == 1


@DASK_IS_UNTIDY
def test_x_goes_only_to_the_workers_that_the_user_allows():
    def has_met_x(dask_worker):
        return any("bsdb-design" in str(event[0]) for event in dask_worker.state.log)

    X, y = random_problem(p=200)
    expected = bsdb(X, y, n_jobs=1)
    with two_workers({}, processes=False) as (_, client):
        allowed, other = client.nthreads()
        busy = client.submit(time.sleep, 2, workers=[allowed])  # so that Dask, left to itself, takes the other
        with joblib.parallel_config(backend="dask", workers=[allowed]):
            assert_same_fit(bsdb(X, y), expected)
        busy.result()
        assert client.run(has_met_x) == {allowed: True, other: False}


@DASK_IS_UNTIDY
def test_a_cluster_passes_on_errors_and_serves_its_own_busy_workers():
    with two_workers({}, processes=False) as (_, client):
        with pytest.raises(InputError, match="No such block"):
            on_dask([0, -1, *range(50)])
        nested = client.map(on_dask, [range(3), range(4)])
        assert [each.result(60) for each in nested] == [[100, 101, 102], [100, 101, 102, 103]]


@DASK_IS_UNTIDY
def test_a_cluster_gets_x_once_and_survives_a_killed_worker(shell, tmp_path):
    import psutil
    from distributed import Event

    X, y = random_problem(n=40, p=2500)
    expected = bsdb(X, y).to_frame()
    # While the last block waits for the kill, the idle worker must keep its copy.
    with two_workers({"active-memory-manager.start": False}) as (cluster, client):
        killed, sent, original, score = [], [], parallel.with_progress, scores._score_block

        def last_after_the_kill(design, job, *rest):
            """One worker could otherwise finish all later blocks while the other still loads its kernels."""
            from bsdb_glmnet.scores import _score_block

            if job.targets[-1] == 2499:
                assert Event("killed").wait(60)
            return _score_block(design, job, *rest)

        def kill_midway(items, *rest):
            patch.setattr(scores, "_score_block", score)  # for the second opinion, which runs here
            for number, item in enumerate(original(items, *rest)):
                if number == 2:
                    holder = next(workers[0] for key, workers in client.who_has().items() if "bsdb-design" in str(key))
                    killed.append(psutil.Process(client.run(lambda: __import__("os").getpid())[holder]))
                    killed[0].kill()
                    Event("killed").set()
                yield item

        with joblib.parallel_config(backend="dask"), pytest.MonkeyPatch.context() as patch:
            patch.setattr(parallel, "with_progress", kill_midway)
            patch.setattr(scores, "_score_block", last_after_the_kill)
            patch.setattr(scores.NodeDesign, "__getstate__", lambda self: sent.append(1) or vars(self), raising=False)
            pd.testing.assert_frame_equal(bsdb(X, y).to_frame(), expected)
        assert killed
        assert 0 < len(sent) < 5  # Dask pickles it a few times to send it once; there are 20 blocks

        client.wait_for_workers(2, timeout=60)
        X.assign(y=y).to_csv(tmp_path / "wide.csv", index=False)
        done = shell(
            "fit",
            tmp_path / "wide.csv",
            "--response",
            "y",
            "--scheduler",
            cluster.scheduler_address,
            "--output",
            tmp_path / "out.csv",
        )
        assert done.status == 0
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), expected)
        assert all(len(keys) == len(set(keys)) for keys in designs_fetched(client))


def test_nothing_connects_unless_asked(monkeypatch):
    import socket

    def refuse(*_):
        raise AssertionError("a socket was used")

    for name in ("connect", "bind"):
        monkeypatch.setattr(socket.socket, name, refuse)
    assert bsdb(*random_problem(p=200), n_jobs=2).params.notna().all()
