"""Running independent tasks: in line, on threads, or on the joblib back end that the user chose."""

import multiprocessing
import os
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.company import own_cores
from bsdb_glmnet.memory import threads_that_fit
from bsdb_glmnet.progress import Job, Pace, note, phase, with_progress
from bsdb_glmnet.threads import on_threads, passes_on

T = TypeVar("T")
Errand = Callable[[], object]

_BATCH = 4
_ROUND = 8  # tasks for each worker, after which a back end that cannot stream its results hands them over


def _run(task: Callable[..., T], shared: Any, job: tuple[Any, ...]) -> T:
    with one_blas_thread():
        return task(shared, *job)


def _run_errand(errand: Errand) -> Any:
    with suppress(Exception), one_blas_thread():
        errand()


def _run_batch(shared: Any, task: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> list[T]:
    return [task(shared, *job) for job in jobs]


def _identity(value: T) -> T:
    return value


def _call(call: Callable[[Any], T], shared: Any) -> T:
    return call(shared)


def _on_cluster(backend: Any, calls: Sequence[Callable[[Any], T]], shared: Any) -> Iterator[T]:
    """All calls go to Dask at once: between two of joblib's rounds, idle workers would drop their copies of `shared`.

    That is the result of a task, which unlike scattered data can be made again when its worker dies. The user's
    settings, such as `workers`, hold for that task too, since they say where the data may go.
    """
    client, token = backend.client, uuid.uuid4().hex
    keys = [(f"bsdb-task-{token}", number) for number in range(len(calls))]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        placed = client.submit(_identity, shared, key=f"bsdb-design-{token}", **backend.submit_kwargs)
        futures = deque(client.map(_call, calls, [placed] * len(calls), key=keys, **backend.submit_kwargs))
    try:
        with backend.retrieval_context():  # which frees this thread's place, if it is a worker's
            while futures:
                yield futures.popleft().result()
    finally:
        for future in futures:
            future.release()


def _in_rounds(run: Any, calls: Sequence[Any], size: int) -> Iterator[Any]:
    with run:
        for start in range(0, len(calls), size):
            yield from run(calls[start : start + size])


@dataclass(frozen=True)
class Runner:
    """`n_jobs` is as in joblib, except that None means all cores, or one inside somebody else's worker.

    If `map` starts threads, one of them first calls the `errand`, so that work which is needed later does not leave
    the others idle then. The errand must keep its own result. Its errors are dropped, for its owner's call to meet.
    """

    n_jobs: int | None = None
    progress: bool | str = False
    errand: Errand | None = None
    _job: Job = field(default_factory=Job, compare=False, repr=False)

    def track(self, items: Iterable[T], total: int, label: str, pace: Pace | None = None) -> Iterator[T]:
        """Yield the items, showing their progress as a step of this runner's job."""
        return with_progress(items, total, label, self.progress, self._job, pace)

    @contextmanager
    def phase(self, label: str, cells: int) -> Iterator[None]:
        """Show that a step without a known length is under way, on a table of that many `cells`."""
        with phase(label, cells, self.progress), self.in_passes():
            yield

    def in_passes(self) -> AbstractContextManager[None]:
        """Let passes over X use the cores."""
        return passes_on(cache(self.cores))

    def cores(self) -> int:
        """How many threads this process may use."""
        return threads_that_fit(min(self.workers(), os.cpu_count() or 1))

    def note(self, text: str) -> None:
        """Say something about this runner's job on standard error, unless it is to be silent."""
        note(text, self.progress)

    def workers(self) -> int:
        """How many tasks would run at once."""
        from joblib.parallel import get_active_backend

        return max(get_active_backend("threads")[0].effective_n_jobs(self._requested()), 1)

    def has_processes(self) -> bool:
        """Whether tasks would run in other processes, or on a cluster."""
        from joblib.parallel import get_active_backend

        return not getattr(get_active_backend("threads")[0], "uses_threads", False) and self.workers() > 1

    def map(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str, processes: bool = False
    ) -> Iterator[T]:
        """Yield `task(shared, *job)` for each job, in order. `shared` travels to a cluster's worker once."""
        n_jobs = self._requested() if len(jobs) > 1 else 1
        if n_jobs == 1:
            return self.track((_run(task, shared, job) for job in jobs), len(jobs), label)
        results, pace = self._on_workers(task, shared, jobs, n_jobs, processes)
        return self.track(results, len(jobs), label, pace)

    def map_in_batches(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str
    ) -> list[T]:
        """`map` for jobs too short to hand out one at a time."""
        batches = [(task, jobs[start : start + _BATCH]) for start in range(0, len(jobs), _BATCH)]
        return [result for batch in self.map(_run_batch, shared, batches, label) for result in batch]

    def _requested(self) -> int:
        if chosen := own_cores() or self.n_jobs:
            return chosen
        from joblib.parallel import get_active_backend

        backend, configured = get_active_backend()
        in_a_worker = backend.nesting_level or multiprocessing.parent_process()
        return configured or (1 if in_a_worker else -1)

    def _on_workers(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], n_jobs: int, processes: bool
    ) -> tuple[Iterator[T], Pace]:
        import joblib

        prefer = "processes" if processes else "threads"
        backend, _ = joblib.parallel.get_active_backend(prefer)
        workers = max(backend.effective_n_jobs(n_jobs), 1)
        if getattr(backend, "uses_threads", False):
            return self._on_threads(task, shared, jobs, threads_that_fit(workers))
        if hasattr(backend, "client"):
            return _on_cluster(backend, [partial(_run, task, job=job) for job in jobs], shared), Pace(workers)
        calls = [joblib.delayed(_run)(task, shared, job) for job in jobs]
        # Large arrays reach other processes as memory maps. Read-only ones would have every kernel compiled again.
        settings = {"prefer": prefer, "mmap_mode": "c"}
        if not backend.supports_return_generator:
            return _in_rounds(joblib.Parallel(n_jobs, **settings), calls, _ROUND * workers), Pace(_ROUND * workers)
        return joblib.Parallel(n_jobs, return_as="generator", **settings)(calls), Pace(workers)

    def _on_threads(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], count: int
    ) -> tuple[Iterator[T], Pace]:
        pace = Pace(count, by_workers=True)  # the caller, being one of them, takes results late and in bursts

        def run(job: tuple[Any, ...]) -> T:
            with passes_on(lambda: 1):
                result = _run(task, shared, job)
            pace.note()
            return result

        errands = [partial(_run_errand, self.errand)] if self.errand and count > 1 else []
        results = on_threads([*errands, *(partial(run, job) for job in jobs)], count)
        return islice(results, len(errands), None), pace
