"""Samples for the logistic, Cox, matched and count models, each with four effects at random places."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from designs import draw_columns, fixed_columns
from scipy.optimize import brentq
from scipy.special import expit

from bsdb_glmnet.arrays import Floats, Ints

Rng = np.random.Generator
Respond = Callable[[Rng, Floats], tuple[Floats, dict[str, Any]]]
EFFECTS = 4
ODDS = np.array([1.5, -1.5, 1.0, 0.5])
HAZARDS = np.array([0.8, -0.8, 0.5, 0.25])
_TIMES = 6  # distinct ones, with heavy ties
_SET = 3
_COLUMNS = {
    "independent": (0.0, 200, 300),
    "Toeplitz": (0.5, 200, 300),
    "independent, 400 x 500": (0.0, 400, 500),
    "Toeplitz, 400 x 500": (0.5, 400, 500),
    "Toeplitz, 600 x 500": (0.5, 600, 500),
    "Toeplitz, 450 x 500": (0.5, 450, 500),
    "Toeplitz 0.9, 200 x 60": (0.9, 200, 60),
}


def binary(rng: Rng, signal: Floats, events: float = 0.45) -> tuple[Floats, dict[str, Any]]:
    level = brentq(lambda level: expit(level + signal).mean() - events, -30, 30)
    return 1.0 * (rng.random(len(signal)) < expit(level + signal)), {"family": "binomial"}


def survival(
    rng: Rng, signal: Floats, censored: float = 0.3, tied: bool = False, strata: int = 1
) -> tuple[Floats, dict[str, Any]]:
    """Exponential times and censoring. Ties come from rounding up to a few quantiles; strata have unlike hazards."""
    stratum = np.arange(len(signal)) % strata
    rates = np.exp(signal + stratum)
    level = brentq(lambda level: expit(level - np.log(rates)).mean() - censored, -30, 30)
    time, limit = rng.exponential(1 / rates), rng.exponential(np.exp(-level), len(signal))
    seen = np.minimum(time, limit)
    if tied:
        seen = 1.0 + np.searchsorted(np.quantile(seen, np.arange(1, _TIMES) / _TIMES), seen)
    return np.column_stack([seen, time <= limit]), {"family": "cox"} | ({"strata": stratum} if strata > 1 else {})


def matched(rng: Rng, signal: Floats) -> tuple[Floats, dict[str, Any]]:
    """One case and two controls."""
    draws = (signal + rng.gumbel(size=len(signal))).reshape(-1, _SET)
    cases = draws == draws.max(axis=1, keepdims=True)
    return 1.0 * cases.ravel(), {"family": "binomial", "strata": np.arange(len(signal)) // _SET}


def counts(rng: Rng, signal: Floats, size: float | None = None, **options: Any) -> tuple[Floats, dict[str, Any]]:
    """With a mean of about 3 and an offset. With a `size` they are negative binomial, of variance m + m^2 / size."""
    offset = rng.normal(0.75, 0.3, len(signal))
    means = np.exp(signal + offset) * (1 if size is None else rng.gamma(size, 1 / size, len(signal)))
    return 1.0 * rng.poisson(means), {"family": "poisson", "offset": offset} | options


@dataclass(frozen=True)
class Case:
    """`more` is the number and the size of further effects, which have random signs."""

    columns: str
    respond: Respond
    effects: Floats = field(default_factory=lambda: ODDS)
    more: tuple[int, float] = (0, 0.0)

    def draw(self, rng: Rng) -> tuple[Floats, Floats, dict[str, Any], Floats, Ints]:
        """X, y, the options, beta, and the columns in an order that begins with the effects."""
        name, (count, size) = self.columns, self.more
        X = draw_columns(rng, "toeplitz", *_COLUMNS[name]) if name in _COLUMNS else fixed_columns(name)
        order, beta = rng.permutation(X.shape[1]), np.zeros(X.shape[1])
        beta[order[: EFFECTS + count]] = [*self.effects, *rng.choice([-size, size], count)]
        return X, *self.respond(rng, X @ beta), beta, order


_NEGATIVE_BINOMIAL = {"quasi-Poisson": {"family": "quasipoisson"}, "robust": {"robust": True}, "plain Poisson": {}}
CASES: dict[tuple[str, str], Case] = {
    **{("logistic", name): Case(name, binary) for name in _COLUMNS if "600" not in name and "450" not in name},
    ("logistic", "Toeplitz, 600 x 500, 10% events"): Case("Toeplitz, 600 x 500", partial(binary, events=0.1)),
    **{("logistic", name): Case(name, binary) for name in ("eye", "wheat")},
    ("logistic", "Toeplitz, 20 more of 0.3"): Case("Toeplitz", binary, more=(20, 0.3)),
    ("logistic", "Toeplitz, 100 more of 0.2"): Case("Toeplitz", binary, more=(100, 0.2)),
    **{
        ("Cox", f"{name}, {title}"): Case(name, partial(survival, **how), HAZARDS)
        for name in ("Toeplitz", "eye", "wheat", "sorlie")
        for title, how in [("30% censored", {}), ("70% censored", {"censored": 0.7}), ("heavy ties", {"tied": True})]
    },
    ("Cox", "Toeplitz, four strata"): Case("Toeplitz", partial(survival, strata=4), HAZARDS),
    ("Cox", "Toeplitz, 20 more of 0.15"): Case("Toeplitz", survival, HAZARDS, (20, 0.15)),
    ("Cox", "Toeplitz, 100 more of 0.1"): Case("Toeplitz", survival, HAZARDS, (100, 0.1)),
    ("matched", "Toeplitz, 450 x 500"): Case("Toeplitz, 450 x 500", matched),
    ("matched", "eye"): Case("eye", matched),
    **{("Poisson", name): Case(name, counts, HAZARDS / 2) for name in ("Toeplitz", "eye", "wheat", "sorlie")},
    **{
        ("negative binomial", f"{name}, {title}"): Case(name, partial(counts, size=2.0, **how), HAZARDS / 2)
        for name in ("Toeplitz", "eye")
        for title, how in _NEGATIVE_BINOMIAL.items()
    },
}
