"""A quick refusal for jobs that cannot fit in memory."""

from contextlib import suppress
from pathlib import Path

from bsdb_glmnet.errors import InsufficientMemoryError
from bsdb_glmnet.phrasing import option

_ALWAYS_FITS = 64 * 2**20  # asking the system costs more than a small fit does
_TABLE_COPIES = 3  # the dense input, its checked copy and the working scale
_CGROUPS = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def available_bytes() -> int:
    """The least of what the machine, a container and an address-space limit leave."""
    import psutil

    limits = [psutil.virtual_memory().available]
    root = Path("/sys/fs/cgroup")
    for limit, statistics, key in _CGROUPS:
        with suppress(OSError, ValueError, KeyError):  # no such hierarchy, or the limit is "max"
            used = dict(line.split() for line in (root / statistics).read_text().splitlines())[key]
            limits.append(int((root / limit).read_text()) - int(used))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            limits.append(cap - process.memory_info().vms)
    return max(min(limits), 0)


def require_room(numbers: int, job: str, remedy: str) -> None:
    """Refuse `job` if that many more double-precision numbers do not fit."""
    need = 8 * numbers
    if need > _ALWAYS_FITS and need > (have := available_bytes()):
        raise InsufficientMemoryError(
            f"{job} needs about {need / 2**30:,.2f} GiB of memory, and {have / 2**30:,.2f} GiB is available. {remedy}"
        )


def require_room_for_table(rows: int, columns: int = 1) -> None:
    require_room(
        _TABLE_COPIES * rows * columns,
        f"A dense table of {rows:,} x {columns:,}",
        f"Use fewer columns or a larger machine. {option('targets')} saves the memory of the scores, "
        "but the whole table must fit.",
    )
