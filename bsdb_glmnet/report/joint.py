"""The joint distribution of a fit's estimates, and all that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks, pvalues
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.coding.terms import Places, Terms
from bsdb_glmnet.errors import InputError, InputTypeError, ReliabilityWarning, warn
from bsdb_glmnet.lasso.least_squares import cosines_of
from bsdb_glmnet.memory import require_room
from bsdb_glmnet.phrasing import counted, groups_command, listed, option
from bsdb_glmnet.pvalues import normal_quantile, normal_scores, t_quantile, two_sided
from bsdb_glmnet.threads import cached_property

_CANCELLED = 1e-8  # a contrast's standard error, as a share of its parts', that is rounding alone
_USUAL_LEVEL, _CORRELATED = 0.05, 0.3


def _are_correlated(influence: Floats) -> bool:
    """Beyond chance, or because there are more estimates than independent errors."""
    count, units = influence.shape
    bar = max(_CORRELATED, np.sqrt(4 * np.log(count) / units))
    return count > units or bool(np.abs(np.triu(cosines_of(influence), 1)).max() > bar)


@dataclass(frozen=True)
class Joint:
    """Estimates for the `targets` among `terms`, on the user's scale, with NaN where there is none.

    Their errors are `influence` times a standard normal vector. Each row of `replicates` is the estimate
    less one bootstrap draw's error. A statistic has `df` degrees of freedom, infinite if it is normal.
    """

    terms: Terms
    targets: Ints
    estimate: Floats
    influence: Floats
    seed: int
    replicates: Floats | None = None
    df: Floats | float = np.inf

    @cached_property
    def names(self) -> pd.Index:
        return self.terms.names.take(self.targets).rename("term")

    @cached_property
    def std_error(self) -> Floats:
        """sigma |w_j| / n, or its sandwich form."""
        return np.sqrt(np.einsum("ij,ij->i", self.influence, self.influence))

    @property
    def statistic(self) -> Floats:
        return self.estimate / self.std_error

    @cached_property
    def degrees_of_freedom(self) -> Floats:
        return np.where(np.isnan(self.estimate), np.nan, self.df)

    @property
    def normal_score(self) -> Floats:
        """The normal statistic with the same p-value. Joint tests take these to be jointly normal."""
        return normal_scores(self.statistic, self.df)

    @property
    def p_value(self) -> Floats:
        return two_sided(self.normal_score)

    def adjusted(self, adjust: object, step_down: bool = True) -> Floats:
        """Adjusted for the targets that have an estimate."""
        name, known = pvalues.adjustment_name(adjust), ~np.isnan(self.estimate)
        adjusted, statistic = np.full(len(known), np.nan), self.normal_score[known]
        if name == "wy":
            adjusted[known] = pvalues.westfall_young(statistic, self.influence[known], self.seed, step_down)
        else:
            adjusted[known] = pvalues.classical(two_sided(statistic), name)
        return adjusted

    def limits(self, alpha: float, simultaneous: bool = False, empirical: bool = False) -> tuple[Floats, Floats]:
        alpha, simultaneous = checks.probability("alpha", alpha), checks.flag("simultaneous", simultaneous)
        if checks.flag("empirical", empirical):
            return self._empirical_limits(alpha, simultaneous)
        quantile = normal_quantile(alpha)
        if simultaneous:
            quantile = pvalues.max_t_quantile(self.influence[~np.isnan(self.estimate)], alpha, self.seed)
        margin = t_quantile(quantile, self.df) * self.std_error
        return self.estimate - margin, self.estimate + margin

    def _empirical_limits(self, alpha: float, simultaneous: bool) -> tuple[Floats, Floats]:
        if simultaneous:
            raise InputError(f"{option('empirical', True)} cannot be combined with {option('simultaneous', True)}.")
        needed = int(np.ceil(2 / alpha - 1 - 1e-9))
        if self.replicates is None or len(self.replicates) < needed:
            raise InputError(
                f"Empirical intervals at this level need at least {needed} bootstrap draws. "
                f"Fit again with {option('bootstrap', max(needed, 999))}."
            )
        # The (B + 1) q-th order statistic has exact coverage for a pivot.
        low, high = np.quantile(self.replicates, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
        if np.isfinite(self.df).any():  # the draws take the standard errors for known
            middle, stretch = (low + high) / 2, t_quantile(normal_quantile(alpha), self.df) / normal_quantile(alpha)
            low, high = middle + stretch * (low - middle), middle + stretch * (high - middle)
        return low, high

    def covariance(self) -> Floats:
        """sigma^2 W'W / n^2, or its sandwich form."""
        count = len(self.targets)
        remedy = f"Fit fewer {option('targets')}; contrasts and group tests need no such matrix."
        require_room(count**2, f"The covariance matrix of {counted(count, 'target')}", remedy)
        return self.influence @ self.influence.T

    def places(self, chosen: Any, argument: str, estimated: bool = True) -> Ints:
        """Where the chosen terms stand among the targets."""
        terms = self.terms.select(chosen, argument, shown=True)
        if not len(terms):
            raise InputError(f"{option(argument)} is empty. Name at least one term.")
        places = pd.Index(self.targets).get_indexer(terms)
        if (places < 0).any():
            absent = listed(self.terms.names[terms[places < 0]])
            raise InputError(f"Not among this fit's targets: {absent}. Fit again with them in {option('targets')}.")
        if estimated and (unknown := np.isnan(self.estimate[places])).any():
            raise InputError(f"The fit has no estimate for {listed(self.names[places[unknown]])}. Leave them out.")
        return places

    def _weights(self, a: Any) -> tuple[Ints, Floats]:
        named = isinstance(a, Mapping | pd.Series)
        try:
            weights = np.array([weight for _, weight in a.items()] if named else a, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputTypeError("A contrast's weights must be numbers, named by their terms.") from error
        if not named and weights.shape != self.targets.shape:
            raise InputError(f"Name the contrast's weights, or give one for each of the {len(self.targets)} targets.")
        if weights.ndim != 1 or not np.isfinite(weights).all() or not weights.any():
            raise InputError("A contrast needs finite weights, not all of them zero.")
        used = weights != 0
        if named:
            terms = pd.Index([self.terms.one(label, "a") for label, _ in compress(a.items(), used)])
        else:
            terms = pd.Index(self.targets[used])
        if not terms.is_unique:
            repeated = listed(self.terms.names[terms[terms.duplicated()]])
            raise InputError(f"The contrast repeats {repeated}. Give each once.")
        return self.places(Places(terms.to_numpy()), "a"), weights[used]

    def contrast(self, a: Any, alpha: float) -> dict[str, float]:
        alpha = checks.probability("alpha", alpha)
        places, weights = self._weights(a)
        df = self.degrees_of_freedom[places].min()
        quantile = float(t_quantile(normal_quantile(alpha), df))
        estimate = float(weights @ self.estimate[places])
        std_error = float(np.linalg.norm(weights @ self.influence[places]))
        if std_error <= _CANCELLED * (np.abs(weights) @ self.std_error[places]):
            raise InputError("The scores of this contrast cancel, so it has no standard error. Use fewer terms.")
        return {
            "estimate": estimate,
            "std_error": std_error,
            "statistic": estimate / std_error,
            "p_value": float(two_sided(normal_scores(np.array(estimate / std_error), df))),
            "conf_low": estimate - quantile * std_error,
            "conf_high": estimate + quantile * std_error,
        }

    def group_test(self, terms: Any) -> dict[str, float]:
        places = np.sort(self.places(terms, "terms"))
        statistic, scores = self.statistic[places], self.normal_score[places]
        p_value = pvalues.westfall_young(scores, self.influence[places], self.seed, step_down=False).min()
        if p_value > _USUAL_LEVEL and _are_correlated(self.influence[places]):
            warn(
                "These terms are correlated, so a test of the largest single statistic has little power. For a joint "
                f"p-value, give them to {groups_command()} as one of its {option('groups')}.",
                ReliabilityWarning,
            )
        return {"statistic": float(np.abs(statistic).max()), "p_value": float(p_value)}
