"""Rows in an order of time. All is done on the cosine transform of each period's total, where dependence is a spectrum.

Only the first stage sees filtered rows. Estimates from them would be biased wherever a predictor answers to earlier
noise, as a lagged response does.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.fft import dct, idct

from bsdb_glmnet.arrays import Floats, chunks, sums_of_squares
from bsdb_glmnet.dependence.base import INDEPENDENT, Dependence, Noise, Working
from bsdb_glmnet.dependence.sandwiches import RowSets
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.lasso.columns import Columns, SymmetricMap
from bsdb_glmnet.lasso.least_squares import FULL_LEVERAGE, Refit
from bsdb_glmnet.phrasing import counted
from bsdb_glmnet.pvalues import normal_scores
from bsdb_glmnet.threads import cached_property

FEWEST_PERIODS, _FEW_PERIODS = 8, 30
_TERMS = 0.4  # times the periods to the power 2/3, as Lazarus, Lewis, Stock and Watson (2018) advise
_MOST_PERSISTENCE = 0.97
_MOST_LEVERAGE = 0.75
_PERSISTENCES = np.array([0.0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98])
_RATIOS = 2.0 ** np.arange(-6, 7)
_CLEAR = 4.0  # the fall in deviance for which the working model is used
_UNIT_ROOT = 14.1  # Dickey and Fuller's 5% point of T (1 - rho)
_WANDERING = 0.7  # in a short series, independent noise would pass for a random walk too


def _cosines(periods: int) -> Floats:
    """Of each term's frequency."""
    return np.cos(np.pi * np.arange(periods) / periods)


def _spectrum(persistence: Floats | float, cosines: Floats) -> Floats:
    """That of an autoregression of variance 1, for each persistence."""
    rho = np.asarray(persistence)[..., None]
    return (1 - rho**2) / (1 - 2 * rho * cosines + rho**2)


def _persistence(waves: Floats) -> Floats:
    """The correlation of neighbouring periods, from a series' transform along the last axis."""
    return waves**2 @ _cosines(waves.shape[-1]) / np.maximum(sums_of_squares(waves), np.finfo(float).tiny)


@dataclass(frozen=True)
class Periods:
    """An orthonormal transform of the part of a vector that the rows of each period share."""

    sets: RowSets

    @cached_property
    def roots(self) -> Floats:
        return np.sqrt(self.sets.sizes)

    def waves(self, values: Floats) -> Floats:
        return dct(self.sets.totals(values) / self.roots, norm="ortho")

    def filtered(self, gains: Floats, values: Floats) -> Floats:
        """The values with each wave multiplied by its gain."""
        change = idct(self.waves(values) * (gains - 1), norm="ortho") / self.roots
        return values + change.take(self.sets.codes, axis=-1) * self.sets.loadings

    def variances(self, working: Working) -> Floats:
        """Of the noise's waves, over that of a row's own noise."""
        return 1 + working.ratio * self.sets.sizes.mean() * _spectrum(working.shape, _cosines(len(self.roots)))

    def leverage(self, fit: Refit) -> Floats:
        """The share of each wave that the fit takes."""
        return (self.waves(fit.full_basis) ** 2).sum(axis=0)

    def mean_variances(self, variances: Floats, vectors: Floats) -> Floats:
        """Of each vector's product with noise whose waves have these `variances`, over its sum of squares."""
        return 1 + self.waves(vectors) ** 2 @ (variances - 1) / np.maximum(sums_of_squares(vectors), 1e-300)


