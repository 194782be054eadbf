"""Coefficients as ratios, for a model of log odds or of a logged response."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ON_THE_COEFFICIENTS_SCALE = ("estimate", "conf_low", "conf_high", "lasso")


def ratios_note(ratio: str | None) -> str:
    kind = f"{ratio}s" if ratio else "exponentiated"
    return f"Estimates and limits are {kind}; standard errors are those of their logarithms."


def exponentiated(table: pd.DataFrame) -> pd.DataFrame:
    """As in broom, the standard error and the statistic stay those of the logarithm."""
    with np.errstate(over="ignore"):
        return table.assign(**{name: np.exp(table[name]) for name in _ON_THE_COEFFICIENTS_SCALE if name in table})


def on_ratio_scale(ax: "Axes", ratio: str | None) -> "Axes":
    """A forest plot of ratios has a logarithmic axis, on which no effect is 1."""
    from matplotlib.ticker import LogFormatter

    from bsdb_glmnet.report.plots import GREY

    class Plain(LogFormatter):
        """0.5 rather than 5e-01, at the ticks that matplotlib would label."""

        def __call__(self, x: float, pos: int | None = None) -> str:
            return f"{x:g}" if super().__call__(x, pos) else ""

    ax.set_xscale("log")
    ax.axvline(1, color=GREY, linewidth=0.8, zorder=1)
    ax.autoscale(axis="x")
    ax.xaxis.set_major_formatter(Plain())
    ax.xaxis.set_minor_formatter(Plain(minor_thresholds=(2, 0.5)))
    label = ax.get_xlabel().lower()
    ax.set_xlabel(label.replace("coefficient", ratio).capitalize() if ratio else f"Exponentiated {label}")
    return ax
