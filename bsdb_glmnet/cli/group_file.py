"""The file of `bsdb groups --groups`."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.names import folded
from bsdb_glmnet.phrasing import counted, listed, quoted

_LAYOUT = "Each line must have a column's name and then its group's."
_SHOWN = 4


def _is_gmt(path: str) -> bool:
    return path.lower().endswith(".gmt")


def _gene_sets(lines: list[str], path: str) -> Iterator[tuple[str, str]]:
    """Each line has a label, a description and the members."""
    seen: dict[str, tuple[int, set[str]]] = {}
    for number, line in enumerate(lines, 1):
        label, *rest = map(str.strip, line.split("\t"))
        if members := list(filter(None, rest[1:])):
            first, same = seen.setdefault(label, (number, set(members)))
            if same != set(members):
                raise InputError(
                    f"Lines {first} and {number} of --groups {quoted(path)} are two sets named {quoted(label)}. "
                    "Rename one, or put their members on one line."
                )
            yield from ((name, label) for name in members)


def _announce_lookalikes(labels: Iterable[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault(folded(label), []).append(label)
    if alike := [" and ".join(map(ascii, each)) for each in spellings.values() if len(each) > 1]:
        warn(
            "--groups has labels that differ only in letter case or Unicode form, and are kept apart: "
            f"{'; '.join(alike[:_SHOWN])}. If they are one group, spell them alike.",
            FileWarning,
        )


def _pairs(path: str) -> Iterator[tuple[str, str]]:
    """Each column with a label. They are read as text, so that a label such as 007 stays as it is."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        reason = getattr(error, "strerror", "it is not text in UTF-8")
        raise InputError(f"--groups {quoted(path)} cannot be read: {reason}.") from error
    if _is_gmt(path):
        yield from _gene_sets(lines, path)
        return
    first = next(filter(str.strip, lines), "")
    separator = next((each for each in "\t,;" if each in first), " ")
    for number, row in enumerate(csv.reader(map(str.rstrip, lines), delimiter=separator, skipinitialspace=True), 1):
        cells = [cell.strip() for cell in row]
        if any(cells[2:]):
            raise InputError(f"Line {number} of --groups {quoted(path)} has {len(cells)} fields. {_LAYOUT}")
        if len(cells) >= 2 and cells[1] not in ("", "NA"):
            yield cells[0], cells[1]


def read_groups(path: str, columns: pd.Index) -> dict[str, list[str]]:
    """Names that are no `columns` are passed over, as a list of pathways has many. The first may be a header."""
    pairs, known, groups = list(dict.fromkeys(_pairs(path))), set(columns), dict[str, list[str]]()
    for name, label in pairs:
        if name in known:
            groups.setdefault(label, []).append(name)
    if not groups:
        raise InputError(f"--groups {quoted(path)} gives no predictor a group. {_LAYOUT}")
    if unknown := list(dict.fromkeys(name for name, _ in pairs[not _is_gmt(path) :] if name not in known)):
        warn(
            f"--groups has {counted(len(unknown), 'name')} that no predictor has: {listed(unknown)}. Check their "
            "spelling, unless you left those columns out.",
            FileWarning,
        )
    _announce_lookalikes(groups)
    return groups
