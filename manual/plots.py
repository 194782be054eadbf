"""Dot plots of a benchmark's results. A picture carries its numbers, so that any matplotlib can tell if it is stale."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from PIL import Image

from manual.views import View

_STYLES = (("#D55E00", "s"), ("#0072B2", "o"), ("#009E73", "D"), ("#666666", "^"), ("#CC79A7", "v"))


def _description(view: View) -> str:
    return "".join(f"{each.heading} {each.form} {each.line}\n{each.values.round(6).to_csv()}" for each in view.measures)


def is_drawn(view: View, path: Path) -> bool:
    if not path.exists():
        return False
    with Image.open(path) as picture:
        return picture.info.get("Description", "").split() == _description(view).split()


def draw(view: View, path: Path) -> None:
    places = np.arange(len(view.labels))
    figure = Figure(figsize=(9, max(3, 1.2 + 0.28 * len(places))), layout="constrained")
    panels = figure.subplots(1, len(view.measures), sharey=True, squeeze=False)[0]
    for panel, measure in zip(panels, view.measures, strict=True):
        shifts = 0.14 * (np.arange(measure.values.shape[1]) - (measure.values.shape[1] - 1) / 2)
        series = sorted(measure.values.items(), key=lambda each: each[0] != "paper")  # one colour on every page
        for (name, values), shift, (colour, marker) in zip(series, shifts, cycle(_STYLES)):
            panel.plot(values.to_numpy(), places + shift, marker, color=colour, markersize=5, label=name)
        if measure.line is not None:
            panel.axvline(measure.line, color="black", linewidth=0.8, linestyle="--", zorder=1)
        if measure.form.endswith("%"):
            panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            panel.locator_params(axis="x", nbins=5 if len(panels) < 4 else 3, steps=[1, 2, 5, 10])
        panel.set_title(measure.heading, fontsize=11)
        panel.grid(color="0.92")
        panel.tick_params(left=False)
        panel.spines[["top", "right", "left"]].set_visible(False)
    panels[0].set_yticks(places, [", ".join(label) for label in view.labels])
    panels[0].set(ylim=(len(places) - 0.4, -0.6), ylabel=", ".join(view.headings))
    if len(shifts) > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110, metadata={"Description": _description(view)})
