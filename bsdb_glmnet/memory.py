"""A quick refusal for jobs that cannot fit in memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from bsdb_glmnet.errors import InsufficientMemoryError
from bsdb_glmnet.phrasing import option

Allowance = tuple[int, str]  # the bytes that a limit leaves, and its name for a message

_ALWAYS_FITS = 64 * 2**20  # asking the system costs more than a small fit does
_TABLE_COPIES = 1.5  # the working scale, and the solver's copy in single precision
_FOR_EACH_COLUMN, _FOR_EACH_ROW = 200, 4000  # products with the selected columns, and a working set
_KINSHIP_COPIES = 6
_THREAD_BYTES = 256 * 2**20  # a stack, malloc's arena and BLAS's buffers, and as much again for its work
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
# By controller (cgroups 2 names none): the limit's file, and the statistics that count what cannot be reclaimed.
_CGROUP_FILES = {
    "": ("memory.max", ("anon", "shmem")),
    "memory": ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def _own_cgroups() -> dict[str, str]:
    """This process's group in each hierarchy, by controller."""
    try:
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
        return {controller: group for _, controllers, group in lines for controller in controllers.split(",")}
    except (OSError, ValueError):
        return {}


def _held_by(folder: Path, keys: tuple[str, ...]) -> int:
    try:
        statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return sum(int(statistics.get(key, 0)) for key in keys)
    except (OSError, ValueError):
        return 0


def _cgroup_allowances() -> Iterator[Allowance]:
    """Any ancestor may hold the limit: SLURM sets it on the job, and a container sees its own group as the root."""
    own = _own_cgroups()
    for controller, (limit, keys) in _CGROUP_FILES.items():
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        for level in (group, *group.parents):
            folder = _CGROUP_ROOT / controller / level
            with suppress(OSError, ValueError):  # no such group, or the limit is "max"
                left = int((folder / limit).read_text()) - _held_by(folder, keys)
                yield left, " under the memory limit of this job or container"


def _ulimit_allowances() -> Iterator[Allowance]:
    import psutil

    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        for kind, measure, flag in ((psutil.RLIMIT_AS, "vms", "-v"), (psutil.RLIMIT_DATA, "data", "-d")):
            if (cap := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield cap - getattr(process.memory_info(), measure), f" under `ulimit {flag}`"


def _allowances() -> list[Allowance]:
    import psutil

    return [(psutil.virtual_memory().available, ""), *_cgroup_allowances(), *_ulimit_allowances()]


def threads_that_fit(wanted: int) -> int:
    """`ulimit` counts what a thread reserves, used or not, and BLAS ends the process if it is refused that."""
    return max(min([wanted, *(left // _THREAD_BYTES for left, _ in _ulimit_allowances())]), 1)


def available_bytes() -> int:
    """The least of what the machine, a scheduler, a container and `ulimit` leave."""
    return max(min(_allowances())[0], 0)


def has_room(numbers: int) -> bool:
    """For that many more double-precision numbers."""
    return 8 * numbers <= _ALWAYS_FITS or 8 * numbers <= available_bytes()


def require_room(numbers: int, job: str, remedy: str) -> None:
    """Refuse `job` if that many more double-precision numbers do not fit."""
    if not has_room(numbers):
        need, have = 8 * numbers, available_bytes()
        raise InsufficientMemoryError(
            f"{job} needs about {need / 2**30:,.2f} GiB of memory, and {have / 2**30:,.2f} GiB is available"
            f"{min(_allowances())[1]}. {remedy}"
        )


def _for_vectors(rows: int, columns: int) -> int:
    return _FOR_EACH_COLUMN * columns + _FOR_EACH_ROW * rows


def fits_at_once(rows: int, columns: int, has_kinship: bool) -> int:
    """For how many fits on one compact table there is room, with half left over."""
    numbers = _for_vectors(rows, columns) + has_kinship * _KINSHIP_COPIES * rows**2
    return available_bytes() // (16 * numbers)


def require_room_for_compact(rows: int, columns: int, numbers: int) -> None:
    """For a table that is kept in so many `numbers`, and the vectors that a fit holds for its rows and columns."""
    job, remedy = f"A compact table of {rows:,} x {columns:,}", "Use fewer rows or columns, or a larger machine."
    require_room(numbers + _for_vectors(rows, columns), job, remedy)


def require_room_for_table(rows: int, columns: int = 1, *, copies: int = 0) -> None:
    """`copies` are those that must be made before a fit makes its own, as of a sparse matrix."""
    require_room(
        int((_TABLE_COPIES + copies) * rows * columns),
        f"A dense table of {rows:,} x {columns:,}",
        f"Use fewer columns or a larger machine. {option('targets')} saves the memory of the scores, "
        "but the whole table must fit.",
    )
