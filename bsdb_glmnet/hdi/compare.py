"""Two fits side by side."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.inference.multiplicity import ADJUSTMENTS, adjustment_name, classical
from bsdb_glmnet.phrasing import counted, listed, option
from bsdb_glmnet.report.summary import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Comparison:
    """How fit a differs from fit b, on the terms that both estimate.

    Attributes:
        table: By term: both estimates, standard errors and adjusted p-values; `difference_se`, which is
            a - b in b's standard errors; `width_ratio`, a's over b's; and whether the conclusion `differs`.
        labels: What to call the two fits.
        unmatched: The terms that only one of them estimates.
        alpha, adjust: A conclusion is a sign that is significant at `alpha` after `adjust`.
    """

    table: pd.DataFrame
    labels: tuple[str, str]
    unmatched: list[str]
    alpha: float
    adjust: str

    @property
    def disagreements(self) -> list[str]:
        """The terms on which the conclusions differ."""
        return self.table.index[self.table["differs"]].tolist()

    def __repr__(self) -> str:
        table, (a, b) = self.table, self.labels
        size, ratio = table["difference_se"].abs(), table["width_ratio"]
        lines = [
            f"{a} (a) against {b} (b), on {counted(len(table), 'term')}",
            f"Estimates differ by a median of {size.median():.3g} of b's standard errors, and by at most "
            f"{size.max():.3g} ({listed([size.idxmax()])}).",
            f"a's intervals are a median of {ratio.median():.3f} times as wide "
            f"({ratio.min():.3f} to {ratio.max():.3f}).",
            f"At {self.alpha:g} with {ADJUSTMENTS[self.adjust][0]} adjustment, conclusions differ on "
            f"{counted(len(self.disagreements), 'term')}.",
        ]
        if self.unmatched:
            lines.append(f"Left out, as only one fit estimates them: {listed(self.unmatched)}.")
        if self.disagreements:
            shown = table.loc[size[table["differs"]].nlargest(_ROWS_SHOWN).index]
            lines += ["", aligned(shown.drop(columns=["std_error_a", "std_error_b", "differs"]).reset_index())]
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """One fit's statistics against the other's, with the disagreements marked. Returns the axes."""
        from bsdb_glmnet.report.plots import agreement_plot

        a, b = (self.table[f"estimate_{side}"] / self.table[f"std_error_{side}"] for side in "ab")
        return agreement_plot(a, b, self.table["differs"], self.labels, ax)


def _columns(fit: Any, side: str) -> pd.DataFrame:
    if not all(isinstance(getattr(fit, name, None), pd.Series) for name in ("params", "bse", "pvalues")):
        raise InputTypeError(f"{side} must be a result of bsdb, lasso_proj or read_hdi, not {type(fit).__name__}.")
    return (
        pd.DataFrame({"estimate": fit.params, "std_error": fit.bse, "p_value": fit.pvalues}).rename(index=str).dropna()
    )


def shared_adjustment(adjust: object) -> str:
    name = adjustment_name(adjust)
    if name == "wy":
        raise InputError(f"{option('adjust', 'wy')} needs scores that a saved fit may lack. Use 'holm'.")
    return name


def compare(
    a: Any, b: Any, *, alpha: float = 0.05, adjust: str | None = "holm", labels: tuple[str, str] | None = None
) -> Comparison:
    """Compare two results of `bsdb`, `lasso_proj` or `read_hdi`, matching terms by name.

    Both sets of p-values are adjusted alike, over the terms that the fits share.
    """
    alpha, adjust = checks.probability("alpha", alpha), shared_adjustment(adjust)
    if labels is not None and (isinstance(labels, str) or len(labels) != 2):
        raise InputError(f"{option('labels')} must be two names, one for each fit.")
    first, second = _columns(a, "a"), _columns(b, "b")
    shared = first.index.intersection(second.index, sort=False).rename("term")
    if shared.empty:
        raise InputError(
            f"The fits have no term in common: one has {listed(first.index, 3)}, and the other "
            f"{listed(second.index, 3)}. Fit both to the same named columns."
        )
    table, conclusions = pd.DataFrame(index=shared), []
    for side, fit in (("a", first.loc[shared]), ("b", second.loc[shared])):
        table[f"estimate_{side}"], table[f"std_error_{side}"] = fit["estimate"], fit["std_error"]
        table[f"p_adjusted_{side}"] = classical(fit["p_value"].to_numpy(), adjust)
        conclusions.append(np.sign(fit["estimate"]) * (table[f"p_adjusted_{side}"] <= alpha))
    table["difference_se"] = (table["estimate_a"] - table["estimate_b"]) / table["std_error_b"]
    table["width_ratio"] = table["std_error_a"] / table["std_error_b"]
    table["differs"] = conclusions[0] != conclusions[1]
    one, other = (getattr(fit, "method", "hdi") for fit in (a, b)) if labels is None else labels
    unmatched = first.index.symmetric_difference(second.index, sort=False).tolist()
    return Comparison(table, (str(one), str(other)), unmatched, alpha, adjust)
