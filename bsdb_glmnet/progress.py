"""How far a job is: a bar for a terminal, and one line for a log if the job is long."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic as clock
from typing import Any, TypeVar

from bsdb_glmnet.phrasing import counted, option

T = TypeVar("T")

_BAR_DELAY = 0.5  # seconds; a job that ends sooner shows no bar
_LONG = 180  # seconds; a job that takes longer says so, and no start-up (compiling, new processes) takes as long
_NEARLY_DONE = 60  # seconds; so short a wait is not worth a note
_STEADY = 5  # seconds of work, after start-up, from which its pace is judged
_LARGE = 20_000_000  # cells of a table, on which even a single step takes seconds
_TICK = 1.0  # seconds


@dataclass
class Job:
    """What the loops of one call share, so that only one of them says that it is long."""

    started: float = field(default_factory=lambda: clock())
    announced: bool = False


@dataclass
class Pace:
    """When the items of a loop were finished, by `workers` that each make one at a time.

    Workers that call `note` themselves set `by_workers`. Otherwise an item counts as finished when it is taken.
    """

    workers: int = 1
    by_workers: bool = False
    finishes: list[float] = field(default_factory=list)

    def note(self) -> None:
        self.finishes.append(clock())

    def seconds_left(self, total: int, started: float) -> float:
        """Zero while the pace is unknown.

        The first item's time includes start-up, so the pace is that of the later ones. It is taken over whole rounds
        of tasks, because the workers all finish at about the same time.
        """
        done, first = len(self.finishes), self.finishes[0]
        later = (done - 1) // self.workers * self.workers
        if self.finishes[later] - first >= _STEADY:
            return (total - done) * (self.finishes[later] - first) / later
        if not later and first - started > _LONG:
            return (total - 1) // self.workers * (first - started)
        return 0.0


@dataclass
class _Loop:
    job: Job
    label: str
    total: int
    pace: Pace
    outer: "_Loop | None"
    started: float = 0.0
    done: int = 0

    def advance(self) -> None:
        self.done += 1
        if not self.pace.by_workers:
            self.pace.note()
        now, left = clock(), self.pace.seconds_left(self.total, self.started)
        # Many short inner loops are for the outer one to announce, which knows their number.
        spent = now - (self.started if self.outer else self.job.started)
        if not self.job.announced and left >= _NEARLY_DONE and spent + left > _LONG:
            self.job.announced = True
            note(self._forecast(left), True)

    def _forecast(self, left: float) -> str:
        outer = self.outer
        within = f" (for number {outer.done + 1:,} of {outer.total:,} in '{outer.label}')" if outer else ""
        return f"this is a long job. The step '{self.label}'{within} has about {_duration(left)} left."


_enclosing: ContextVar[_Loop | None] = ContextVar("enclosing", default=None)
_setting: ContextVar[bool | str] = ContextVar("setting", default="auto")  # the `progress` of the phase under way


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 120:
        return counted(minutes, "minute")
    hours = seconds / 3600
    return f"{round(hours, 1 if hours < 10 else 0):g} hours" if hours < 72 else counted(round(hours / 24), "day")


def _say(text: str) -> None:
    from tqdm import tqdm

    if sys.stderr:
        with suppress(OSError, ValueError):  # a log that was closed must not end the job
            tqdm.write(text, sys.stderr)  # above any bar
            sys.stderr.flush()


def _timed(items: Iterable[T], loop: _Loop) -> Iterator[T]:
    """Loops that run while an item is being made are inside this one; those of whoever takes the item are not."""
    iterator = iter(items)
    loop.started = clock()
    while True:
        token = _enclosing.set(loop.outer or loop)
        try:
            item = next(iterator)
        except StopIteration:
            return
        finally:
            _enclosing.reset(token)
        yield item
        loop.advance()


def _on_a_terminal() -> bool:
    return bool(sys.stderr) and not getattr(sys.stderr, "closed", False) and sys.stderr.isatty()


def _is_watched(progress: bool | str) -> bool:
    return bool(progress) and (progress != "auto" or _on_a_terminal())


def _any_thread_may_write() -> bool:
    """R's console, which stands in for standard error there, takes only the main thread's writing."""
    return sys.stderr is sys.__stderr__


def _bar(items: Iterable[T] | None, label: str, layout: str, **settings: Any) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no writing from another thread

    return Bar(items, label, bar_format=layout, **settings)


def _with_bar(items: Iterable[T], total: int, label: str, automatic: bool) -> Iterator[T]:
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with _bar(items, label, layout, total=total, leave=not automatic, miniters=1, delay=_BAR_DELAY * automatic) as bar:
        yield from bar


@contextmanager
def _stopwatch(label: str) -> Iterator[None]:
    """A line with the label, and with the time so far where a thread may keep that up to date."""
    ticks, done = _any_thread_may_write(), threading.Event()
    with _bar(None, label, "{desc}: {elapsed}" if ticks else "{desc} ...", leave=False) as bar:

        def tick() -> None:
            while ticks and not done.wait(_TICK):
                bar.refresh()

        ticker = threading.Thread(target=tick, daemon=True)
        with suppress(RuntimeError):  # no thread can start
            ticker.start()
        try:
            yield
        finally:
            done.set()
            if ticker.is_alive():
                ticker.join()


@contextmanager
def phase(label: str, cells: int, progress: bool | str) -> Iterator[None]:
    """Work of unknown length on a table of that many `cells`. If those are many, whoever watches sees its label."""
    token = _setting.set(progress)
    try:
        with _stopwatch(label) if cells >= _LARGE and _is_watched(progress) else nullcontext():
            yield
    finally:
        _setting.reset(token)


def tell_watcher(text: str) -> None:
    """A line for a terminal, but not for a log, unless the present phase was asked to show progress or to hide it."""
    if _is_watched(_setting.get()) and (
        _any_thread_may_write() or threading.current_thread() is threading.main_thread()
    ):
        _say(text)


def note(text: str, progress: bool | str) -> None:
    """A line for a terminal or a log."""
    if progress:
        _say(f"Note: {text} {option('progress', False)} hides this note.")


def with_progress(
    items: Iterable[T], total: int, label: str, progress: bool | str, job: Job | None = None, pace: Pace | None = None
) -> Iterator[T]:
    """Yield the items, with a bar on standard error if asked for, or if "auto" and that is a terminal.

    Unless `progress` is False, a long job says once how much is left. A loop inside another speaks for the
    outer one even then, because the outer one's first item may take hours.
    """
    outer = _enclosing.get()
    if progress or outer:
        items = _timed(items, _Loop(outer.job if outer else job or Job(), label, total, pace or Pace(), outer))
    if _is_watched(progress):
        items = _with_bar(items, total, label, progress == "auto")
    yield from items
