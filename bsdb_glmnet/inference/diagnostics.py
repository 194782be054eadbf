"""What a fit says about its own reliability. docs/coverage.md has the error rates."""

from dataclasses import dataclass

import numpy as np

from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.design import Design

SUPPORT_LOAD = 1.0  # the theory needs |S| log p to be small beside n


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
    """

    noise_ratio: float = np.nan
    missed_ratio: float = np.nan
    support_load: float = np.nan
    leakage: float = np.nan
    residual_df: float = np.nan
    messages: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self.messages) or "No sign of trouble was found."


def support_load(design: Design, columns: Bools) -> float:
    return float((columns & ~design.controls).sum() * np.log(design.p) / design.n)


def worst_of(first: Diagnostics, second: Diagnostics) -> Diagnostics:
    """The diagnostics of two halves, as one."""
    return Diagnostics(
        float(np.fmax(first.noise_ratio, second.noise_ratio)),
        float(np.fmax(first.missed_ratio, second.missed_ratio)),
        max(first.support_load, second.support_load),
        max(first.leakage, second.leakage),
        min(first.residual_df, second.residual_df),
        tuple(f"In one half of the rows: {text}" for text in max(first.messages, second.messages, key=len)),
    )
