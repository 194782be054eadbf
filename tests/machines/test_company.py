"""Calls that run side by side and have their requests served together."""

import signal
import threading
import time

import pytest

from bsdb_glmnet.company import in_company, jointly
from bsdb_glmnet.threads import Helper, cached_property


def helpers_end():
    for thread in threading.enumerate():
        if isinstance(thread, Helper):
            thread.join(20)
            assert not thread.is_alive()


@pytest.mark.parametrize("cores", [1, 2])
def test_requests_are_served_together_on_no_more_cores_than_allowed(cores):
    served, running, most = [], set(), []

    def doubled(requests):
        served.append(len(requests))
        return [2 * each for each in requests]

    class Counter:
        def __init__(self, steps):
            self.steps = steps

        @cached_property
        def total(self):
            """With the standard library's, Python 3.11 would hold a lock here that the others need."""
            value = 1
            for _ in range(self.steps):
                running.add(self)
                time.sleep(0.01)
                most.append(len(running))
                running.remove(self)
                value = jointly(doubled, value)
            return value

    assert in_company([lambda steps=steps: Counter(steps).total for steps in (9, 2, 7, 9)], cores) == [512, 4, 128, 512]
    assert sum(served) == 27
    assert max(served) >= 3
    assert max(most) <= cores


def endless():
    while True:
        jointly(list, None)


def test_an_error_ends_the_others():
    with pytest.raises(ZeroDivisionError):
        in_company([lambda: 1 / jointly(list, 0), endless, endless], 2)
    helpers_end()


def test_so_does_ctrl_c():
    def interrupting():
        jointly(list, None)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        endless()

    with pytest.raises(KeyboardInterrupt):
        in_company([endless, interrupting], 2)
    helpers_end()


def test_without_threads_the_calls_run_in_turn(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(Helper, "start", refuse)
    assert in_company([lambda: jointly(list, 1), lambda: jointly(list, 2)], 2) == [1, 2]
