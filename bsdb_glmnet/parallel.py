"""Running independent jobs: in line, on threads, or on the joblib back end that the user chose."""

import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_PROGRESS_DELAY = 0.5  # seconds; a job that ends sooner shows no bar
_BATCH = 4
_blas_lock = threading.Lock()
_blas_holders: list[Any] = []


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our own threads use the cores, and sums then round alike whatever their number.

    The limit is process-wide, so the last of several concurrent users lifts it.
    """
    with _blas_lock:
        _blas_holders.append(_blas_holders[0] if _blas_holders else _thread_pools().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_holders.pop()
            if not _blas_holders:
                limit.restore_original_limits()


def with_progress(items: Iterable[T], total: int, label: str, progress: bool | str) -> Iterator[T]:
    """Yield the items, with a bar on standard error if asked for, or if "auto" and that is a terminal."""
    if not progress or (progress == "auto" and not (sys.stderr and sys.stderr.isatty())):
        yield from items
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no writing from another thread, which R's console forbids

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    automatic = progress == "auto"
    with Bar(items, label, total, leave=not automatic, delay=_PROGRESS_DELAY * automatic, bar_format=layout) as bar:
        yield from bar


def _run(task: Callable[..., T], shared: Any, job: tuple[Any, ...]) -> T:
    with one_blas_thread():
        return task(shared, *job)


def _run_batch(shared: Any, task: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> list[T]:
    return [task(shared, *job) for job in jobs]


def _identity(value: T) -> T:
    return value


def _place_on_cluster(client: Any, shared: Any) -> Any:
    """As the result of a task, which unlike scattered data can be made again when its worker dies."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_identity, shared, key=f"bsdb-design-{uuid.uuid4().hex}")


@dataclass(frozen=True)
class Runner:
    """`n_jobs` is as in joblib, except that None means all cores."""

    n_jobs: int | None = None
    progress: bool | str = False

    def map(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str, processes: bool = False
    ) -> Iterator[T]:
        """Yield `task(shared, *job)` for each job, in order. `shared` travels to a cluster's worker once."""
        return with_progress(self._results(task, shared, jobs, processes), len(jobs), label, self.progress)

    def map_in_batches(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str
    ) -> list[T]:
        """`map` for jobs too short to hand out one at a time."""
        batches = [(task, jobs[start : start + _BATCH]) for start in range(0, len(jobs), _BATCH)]
        return [result for batch in self.map(_run_batch, shared, batches, label) for result in batch]

    def _results(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], processes: bool
    ) -> Iterator[T]:
        if len(jobs) <= 1 or self.n_jobs == 1:
            return (_run(task, shared, job) for job in jobs)
        import joblib

        backend, configured = joblib.parallel.get_active_backend()
        if hasattr(backend, "client"):
            shared = _place_on_cluster(backend.client, shared)
        prefer = "processes" if processes else "threads"
        run = joblib.Parallel(self.n_jobs or configured or -1, prefer=prefer, return_as="generator")
        return run(joblib.delayed(_run)(task, shared, job) for job in jobs)
