"""The part of a benchmark's results that a marker asks for. results.py describes the markers."""

import re
from dataclasses import dataclass

import pandas as pd

_SETTING = re.compile(r"(where|by|across): (.+)")
_MEASURE = re.compile(
    r"(?P<heading>.+?) = (?:(?P<summary>mean|median|min|max|sum|count) )?(?P<expression>.+?)"
    r" (?P<form>,?\.\d[f%g])(?: @ (?P<line>[\d.]+))?"
)


@dataclass(frozen=True)
class Measure:
    heading: str
    form: str
    line: float | None
    values: pd.DataFrame  # a row for each label, and a column for each value of `across`


def _label(value: object, form: str = ",") -> str:
    return "" if pd.isna(value) else value if isinstance(value, str) else format(value, form)


def _measure(text: str, rows: pd.DataFrame, by: list[str], across: str | None) -> Measure:
    if not (found := _MEASURE.fullmatch(text)):
        raise ValueError(f"{text!r} is neither a setting nor a measure.")
    labels = [rows[name].map(_label) for name in by]
    column, _, wording = (across or "").partition(" as ")
    series = rows[column].map(_label).map((wording or "{}").format) if across else pd.Series("", rows.index)
    cells = rows.eval(found["expression"]).astype(float).groupby([*labels, series]).agg(found["summary"] or "mean")
    order = pd.concat(labels, axis=1).set_index(by).index.unique()
    values = cells.unstack().reindex(index=order, columns=series.unique())
    return Measure(found["heading"], found["form"], float(found["line"]) if found["line"] else None, values)


@dataclass(frozen=True)
class View:
    headings: list[str]  # of the labels
    measures: list[Measure]

    @classmethod
    def of(cls, rows: pd.DataFrame, marker: str) -> "View":
        lines = marker.splitlines()
        settings = dict(found.groups() for found in map(_SETTING.fullmatch, lines) if found)
        if "where" in settings:
            rows = rows.query(settings["where"])
        if rows.empty:
            raise ValueError(f"No row is left for this marker:\n{marker}")
        names = [each.partition(" as ") for each in settings["by"].split(", ")]
        by, across = [name for name, *_ in names], settings.get("across")
        measures = [_measure(line, rows, by, across) for line in lines if not _SETTING.fullmatch(line)]
        return cls([heading or name.replace("_", " ").capitalize() for name, _, heading in names], measures)

    @property
    def labels(self) -> list[list[str]]:
        return self.measures[0].values.index.to_frame().to_numpy().tolist()

    def markdown(self) -> str:
        columns = [
            [", ".join(filter(None, [each.heading, series])), "--:", *(_label(value, each.form) for value in values)]
            for each in self.measures
            for series, values in each.values.items()
        ]
        starts = [self.headings, ["---"] * len(self.headings), *self.labels]
        return "".join(f"| {' | '.join([*start, *rest])} |\n" for start, *rest in zip(starts, *columns, strict=True))
