"""The result of `find_groups`."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import choose, counted, listed, option, quoted
from bsdb_glmnet.pvalues import adjustment_name, classical
from bsdb_glmnet.report.description import Description
from bsdb_glmnet.report.places import as_text, mapped, with_stretches
from bsdb_glmnet.report.ratios import exponentiated
from bsdb_glmnet.report.summary import Summary
from bsdb_glmnet.trouble.hazards import hazards_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOUND, NOT_REJECTED, UNRESOLVED = "found", "not rejected", "unresolved"
PLOTS = ("association", "forest")
_LIKELY_SHOWN = 3
_SHOWN = ("group", "lead", "size", "estimate", "conf_low", "conf_high", "purity", "p_adjusted", "p_signal", "likely")


@dataclass(frozen=True)
class Facts:
    """What was searched, and how. `given` counts the user's own groups, and `notes` are about the model.

    `heights` are -log10 p of each of the `columns` by itself, and `ratio` is what an exponentiated effect is called.
    """

    response: Hashable
    family: str
    ratio: str | None
    alpha: float
    nobs: int
    rows_dropped: int
    given: int
    columns: pd.Index
    heritability: float | None = None
    has_signal: bool = False
    messages: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cooks_distance: pd.Series = field(default_factory=lambda: pd.Series(name="cooks_distance", dtype=float))
    hazards: pd.DataFrame | None = None
    heights: Floats | float = np.nan
    error: str | None = None
    markers: pd.DataFrame | None = None


def _first_few(names: list[Any]) -> str:
    rest = len(names) - _LIKELY_SHOWN
    return ", ".join(map(str, names[:_LIKELY_SHOWN])) + (f" and {rest:,} more" if rest > 0 else "")


class GroupsResult:
    """The groups that `find_groups` found. `len` counts them.

    Attributes:
        response: The response's name.
        family: The model's family.
        alpha: The chance that any group reported holds no effect.
        nobs: The number of rows used.
        heritability: With `kinship`, its share of the variance that the strong columns leave; otherwise None.
        rows_dropped: The number of incomplete rows left out.
        has_signal: Whether the data show that some column has an effect, even if no group was found.
        messages: Each sign of trouble and what to do about it; empty if there is none.
        error: Why `find_groups_many` could not search this response; otherwise None.
    """

    def __init__(self, table: pd.DataFrame, facts: Facts) -> None:
        self._table, self._facts = table, facts
        self.response, self.family, self.alpha = facts.response, facts.family, facts.alpha
        self.nobs, self.rows_dropped, self.heritability = facts.nobs, facts.rows_dropped, facts.heritability
        self.has_signal, self.messages, self.error = facts.has_signal, facts.messages, facts.error

    def __len__(self) -> int:
        return int((self._table["status"] == FOUND).sum())

    @property
    def cooks_distance(self) -> pd.Series:
        """Each row's influence on a fit of the selected columns and the leads, as R's cooks.distance gives it."""
        return self._facts.cooks_distance.copy()

    def check_hazards(self) -> pd.DataFrame:
        """Tests that the effect of each lead of a Cox model stays the same over time, as R's cox.zph has them.

        The columns are `term`, `statistic`, `df` and `p_value`. The last row, "GLOBAL", is for all selected columns.
        """
        return hazards_table(self._facts.hazards)

    def _rows(self, all: bool) -> pd.DataFrame:
        return self._table if checks.flag("all", all) else self._table.iloc[: len(self)]

    def to_frame(self, *, all: bool = False, exponentiate: bool = False, adjust: str | None = None) -> pd.DataFrame:
        """A row for each group, the strongest signal first.

        `lead` is the column that led the group's test, and `direction` the sign of its association with the response:
        1, -1, or 0 for more than two categories. `columns` lists the `size` members in the table's order, and `likely`
        the few that fit best, best first. `purity` is the least absolute correlation of two members. Your own groups
        also have their label, in `group`, and their `p_value`. Genotypes add the lead's `chromosome`, `position` and
        `allele`, the group's `start` and `end` on that chromosome, and the number of its members `elsewhere`.

        `p_adjusted` allows for the whole search. A group is made as small as alpha allows, so that is often just under
        alpha. `p_signal` shows the strength of the signal: it is the same for the widest group around the lead.

        `estimate` is the lead's coefficient in a model of all the leads and the controls. It and its interval, from
        `conf_low` to `conf_high`, allow for the group's having been selected.

        Args:
            all: Add the signals that no group resolves, or your groups that were not rejected. `status` says which
                rows those are, and every row has its unadjusted `p_value`.
            exponentiate: Give the estimates and limits as odds, rate or hazard ratios.
            adjust: For all of your own groups, another adjustment for `p_adjusted`, such as "bh".
        """
        table = self._rows(all).drop(columns="probabilities")
        table = table.assign(**{name: table[name].map(list).astype(object) for name in ("likely", "columns")})
        if adjust is not None:
            if not (self._facts.given and all) or (name := adjustment_name(adjust)) == "wy":
                raise InputError(
                    f"{option('adjust')} is for the p-values of all your own groups, and cannot be Westfall-Young. "
                    f"Give {option('groups')} and {option('all', True)}, or leave it out."
                )
            table["p_adjusted"] = classical(table["p_value"].to_numpy(), name)
        table = table if all else table.drop(columns=["status", *["p_value"] * (not self._facts.given)])
        table = exponentiated(table) if checks.flag("exponentiate", exponentiate) else table
        return with_stretches(table, self._facts.markers)

    def members(self, *, all: bool = False) -> pd.DataFrame:
        """A row for each member of each group, the most probable first.

        Beside the group's `lead`, or your label, it has the `column`, its `probability` of being the one with the
        effect, and whether it is among the `likely` ones. The probabilities assume that the group has one effect, or
        one for each strong column in it. `all` is as for `to_frame`.
        """
        table = self._rows(all)
        keys = [name for name in ("group", "lead", *["status"] * all) if name in table]
        rows = [
            (*(row[key] for key in keys), row["columns"][at], row["probabilities"][at], row["columns"][at] in few)
            for row in table.to_dict("records")
            for few in [set(row["likely"])]
            for at in np.argsort(-row["probabilities"].round(9), kind="stable")
        ]
        members = pd.DataFrame(rows, columns=[*keys, "column", "probability", "likely"], dtype=object)
        return mapped(members.astype({"probability": float, "likely": bool}), self._facts.markers, "column")

    def _verdict(self) -> str:
        facts = self._facts
        if facts.error:
            return f"This response was not searched. {facts.error}"
        if len(self):
            found = (
                f"{len(self):,} of your {counted(facts.given, 'group')}" if facts.given else counted(len(self), "group")
            )
            return (
                f"Found {found}. With probability {100 * (1 - self.alpha):g}%, every group reported holds at least one "
                "column with an effect."
            )
        if not self.has_signal:
            return f"No group was found at {self.alpha:g}. That does not show that there is no effect."
        if facts.given:
            return (
                "There is clear signal, but it cannot be confined to any of your groups: columns outside each could "
                f"explain it. Leave out {option('groups')} to let the correlations form them."
            )
        return (
            "There is clear signal, but no group: too many columns could each explain it, or many share it. "
            "More rows would help to tell them apart."
        )

    def _beyond_the_findings(self) -> Iterator[str]:
        if self._facts.given > len(self) and not self.error:
            every = choose("to_frame(all=True)", "as.data.frame(all = TRUE)", "--all")
            yield f"{every} has the p-values of all your groups."
        for row in self._table[self._table["status"] == UNRESOLVED].to_dict("records"):
            yield (
                f"Not a finding: no group resolves a clear signal (p_signal {row['p_signal']:.2g}) that is fitted best "
                f"by {listed(row['likely'], _LIKELY_SHOWN)}."
            )

    def _footer(self, exponentiate: bool) -> str:
        ratio, members = self._facts.ratio, choose("members()", "members()", "--members FILE")
        kind = f"{'' if exponentiate else 'log '}{ratio}" if ratio else f"{'exponentiated ' * exponentiate}coefficient"
        widest = " p_adjusted is for the group as shown, and p_signal for the widest one around its lead."
        return (
            f"The lead and the likely columns carry no such promise: they only fit best. The estimate is the lead's "
            f"{kind} beside the other leads; it and its {100 * (1 - self.alpha):g}% interval allow for the search."
            f"{widest * (not self._facts.given)} {members} lists all members."
            + " An estimate is for one more copy of the lead's allele."
            * (self._facts.markers is not None)
        )

    def summary(self, *, exponentiate: bool = False) -> Summary:
        """The groups and their promise, in words. Prints as text, and as HTML in a notebook."""
        facts, table = self._facts, self.to_frame(exponentiate=exponentiate)
        size = f"{counted(self.nobs, 'row')}, {counted(len(facts.columns), 'column')}"
        shown = [name for name in _SHOWN if name in table and not (facts.given and name == "p_signal")]
        if facts.markers is None:
            table = table[shown].assign(likely=table["likely"].map(_first_few))
        else:
            places = table[["chromosome", "start", "end", "allele", *["elsewhere"] * bool(table["elsewhere"].any())]]
            table = table[shown].drop(columns="likely").join(as_text(places))
        notes = [*self._beyond_the_findings(), *facts.notes]
        about = Description(f"Groups for {quoted(self.response)}: {size}", notes, list(self.messages))
        return Summary(about, self._verdict(), table, self._footer(exponentiate) if len(self) else "")

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def plot(
        self,
        kind: str = "association",
        *,
        markers: pd.DataFrame | None = None,
        exponentiate: bool = False,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the result, and return the axes.

        Args:
            kind: "association" draws each column's own p-value, with the groups in colour and their leads named.
                "forest" draws the groups' estimates and intervals.
            markers: The `chromosome` and `position` of the columns, by name, to draw them along the genome. Those
                of `read_genotypes` are known already.
            exponentiate: Draw a forest of ratios.
            ax: The axes to draw on; by default a new figure's.
        """
        from bsdb_glmnet.groups import plot

        facts = self._facts
        if checks.one_of("kind", kind, PLOTS) == "forest":
            table = self.to_frame(exponentiate=exponentiate)
            return plot.forest(table, self.alpha, facts.ratio, exponentiate, ax)
        table = self._table[self._table["status"] != NOT_REJECTED]
        heights = pd.Series(facts.heights, facts.columns)
        return plot.associations(table, heights, facts.markers if markers is None else markers, self.alpha, ax)


def facts(result: GroupsResult) -> dict[str, Any]:
    """What a result says beside its table, as plain data."""
    names = ("response", "family", "alpha", "nobs", "rows_dropped", "has_signal", "messages", "heritability", "error")
    return {name: getattr(result, name) for name in names}
