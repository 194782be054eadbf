"""What a fit says about its own reliability. docs/coverage.md has the error rates."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Dispute:
    """A term that the second opinion does not confirm, with both estimates on the user's scale."""

    term: Any
    estimate: float
    second_estimate: float
    second_std_error: float


@dataclass(frozen=True)
class Diagnostics:
    """What a fit says about its own reliability. A figure that does not apply is NaN.

    Attributes:
        noise_ratio: The first stage's noise level over that of a least-squares refit.
        missed_ratio: The noise level left by the support over that left by the strong signals; 1 if none seems missed.
        support_load: |S| log p / n, counting the selected columns that are not controls.
        leakage: The largest share of an unselected column's effect that a target's estimate takes up.
        residual_df: The degrees of freedom behind the noise level.
        messages: Each sign of trouble and what to do about it; empty if there is none.
        second_opinion: What checked the fit: "adaptive" or "least squares". None if nothing did.
        unconfirmed: The terms that it does not confirm, each with `term`, `estimate`, `second_estimate` and
            `second_std_error`.
    """

    noise_ratio: float = np.nan
    missed_ratio: float = np.nan
    support_load: float = np.nan
    leakage: float = np.nan
    residual_df: float = np.nan
    messages: tuple[str, ...] = ()
    second_opinion: str | None = None
    unconfirmed: tuple[Dispute, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self.messages) or "No sign of trouble was found."


@dataclass(frozen=True)
class Concern:
    """A sign of trouble: what to do, a clause that says why, and one fuller sentence for the summary.

    One that `leads` is the one that the warning gives for its remedy.
    """

    remedy: str
    brief: str
    detail: str
    leads: bool = False


@dataclass(frozen=True)
class Checks:
    """The figures measured so far, and the concerns."""

    figures: Diagnostics = field(default_factory=Diagnostics)
    concerns: tuple[Concern, ...] = ()

    def _by_remedy(self) -> dict[str, list[Concern]]:
        grouped: dict[str, list[Concern]] = {}
        for concern in self.concerns:
            grouped.setdefault(concern.remedy, []).append(concern)
        return grouped

    def diagnostics(self) -> Diagnostics:
        """Each remedy follows the first of its concerns."""
        messages = []
        for remedy, (first, *others) in self._by_remedy().items():
            messages += [f"{first.detail} {remedy}.", *(concern.detail for concern in others)]
        return replace(self.figures, messages=tuple(messages))

    def warnings(self) -> list[str]:
        """One for each remedy, which follows one of its concerns."""
        chosen = [max(concerns, key=lambda each: each.leads) for concerns in self._by_remedy().values()]
        return [f"{each.brief[0].upper()}{each.brief[1:]}. {each.remedy}." for each in chosen]


def worst_of(first: Checks, second: Checks) -> Checks:
    """The checks of two halves, as one."""
    a, b = first.figures, second.figures
    figures = Diagnostics(
        float(np.fmax(a.noise_ratio, b.noise_ratio)),
        float(np.fmax(a.missed_ratio, b.missed_ratio)),
        max(a.support_load, b.support_load),
        max(a.leakage, b.leakage),
        min(a.residual_df, b.residual_df),
    )
    concerns = max(first.concerns, second.concerns, key=len)
    return Checks(figures, tuple(replace(each, detail=f"In one half of the rows: {each.detail}") for each in concerns))
