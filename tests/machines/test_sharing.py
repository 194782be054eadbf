"""Work shared between the calling thread and its helpers."""

import sys
import threading
from functools import partial

import joblib
import pandas as pd
import pytest

from bsdb_glmnet import InputError, bsdb, second_opinion
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option, speaking
from bsdb_glmnet.selection.tunings import AdaptiveTuning
from bsdb_glmnet.threads import Helper, on_threads
from tests.helpers import assert_same_fit, await_helpers, execute, random_problem

PATIENCE = 60


@pytest.fixture
def early_start(monkeypatch):
    monkeypatch.setattr(second_opinion, "_EARLY_CELLS", range(10**6))


def on_helper():
    return isinstance(threading.current_thread(), Helper)


def test_the_caller_is_one_of_the_threads_and_results_keep_their_order():
    together = threading.Barrier(3, timeout=PATIENCE)

    def call(number):
        together.wait()
        return number, threading.get_ident()

    numbers, threads = zip(*on_threads([partial(call, number) for number in range(30)], 3), strict=True)
    assert numbers == tuple(range(30))
    assert len(set(threads)) == 3
    assert threading.get_ident() in threads


def test_the_error_is_the_one_that_a_single_thread_would_meet():
    later_failed, made = threading.Event(), []

    def earlier():
        later_failed.wait(PATIENCE)
        raise KeyError

    def later():
        later_failed.set()
        raise ValueError

    results = on_threads([int, earlier, later, partial(made.append, 1)], 2)
    assert next(results) == 0
    with pytest.raises(KeyError):
        next(results)
    await_helpers()
    assert not made


def test_an_interrupt_neither_waits_for_a_helper_nor_leaves_it_more_work():
    busy, released, made = threading.Event(), threading.Event(), []

    def call():
        if not on_helper():
            busy.wait(PATIENCE)
            raise KeyboardInterrupt
        busy.set()
        made.append(released.wait(PATIENCE))

    with pytest.raises(KeyboardInterrupt):
        list(on_threads([call] * 9, 2))
    released.set()
    await_helpers()
    assert made == [True]


ABANDONED = """
import threading
from bsdb_glmnet.threads import on_threads

busy = threading.Event()

def outlast_the_program():
    busy.set()
    threading.main_thread().join()
    print("finished")

def call():
    return busy.wait(60) if threading.current_thread() is threading.main_thread() else outlast_the_program()

results = on_threads([int, *[call] * 9], 2)
next(results)
busy.wait(60)
"""


def test_at_exit_a_helper_finishes_its_call_and_takes_no_other():
    assert execute(sys.executable, "-c", ABANDONED).stdout.split() == ["finished"]


def test_an_exit_on_a_helper_reaches_the_caller():
    def call():
        if on_helper():
            raise SystemExit
        await_helpers()

    with pytest.raises(SystemExit):
        list(on_threads([call] * 4, 2))


def test_results_that_nobody_wants_are_not_made():
    released, made = threading.Event(), []

    def call(number):
        if number:
            released.wait(PATIENCE if on_helper() else 0.01)
            made.append(on_helper())

    results = on_threads([partial(call, number) for number in range(500)], 2)
    next(results)
    results.close()
    released.set()
    await_helpers()
    assert sum(made) <= 1


@pytest.mark.parametrize(
    ("backend", "n_jobs", "calls"), [("threading", 2, 1), ("threading", 1, 0), ("sequential", 2, 0), ("loky", 2, 0)]
)
def test_only_several_threads_run_an_errand(backend, n_jobs, calls):
    made = []
    with joblib.parallel_config(backend=backend):
        results = Runner(n_jobs, errand=lambda: made.append(1)).map(pow, 2, [(1,), (2,), (3,)], "")
        assert list(results) == [2, 4, 8]
    assert len(made) == calls


@pytest.mark.parametrize("options", [{}, {"standardize": False}, {"split": True}, {"bootstrap": 130}, {"tuning": "cv"}])
def test_a_second_opinion_started_early_is_made_once_and_is_the_same(monkeypatch, early_start, toeplitz, options):
    data = toeplitz[0] / toeplitz[0].std(), toeplitz[1]
    alone, first_stage, made = bsdb(*data, n_jobs=1, seed=1, **options), AdaptiveTuning.first_stage, []
    monkeypatch.setattr(AdaptiveTuning, "first_stage", lambda *given: made.append(1) or first_stage(*given))
    shared = bsdb(*data, n_jobs=2, seed=1, **options)
    pd.testing.assert_frame_equal(shared.to_frame(), alone.to_frame(), check_exact=True)
    assert (shared.diagnostics.second_opinion, len(made)) == ("adaptive", 1)
    assert shared.diagnostics.unconfirmed == alone.diagnostics.unconfirmed


def test_a_second_opinion_that_fails_early_is_reported_in_the_callers_words(monkeypatch, early_start):
    attempts = []

    def fail(*_):
        attempts.append(1)
        raise InputError(option("robust", True))

    monkeypatch.setattr(AdaptiveTuning, "first_stage", fail)
    with speaking("r"), pytest.warns(UserWarning, match="^No second opinion"):
        fit = bsdb(*random_problem(p=130), n_jobs=2)
    assert len(attempts) == 2
    assert "No second opinion could be had: robust = TRUE" in " ".join(str(fit.summary()).split())


@pytest.mark.parametrize("tuning", ["paper", "adaptive"])
def test_the_larger_blocks_of_many_targets_change_no_estimate(tuning):
    X, y = random_problem(n=30, p=2100)
    assert_same_fit(bsdb(X, y, tuning=tuning), bsdb(X, y, tuning=tuning, targets=list(X.columns[::25])))
