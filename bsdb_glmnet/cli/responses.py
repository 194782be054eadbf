"""The shell's responses of two columns: --event and --trials."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import pandas as pd

from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.data.tables.responses import SURVIVAL, TRIALS, in_form
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.errors import FileWarning, InputError, warn
from bsdb_glmnet.files.names import matches
from bsdb_glmnet.phrasing import counted, listed, quoted, row_name

_NO_EVENT = re.compile(r"(?<!un)(?<!not)(?<!not[ _.])cens(or|$|[\W_])|cnsr|alive|living|survived", re.IGNORECASE)


@dataclass(frozen=True)
class Partners:
    """The `columns` that the option `flag` gives the responses, each with the value that marks an event, or None."""

    flag: str = ""
    columns: tuple[str, ...] = ()
    values: tuple[str | None, ...] = ()

    @classmethod
    def of(cls, events: list[str], trials: list[str], count: int, header: Iterable[str]) -> "Partners":
        """For `count` responses."""
        if events and trials:
            raise InputError("--event is for a survival time, and --trials for a count of successes. Drop one.")
        if not (names := events or trials):
            return cls()
        flag = "--event" if events else "--trials"
        if len(names) not in (1, count):
            raise InputError(
                f"{flag} names {counted(len(names), 'column')}, for {counted(count, 'response')}. "
                "Give one, or one for each."
            )
        known, columns, values = list(header), [], []
        for name in names * (count // len(names)):
            column, sign, value = name.partition("=")
            has_value = bool(events and sign and not matches(name, known))
            columns.append(column.strip() if has_value else name)
            values.append(value.lstrip("=").strip() if has_value else None)
        return cls(flag, tuple(columns), tuple(values))

    def joined(self, table: pd.DataFrame, responses: list[str], partners: list[str], starts: list[str]) -> Any:
        """What `bsdb` takes as y, or `bsdb_many` as Y. The names are as the `table` spells them."""
        if not self.flag:
            return table[responses]
        if self.flag == "--event":
            _announce_late_entry(table, responses, partners)
            for partner, value in dict.fromkeys(zip(partners, self.values, strict=True)):
                if value is None and _NO_EVENT.search(partner):
                    _announce_censoring(table[partner])
        each = {}
        for name, partner, value in zip(responses, partners, self.values, strict=True):
            if {name, partner} & {*starts}:
                raise InputError(f"--entry names {quoted(starts[0])}, which is the time or the event. Give the start.")
            if name == partner:
                raise InputError(f"--response and {self.flag} both name {quoted(name)}. Give two columns.")
            if self.flag == "--trials":
                each[name] = _successes_and_failures(table[[name, partner]])
            else:
                events = table[partner] if value is None else _marked(table[partner], value)
                each[name] = in_form(pd.concat([table[starts], table[name], events], axis=1), SURVIVAL)
        return each if len(each) > 1 else each[responses[0]]


def _announce_late_entry(table: pd.DataFrame, responses: list[str], partners: list[str]) -> None:
    """Two times that share an event, of which one never comes later, are likely the ends of one stay."""
    times = [pair for pair in zip(responses, partners, strict=True) if table[pair[0]].dtype.kind in "iuf"]
    for (start, event), (stop, other) in permutations(times, 2):
        if event == other and (table[start] < table[stop]).any() and not (table[start] > table[stop]).any():
            warn(
                f"{quoted(start)} and {quoted(stop)} are fitted as two separate survival times, but {quoted(start)} "
                f"is never the later, as if it were the time of entry. If it is, give {typed('--entry', [start])}.",
                FileWarning,
            )
            return


def _announce_censoring(column: pd.Series) -> None:
    codes = sorted(set(column.dropna()))
    if column.dtype.kind in "biuf" and len(codes) == 2:
        low, high = (typed("--event", [f"{column.name}={code:g}"]) for code in codes)
        warn(
            f"The rows where {quoted(column.name)} is {codes[1]:g} are taken for the events, though its name suggests "
            f"that they are censored. Pass {low} if they are, or {high} to end this warning.",
            FileWarning,
        )


def _marked(column: pd.Series, value: str) -> pd.Series:
    """1 where the column has this value, and missing where it has none."""
    table = as_table(column, "y")
    codes = pd.Series(table.values[0], column.index, name=f"{column.name}={value}")
    labels = dict(enumerate(table.levels[0])) if table.levels else {code: f"{code:.15g}" for code in codes.dropna()}
    if not (wanted := [code for code, label in labels.items() if label == value]):
        raise InputError(
            f"--event asks for {quoted(value)}, which {quoted(column.name)} never is. "
            f"Choose from {listed(sorted(labels.values()))}."
        )
    return codes.isin(wanted).astype(float).mask(codes.isna())


def _successes_and_failures(columns: pd.DataFrame) -> Table:
    table, (name, total) = as_table(columns, "y"), columns.columns
    for place, levels in table.levels.items():
        raise InputError(f"{quoted(table.names[place])} holds categories ({listed(levels, 4)}). Give counts.")
    successes, trials = table.values
    if (excess := successes > trials).any():
        row = int(excess.argmax())
        raise InputError(
            f"{quoted(name)} exceeds {quoted(total)} in {row_name(columns.index[row])} ({successes[row]:g} of "
            f"{trials[row]:g}). --trials is the successes and the failures together."
        )
    return in_form(pd.DataFrame({name: successes, f"{total} - {name}": trials - successes}, columns.index), TRIALS)
