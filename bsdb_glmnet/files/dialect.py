"""What the user said of a file, and the flags by which messages ask for more."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_prefix: ContextVar[str] = ContextVar("prefix", default="--")


@dataclass(frozen=True)
class Dialect:
    """How a file is written; None leaves it to detection."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na: tuple[str, ...] = ()
    skip: int | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Request:
    """What is wanted of a file's table. `keep` are columns that options name, and so are never set aside."""

    transpose: bool = False
    identifier: str | None = None
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    drop_samples: tuple[str, ...] = ()
    repeated: str | None = None
    categorical: tuple[str, ...] = ()


@contextmanager
def about_response_file() -> Iterator[None]:
    """Messages made inside the block ask for --response-sep in place of --sep, and so on."""
    token = _prefix.set("--response-")
    try:
        yield
    finally:
        _prefix.reset(token)


def is_about_response_file() -> bool:
    return _prefix.get() != "--"


def flag(name: str) -> str:
    """The flag that describes the file being read."""
    return _prefix.get() + name