class SerialNoise(Noise):
    """The cosine-series estimate of the long-run variance, with t quantiles."""

    dependence: "Serial"

    @cached_property
    def _periods(self) -> Periods:
        return self.dependence.periods(self.fit.ones)

    @cached_property
    def _variances(self) -> Floats:
        return self._periods.variances(self.dependence.working(self.fit))

    @cached_property
    def _own_share(self) -> float:
        """The variance of a row's own noise over that of the residuals, whose slow waves the fit has thinned."""
        left = np.maximum(1 - self._periods.leverage(self.fit), 0.0)
        return self.fit.df / (self.fit.df + float(left @ (self._variances - 1)))

    def levels(self) -> Floats:
        """The residuals with what the fit took given back. Persistent columns take most from the slow waves."""
        fit, taken = self.fit, np.minimum(self._periods.leverage(self.fit), _MOST_LEVERAGE)
        even = self._periods.filtered(
            np.sqrt((1 - min(fit.leverage.mean(), _MOST_LEVERAGE)) / (1 - taken)), fit.residual
        )
        return self.inflation * even / np.sqrt(np.where(fit.leverage > FULL_LEVERAGE, 1.0, 1 - fit.leverage))

    def influence(self, w: Floats) -> Floats:
        """So few terms are often too small by chance, and most of all for a column that was chosen for its fit.

        So an error is never less than the working model's.
        """
        parts = self.dependence.sandwich(super().influence(w))
        lengths = np.maximum(np.sqrt(sums_of_squares(parts)), np.finfo(float).tiny)
        return parts * np.maximum(self.pooled_errors(w) / lengths, 1.0)[:, None]

    def errors(self, w: Floats) -> tuple[Floats, Floats]:
        return self.influence(w), np.full(len(w), float(self.dependence.terms))

    def shortfall(self, w: Floats) -> Floats:
        """The intercept takes the slowest wave out of w'e. With feedback that has a mean, which the next ones show."""
        residual, slow = self.fit.residual, slice(1, 1 + max(self.dependence.terms // 4, 1))
        own, others = self._periods.waves(w)[:, slow], self._periods.waves(residual)[slow]
        products = own * (others - own * (w @ residual / sums_of_squares(w))[:, None])
        return self._periods.leverage(self.fit)[0] * products.mean(axis=1) / w.shape[1]

    def pooled_errors(self, w: Floats) -> Floats:
        return super().pooled_errors(w) * np.sqrt(self._periods.mean_variances(self._variances, w) * self._own_share)


class Serial(Dependence):
    """The units are periods, in their order. The working model gives them an autoregression, of persistence `shape`."""

    has_sandwich = has_feedback = True
    noise_kind = SerialNoise
    first_working = Working(4.0, 0.9)
    unit_name = "period"

    @cached_property
    def _sets(self) -> RowSets:
        return RowSets(self.units, np.ones(1))

    def periods(self, ones: Floats) -> Periods:
        return Periods(RowSets(self.units, ones))

    @property
    def terms(self) -> int:
        """How many of the slowest waves measure a long-run variance."""
        return max(round(_TERMS * self.count ** (2 / 3)), 2)

    @property
    def claim(self) -> str:
        return f"allow for dependence over {counted(self.count, 'period')} of time"

    def concern(self, y: Floats, ones: Floats) -> Concern | None:
        waves = self.periods(ones).waves(y)
        waves[0] = 0.0
        if (rho := float(_persistence(waves))) > max(1 - _UNIT_ROOT / self.count, _WANDERING):
            return Concern(
                "Take differences or growth rates of the series that wander",
                "the response wanders like a random walk",
                f"The response wanders like a random walk (neighbouring periods have a correlation of {rho:.3f}), so "
                "any other series that wanders can seem to have an effect.",
            )
        if self.count >= _FEW_PERIODS:
            return None
        return Concern(
            "Treat the results with care, or cluster a short panel by its units and periods",
            f"there are only {self.count} periods",
            f"There are only {self.count} periods, and with fewer than {_FEW_PERIODS} intervals can be too narrow.",
        )

    def draw(self, rng: np.random.Generator) -> Floats:
        """Half of it is shared, with a persistence of 0.8."""
        waves = rng.standard_normal(self.count) * np.sqrt(_spectrum(0.8, _cosines(self.count)))
        return (super().draw(rng) + idct(waves, norm="ortho")[self.units]) / np.sqrt(2)

    def best_working(self, fit: Refit) -> tuple[Working, float]:
        """By Whittle's likelihood on a grid, with its fall in deviance. A wave counts as far as the fit leaves it."""
        periods = self.periods(fit.ones)
        squares, left = periods.waves(fit.residual) ** 2, np.maximum(1 - periods.leverage(fit), 0.0)
        total, df = float(fit.residual @ fit.residual), max(fit.df, 1)
        if not total:
            return INDEPENDENT, 0.0
        shared = _spectrum(_PERSISTENCES, _cosines(self.count)) * periods.sets.sizes.mean()
        rest, falls = max(total - squares.sum(), 0.0), np.empty((len(shared), len(_RATIOS)))
        for some in chunks(len(shared), _RATIOS.size * self.count):
            variances = 1 + shared[some, None] * _RATIOS[:, None]
            falls[some] = -df * np.log((rest + (1 / variances) @ squares) / total) - np.log(variances) @ left
        shape, ratio = divmod(int(falls.argmax()), len(_RATIOS))
        return Working(float(_RATIOS[ratio]), float(_PERSISTENCES[shape])), float(falls.max())

    def working(self, fit: Refit) -> Working:
        working, fall = self.best_working(fit)
        return working if fall > _CLEAR else INDEPENDENT

    def whitening(self, working: Working, ones: Floats) -> SymmetricMap:
        periods = self.periods(ones)
        return partial(periods.filtered, periods.variances(working) ** -0.5)

    def design_effects(self, working: Working, columns: Columns, ones: Floats) -> Floats:
        periods = self.periods(ones)
        variances = periods.variances(working)
        return np.concatenate([periods.mean_variances(variances, piece) for _, piece in columns.pieces()]) / (
            1 + working.ratio
        )

    def chance(self, columns: Columns, ones: Floats) -> Floats:
        """For a column whose periods follow an autoregression."""
        periods, effects = self.periods(ones), np.ones(len(columns))
        for some, piece in columns.pieces():
            waves = periods.waves(piece)
            share = sums_of_squares(waves) / np.maximum(sums_of_squares(piece), np.finfo(float).tiny)
            rho = np.clip(_persistence(waves), 0.0, _MOST_PERSISTENCE)
            effects[some] += share**2 * (periods.sets.sizes.mean() * (1 + rho**2) / (1 - rho**2) - 1)
        return effects

    def sandwich(self, terms: Floats) -> Floats:
        """The slowest waves but the mean, each raised to frequency zero as the terms' own autoregression has it."""
        waves = dct(self._sets.sums(terms), norm="ortho")
        waves[..., 0] = 0.0
        count = self.terms
        rho = np.clip(np.nan_to_num(_persistence(waves)), 0.0, _MOST_PERSISTENCE)
        spectrum = _spectrum(rho, _cosines(self.count)[: count + 1])
        return waves[..., 1 : count + 1] * np.sqrt(self.count / count * spectrum[..., :1] / spectrum[..., 1:])

    def standard_score(self, score: float, terms: Floats, fitted: int) -> float:
        """The waves leave out the score itself, so this is a t statistic."""
        variance = sums_of_squares(self.sandwich(terms)) * len(terms) / max(len(terms) - fitted, 1)
        return float(normal_scores(score / np.sqrt(variance), float(self.terms)))

    def ceiling(self, fitted: int) -> float:
        return np.inf
