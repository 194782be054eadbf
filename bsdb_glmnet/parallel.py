"""Running independent tasks: in line, on threads, or on the joblib back end that the user chose."""

import multiprocessing
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.data.memory import threads_that_fit
from bsdb_glmnet.progress import Job, with_progress

T = TypeVar("T")

_BATCH = 4
_ROUND = 8  # tasks for each worker, after which a back end that cannot stream its results hands them over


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


def _in_rounds(run: Any, calls: Sequence[Any], size: int) -> Iterator[Any]:
    with run:
        for start in range(0, len(calls), size):
            yield from run(calls[start : start + size])


@dataclass(frozen=True)
class Runner:
    """`n_jobs` is as in joblib, except that None means all cores, or one inside somebody else's worker."""

    n_jobs: int | None = None
    progress: bool | str = False
    _job: Job = field(default_factory=Job, compare=False, repr=False)

    def track(self, items: Iterable[T], total: int, label: str, workers: int = 1) -> Iterator[T]:
        """Yield the items, showing their progress as a step of this runner's job."""
        return with_progress(items, total, label, self.progress, self._job, workers)

    def map(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str, processes: bool = False
    ) -> Iterator[T]:
        """Yield `task(shared, *job)` for each job, in order. `shared` travels to a cluster's worker once."""
        on_workers = _on_workers(task, shared, jobs, self._requested(), processes) if len(jobs) > 1 else None
        results, at_once = on_workers or ((_run(task, shared, job) for job in jobs), 1)
        return self.track(results, len(jobs), label, at_once)

    def map_in_batches(
        self, task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], label: str
    ) -> list[T]:
        """`map` for jobs too short to hand out one at a time."""
        batches = [(task, jobs[start : start + _BATCH]) for start in range(0, len(jobs), _BATCH)]
        return [result for batch in self.map(_run_batch, shared, batches, label) for result in batch]

    def _requested(self) -> int:
        if self.n_jobs:
            return self.n_jobs
        from joblib.parallel import get_active_backend

        backend, configured = get_active_backend()
        in_a_worker = backend.nesting_level or multiprocessing.parent_process()
        return configured or (1 if in_a_worker else -1)


def _on_workers(
    task: Callable[..., T], shared: Any, jobs: Sequence[tuple[Any, ...]], n_jobs: int, processes: bool
) -> tuple[Iterator[T], int] | None:
    """The results, and how many of them are made at once; or None if this thread must do the work."""
    if n_jobs == 1:
        return None
    import joblib

    prefer = "processes" if processes else "threads"
    backend, _ = joblib.parallel.get_active_backend(prefer)
    workers = max(backend.effective_n_jobs(n_jobs), 1)
    threaded = getattr(backend, "uses_threads", False)
    if threaded:
        n_jobs = workers = threads_that_fit(workers)
        if workers == 1:
            return None
    if hasattr(backend, "client"):
        shared = _place_on_cluster(backend.client, shared)
    calls = [joblib.delayed(_run)(task, shared, job) for job in jobs]
    # Large arrays reach other processes as memory maps. Read-only ones would have every kernel compiled again.
    settings = {"prefer": prefer, "mmap_mode": "c"}
    if not backend.supports_return_generator:
        return _in_rounds(joblib.Parallel(n_jobs, **settings), calls, _ROUND * workers), _ROUND * workers
    try:
        return joblib.Parallel(n_jobs, return_as="generator", **settings)(calls), workers
    except (RuntimeError, AttributeError):  # no more threads are allowed; a half-made pool fails with the second
        if threaded:
            return None
        raise
