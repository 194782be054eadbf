"""Sharing calls between the calling thread and helpers.

In a pool, the caller and the pool's managers wake for every result and compete with the workers for the GIL. That
costs a tenth of a short fit, so here the caller works too, and takes results between its own calls.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
_Waiting = deque[tuple[Callable[[], T], Future[T]]]


def _make_next(waiting: _Waiting[T]) -> bool:
    """Whether a call was left to make. After a failure none is."""
    try:
        call, outcome = waiting.popleft()
    except IndexError:
        return False
    try:
        outcome.set_result(call())
    except BaseException as error:
        waiting.clear()
        if not isinstance(error, Exception) and not isinstance(threading.current_thread(), Helper):
            raise  # an interrupt does not wait for earlier results
        outcome.set_exception(error)
    return True


class Helper(threading.Thread):
    """No daemon: at exit Python waits for its present call, since ending it within compiled code would abort."""

    def __init__(self, waiting: _Waiting[T]) -> None:
        super().__init__(daemon=False)
        self._waiting = waiting

    def run(self) -> None:
        while threading.main_thread().is_alive() and _make_next(self._waiting):
            pass


def on_threads(calls: Iterable[Callable[[], T]], count: int) -> Iterator[T]:
    """The results in order, from up to `count` threads of which this is one. Of several errors, the first is raised."""
    waiting: _Waiting[T] = deque((call, Future()) for call in calls)
    outcomes = deque(outcome for _, outcome in waiting)
    try:
        with suppress(RuntimeError):  # no more threads are allowed
            for _ in range(min(count, len(outcomes)) - 1):
                Helper(waiting).start()
        while outcomes:
            while not outcomes[0].done() and _make_next(waiting):
                pass
            yield outcomes.popleft().result()
    finally:
        waiting.clear()
