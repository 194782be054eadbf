"""Holding BLAS to one thread while we compute, and leaving the user's setting as it was.

Nested `threadpool_limits` blocks cannot do this when threads overlap. Some libraries have one limit for
the process (OpenBLAS in NumPy's wheels), which the last thread to leave must restore. Others have one
for each thread (MKL, OpenBLAS on OpenMP), which every thread must set and restore for itself.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

Setting = tuple[Any, int]  # threadpoolctl's controller of a library, and a number of threads


@lru_cache(maxsize=1)
def _loaded(module_count: int) -> Any:
    """The search is slow, so it is repeated only after an import, which may have brought another BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _seen_by_another_thread(library: Any) -> int | None:
    seen = []
    other = threading.Thread(target=lambda: seen.append(library.get_num_threads()))
    try:
        other.start()
    except RuntimeError:  # no more threads are allowed
        return None
    other.join()
    return seen[0]


class _Limit:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._pools: Any = None
        self._is_shared: dict[str, bool] = {}
        self._shared: dict[str, Setting] = {}

    def after_fork(self) -> None:
        """The thread that may have held the lock does not exist in the child."""
        self._lock = threading.Lock()

    def _set(self, library: Any, threads: int) -> None:
        # threadpoolctl 3.8 gives OpenBLAS to the first thread that sets it, and ignores all others until that
        # thread leaves its outermost `with`. This one limits nothing, and only hands the library back.
        with self._pools.select(user_api=[]).limit():
            library.set_num_threads(threads)

    def _lower(self, library: Any) -> bool:
        """Whether it took effect: it does not while another thread is inside a limit of the user's."""
        unknown = library.filepath not in self._is_shared
        elsewhere = _seen_by_another_thread(library) if unknown else None
        self._set(library, 1)
        lowered = library.get_num_threads() == 1
        if lowered and unknown:  # the scope varies with the library's build and threadpoolctl's version
            self._is_shared[library.filepath] = elsewhere is None or _seen_by_another_thread(library) != elsewhere
        return lowered

    def _restore(self, settings: list[Setting]) -> None:
        for library, threads in settings:
            if library.get_num_threads() == 1:  # otherwise the user has chosen anew meanwhile
                self._set(library, threads)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Our own threads use the cores, and sums then round alike whatever their number."""
        own: list[Setting] = []
        with self._lock:
            if not self._holders:
                self._pools = _loaded(len(sys.modules))
            self._holders += 1
        try:
            with self._lock:
                for library in self._pools.lib_controllers:
                    threads = library.get_num_threads() or 1
                    if threads > 1 and self._lower(library):
                        if self._is_shared[library.filepath]:
                            self._shared[library.filepath] = library, threads
                        else:
                            own.append((library, threads))
            yield
        finally:
            with self._lock:
                self._holders -= 1
                self._restore(own)
                if not self._holders:
                    self._restore(list(self._shared.values()))
                    self._shared.clear()


_limit = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.after_fork)
one_blas_thread = _limit.held
