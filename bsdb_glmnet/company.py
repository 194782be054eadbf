"""Several calls that run side by side, and have their passes over X made together.

Each call has a thread, which runs until it needs a pass. When all wait for one, the last to arrive makes it for them.
So a call must hold no lock during a pass, which is why `cached_property` is taken from `threads.py`.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.threads import on_helpers, passes_on

T = TypeVar("T")
U = TypeVar("U")
Serve = Callable[[list[Any]], list[Any]]

LARGEST = 8  # calls; a pass has as many lanes for doubles


class _Company:
    """No more calls run at once than there are `cores`, and each may use its `share` of them."""

    def __init__(self, cores: int, size: int) -> None:
        self._cores, self.share, self.is_cancelled = cores, max(cores // size, 1), False
        self._seats, self._lock = threading.Semaphore(cores), threading.Lock()
        self._members, self._waiting = 0, list[tuple[Serve, Any, Future[Any]]]()

    def run(self, call: Callable[[], T]) -> T:
        _company.set(self)
        with self._lock:
            self._members += 1
        try:
            with self._seats, passes_on(lambda: self.share):
                return call()
        finally:
            with self._lock:
                self._members -= 1
            self._serve_if_all_wait()

    def ask(self, serve: Serve, request: Any) -> Any:
        with self._lock:
            self._waiting.append((serve, request, outcome := Future[Any]()))
        self._seats.release()
        try:
            self._serve_if_all_wait()
            return outcome.result()
        finally:
            self._seats.acquire()

    def _serve_if_all_wait(self) -> None:
        with self._lock:
            if not self._waiting or len(self._waiting) < self._members:
                return
            waiting, self._waiting = self._waiting, []
        for serve in dict.fromkeys(each[0] for each in waiting):
            _, requests, outcomes = zip(*(each for each in waiting if each[0] is serve), strict=True)
            try:
                if self.is_cancelled:
                    raise CancelledError
                with one_blas_thread(), passes_on(lambda: self._cores):
                    results = serve(list(requests))
            except BaseException as error:
                for outcome in outcomes:
                    outcome.set_exception(error)
            else:
                for outcome, result in zip(outcomes, results, strict=True):
                    outcome.set_result(result)


_company: ContextVar[_Company | None] = ContextVar("company", default=None)


def in_company(calls: Sequence[Callable[[], T]], cores: int) -> list[T]:
    """The calls' results. After an error or an interrupt, the others end at their next pass."""
    if len(calls) == 1:
        return [calls[0]()]
    company = _Company(cores, len(calls))
    try:
        return on_helpers([partial(copy_context().run, company.run, call) for call in calls])
    finally:
        company.is_cancelled = True


def jointly(serve: Callable[[list[U]], list[T]], request: U) -> T:
    """What `serve` gives for this request. That must not depend on the others beside it."""
    return serve([request])[0] if (company := _company.get()) is None else company.ask(serve, request)


def own_cores() -> int | None:
    """Those of a call that runs in company."""
    return None if (company := _company.get()) is None else company.share
