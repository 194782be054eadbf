"""Pictures of the reproduced tables."""

import pandas as pd
from matplotlib.figure import Figure

from bsdb_glmnet.report.plots import BLUE, GREY, ORANGE

_TITLES = {"bsdb": "BS-DB", "db": "DB"}
_COLOURS = {"bsdb": BLUE, "db": ORANGE}
_MARKERS = {4.0: "o", 2.0: "s", 0.2: "^", 0.0: "x"}


def bias_figure(bias: pd.DataFrame, methods: tuple[str, ...], values: tuple[float, ...]) -> Figure:
    """Median error against sparsity, a panel for each design."""
    figure = Figure((8.4, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    shown = bias[bias["method"].isin(methods) & bias["beta"].isin(values)]
    for ax, (design, panel) in zip(panels, shown.groupby("design", sort=False), strict=True):
        ax.axhline(0, color=GREY, linewidth=0.8)
        for (method, beta), line in panel.groupby(["method", "beta"], sort=False):
            ax.errorbar(
                line["s"], line["median_error"], 2 * line["mc_error"], color=_COLOURS[method], marker=_MARKERS[beta],
                markersize=5, linewidth=1, label=f"{_TITLES[method]}, coefficient {beta:g}",
            )  # fmt: skip
        ax.set(title=f"{design.capitalize()} design", xlabel="Non-zero coefficients")
        ax.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Median error of the estimate")
    panels[0].legend(frameon=False, fontsize=9, loc="lower left")
    return figure


def coverage_figure(coverage: pd.DataFrame) -> Figure:
    """Our coverage against the published, a point for each cell."""
    figure = Figure((5, 5), layout="constrained")
    ax = figure.subplots()
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    for method, cells in coverage.groupby("method"):
        ax.scatter(cells["published"], cells["coverage"], 14, _COLOURS[method], label=_TITLES[method])
    ax.set(xlabel="Published coverage of 95% intervals", ylabel="Our coverage", xlim=(-0.02, 1), ylim=(-0.02, 1))
    ax.legend(frameon=False)
    return figure
