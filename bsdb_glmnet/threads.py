"""Sharing calls between the calling thread and helpers.

In a pool, the caller and the pool's managers wake for every result and compete with the workers for the GIL. That
costs a tenth of a short fit, so here the caller works too, and takes results between its own calls.
"""

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from bsdb_glmnet.blas import one_blas_thread

T = TypeVar("T")
U = TypeVar("U")
_PATIENCE = 0.2  # seconds
_Waiting = deque[tuple[Callable[[], T], Future[T]]]


if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Before Python 3.12 one lock serves all instances, so threads on different objects would take turns."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = nullcontext()


def keep_last(known: dict[Any, Any], count: int) -> None:
    """Trim a cache, which other threads may be using."""
    for key in list(known)[:-count]:
        known.pop(key, None)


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


def _start(waiting: _Waiting[T], count: int) -> int:
    """Up to so many helpers. Returns their number."""
    for started in range(count):
        try:
            Helper(waiting).start()
        except RuntimeError:  # no more threads are allowed
            return started
    return count


def _awaited(outcome: Future[T]) -> T:
    """In short waits, since a Ctrl-C that comes just as one begins does not end it."""
    while not outcome.done():
        wait([outcome], _PATIENCE)
    return outcome.result()


def on_helpers(calls: Iterable[Callable[[], T]]) -> list[T]:
    """Each call on a thread of its own, as far as the system allows. This one only waits, and so meets any Ctrl-C."""
    waiting: _Waiting[T] = deque((call, Future()) for call in calls)
    outcomes = [outcome for _, outcome in waiting]
    try:
        if not _start(waiting, len(outcomes)):
            return [call() for call, _ in waiting]
        return [_awaited(outcome) for outcome in outcomes]
    finally:
        waiting.clear()


def on_threads(calls: Iterable[Callable[[], T]], count: int) -> Iterator[T]:
    """The results in order, from up to `count` threads of which this is one. Of several errors, the first is raised."""
    waiting: _Waiting[T] = deque((call, Future()) for call in calls)
    outcomes = deque(outcome for _, outcome in waiting)
    try:
        _start(waiting, min(count, len(outcomes)) - 1)
        while outcomes:
            while not outcomes[0].done() and _make_next(waiting):
                pass
            yield outcomes.popleft().result()
    finally:
        waiting.clear()


# How many threads a pass over a large table may use. It is asked late, since most fits make no such pass.
_spare: ContextVar[Callable[[], int]] = ContextVar("spare", default=lambda: 1)


@contextmanager
def passes_on(threads: Callable[[], int]) -> Iterator[None]:
    token = _spare.set(threads)
    try:
        yield
    finally:
        _spare.reset(token)


def shared_out(function: Callable[[U], T], parts: Iterable[U]) -> list[T]:
    """The `function` of each part of a pass. The parts do not depend on the number of threads, nor do the results."""
    calls = [partial(function, part) for part in parts]
    count = _spare.get()() if len(calls) > 1 else 1

    def alone(call: Callable[[], T]) -> T:
        with one_blas_thread(), passes_on(lambda: 1):
            return call()

    return (
        list(on_threads([partial(alone, call) for call in calls], count)) if count > 1 else [call() for call in calls]
    )
