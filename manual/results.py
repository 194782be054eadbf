"""Fill the manual's tables, and draw its plots, from docs/results: python -m manual.results [PAGE ...]

A comment in a page names a CSV file and says what to show. Any table right below it is replaced by that.

    <!-- table real_designs
    where: tuning == "adaptive"
    by: design
    Effects covered = effects_covered .1%
    Lowest power = min power .2f
    -->

`where` picks rows, as in `DataFrame.query`. `by` names the columns that label a line of the table, as `design, rows`
or `s as Effects`. `across` names a column whose values each get their own columns, as `tuning` or `s as {} effects`.
Every other line is a measure: a heading, an optional summary (mean, median, min, max, sum or count), an expression for
`DataFrame.eval`, and a format.
Rows that share their labels are summarised, by default by their mean.

`<!-- plot NAME` takes the same lines, and has a picture's link below it. Each measure is a panel, and `across` gives
the colours. A measure that ends in `@ 0.95` has a line there.
"""

import re
import sys
from pathlib import Path

import pandas as pd

from manual.plots import draw, is_drawn
from manual.views import View
from vignettes.render import PAGES, ROOT

RESULTS = ROOT / "docs" / "results"
_MARKER = r"^(?P<marker><!-- {} (?P<name>\w+)\n(?P<lines>(?:(?!-->).*\n)*)-->\n)"
_TABLE = re.compile(_MARKER.format("table") + r"(?:\n(?:\|.*\n)+)?", re.MULTILINE)
_PLOT = re.compile(_MARKER.format("plot") + r"\n!\[[^\]]*\]\((?P<link>[^)]+)\)", re.MULTILINE)


def _view(found: re.Match[str], results: Path) -> View:
    return View.of(pd.read_csv(results / f"{found['name']}.csv"), found["lines"])


def filled(text: str, results: Path = RESULTS) -> str:
    """A page's text, with each marked table written anew."""
    if len(re.findall(r"^<!-- (?:table|plot)\b", text, re.MULTILINE)) != len(
        _TABLE.findall(text) + _PLOT.findall(text)
    ):
        raise ValueError("A marker is malformed, or a plot's has no blank line and picture below it.")
    return _TABLE.sub(lambda found: f"{found['marker']}\n{_view(found, results).markdown()}", text)


def stale_plots(page: Path, results: Path = RESULTS) -> dict[Path, View]:
    """The page's pictures that do not show what their markers ask for."""
    markers = _PLOT.finditer(page.read_text(encoding="utf-8"))
    views = {page.parent / found["link"]: _view(found, results) for found in markers}
    return {path: view for path, view in views.items() if not is_drawn(view, path)}


def refresh(page: Path, results: Path = RESULTS) -> None:
    page.write_text(filled(page.read_text(encoding="utf-8"), results), encoding="utf-8")
    for path, view in stale_plots(page, results).items():
        draw(view, path)


if __name__ == "__main__":
    for each in [Path(name) for name in sys.argv[1:]] or PAGES:
        refresh(each)
