"""The file of `bsdb groups --groups`."""

import csv
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.phrasing import counted, listed, quoted

_LAYOUT = "Each line must have a column's name and then its group's."


def _pairs(path: str) -> Iterator[tuple[str, str]]:
    """Each column with a label. They are read as text, so that a label such as 007 stays as it is."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        reason = getattr(error, "strerror", "it is not text in UTF-8")
        raise InputError(f"--groups {quoted(path)} cannot be read: {reason}.") from error
    if path.lower().endswith(".gmt"):
        for label, *rest in (line.split("\t") for line in lines):
            yield from ((name.strip(), label) for name in rest[1:] if name.strip())  # after a description
        return
    first = next(filter(str.strip, lines), "")
    separator = next((each for each in "\t,;" if each in first), " ")
    for number, cells in enumerate(csv.reader(map(str.rstrip, lines), delimiter=separator, skipinitialspace=True), 1):
        if len(cells) > 2:
            raise InputError(f"Line {number} of --groups {quoted(path)} has {len(cells)} fields. {_LAYOUT}")
        if len(cells) == 2 and cells[1] not in ("", "NA"):
            yield cells[0].strip(), cells[1]


def read_groups(path: str, columns: pd.Index) -> dict[str, list[str]]:
    """Names that are no `columns` are passed over, as a list of pathways has many. The first may be a header."""
    pairs, known, groups = list(dict.fromkeys(_pairs(path))), set(columns), dict[str, list[str]]()
    for name, label in pairs:
        if name in known:
            groups.setdefault(label, []).append(name)
    if not groups:
        raise InputError(f"--groups {quoted(path)} gives no predictor a group. {_LAYOUT}")
    if unknown := list(dict.fromkeys(name for name, _ in pairs[1:] if name not in known)):
        warn(f"--groups has {counted(len(unknown), 'name')} that no predictor has: {listed(unknown)}.", FileWarning)
    return groups
