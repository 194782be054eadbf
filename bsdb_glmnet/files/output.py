"""Files that are replaced whole or not at all, and text that a spreadsheet will not run."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import quoted

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _unwritable(path: Path, reason: str | None) -> InputError:
    return InputError(f"Cannot write {quoted(str(path))}: {reason}. Choose another path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft that takes the place of `path` if the block succeeds.

    Enter it before computing: an unwritable path fails at once.
    """
    try:
        if path.is_dir():
            raise _unwritable(path, "it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise _unwritable(path, "it is read-only")
        is_device = str(path).startswith(("/dev/std", "/dev/fd/")) or (path.exists() and not path.is_file())
        final = path.resolve()  # a link stays a link
        draft = final.with_name(f".bsdb-{uuid.uuid4().hex}{path.suffix}")
        if not is_device:
            draft.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(path, error.strerror) from error
    if is_device:  # a pipe or terminal has nothing to replace
        yield path
        return
    try:
        yield draft
        if final.exists():
            shutil.copymode(final, draft)
        os.replace(draft, final)
    finally:
        draft.unlink(missing_ok=True)


def inert(cell: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def delimited(table: pd.DataFrame, separator: str = ",", header: bool = True) -> str:
    """With full precision, and NA for a missing value."""
    text = {name: table[name].map(inert) for name, dtype in table.dtypes.items() if dtype.kind == "O"}
    return table.assign(**text).to_csv(index=False, sep=separator, header=header, na_rep="NA", lineterminator="\n")
