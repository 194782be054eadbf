"""The groups along the columns' order, or along the chromosomes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bsdb_glmnet.report.genome import genome_axis
from bsdb_glmnet.report.plots import BLUE, GREY, ORANGE, label, new_axes

_LEAST_P = 1e-300
_LETTER, _LINE = 0.011, 0.05  # the shares of the axes that a label's letter and its line take
_MOST_NAMED = 30


def _name(ax: Axes, names: list[tuple[str, float, float]]) -> None:
    """Above each point, or below it if a stronger group's name is in the way, or else not at all."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for text, x, y in names[:_MOST_NAMED]:
        half = len(text) * _LETTER / 2
        across = float(np.clip((x - left) / (right - left), half, 1 - half))
        for side in (1, -1):
            up = (y - bottom) / (top - bottom) + 0.9 * side * _LINE
            if all(abs(across - a) > half + other or abs(up - b) > _LINE for a, b, other in taken):
                taken.append((across, up, half))
                ax.text(across, up, text, transform=ax.transAxes, ha="center", va="center", size=8, parse_math=False)
                break


def _draw(ax: Axes, table: pd.DataFrame, places: pd.Series, stretches: pd.Series, alpha: float) -> Axes:
    """A group's line joins those of its members that have `places` in one of the `stretches`."""
    heights, names = -np.log10(np.maximum(table["p_signal"].to_numpy(float), _LEAST_P)), []
    for row, height in zip(table.to_dict("records"), heights, strict=True):
        members, likely = (places.reindex(row[part]).dropna() for part in ("columns", "likely"))
        ends = members.groupby(stretches.reindex(members.index).to_numpy()).agg(["min", "max"])
        ax.hlines([height] * len(ends), ends["min"], ends["max"], color=BLUE, linewidth=0.8)
        ax.plot(members, [height] * len(members), "|", color=BLUE, markersize=10)
        ax.plot(likely, [height] * len(likely), "o", color=ORANGE, markersize=4)
        if len(members):
            text = label(row.get("group", row["lead"]), 24) + (f" ({row['size']:,})" if row["size"] > 1 else "")
            names.append((text, float(places.reindex([row["lead"]]).fillna(members.iloc[0]).iloc[0]), height))
    ax.plot([], [], "|", color=BLUE, markersize=10, label="Member")
    ax.plot([], [], "o", color=ORANGE, markersize=4, label="Likely")
    ax.axhline(-np.log10(alpha), color=GREY, linestyle="--", linewidth=0.8, label=f"{alpha:g}")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    ax.set(ylim=(0, 1.15 * heights.max(initial=-2 * np.log10(alpha))), ylabel="-log10 p_signal")
    if table.empty:
        ax.text(0.5, 0.7, "No group was found", transform=ax.transAxes, ha="center")
    _name(ax, names)
    return ax


def along_columns(table: pd.DataFrame, columns: pd.Index, alpha: float, ax: Axes | None) -> Axes:
    ax, margin = new_axes(ax), 0.5 + len(columns) / 100
    ax.set(xlim=(1 - margin, len(columns) + margin), xlabel="Column, in order")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _draw(ax, table, pd.Series(np.arange(1, len(columns) + 1), columns), pd.Series(0, columns), alpha)


def along_genome(table: pd.DataFrame, markers: pd.DataFrame, alpha: float) -> Axes:
    """`markers` has a `chromosome` and a `position` for the columns that it names. Others are not drawn."""
    ax = new_axes(None)
    return _draw(ax, table, genome_axis(ax, markers), markers["chromosome"], alpha)
