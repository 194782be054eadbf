"""The result of a fit."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.coding.combinations import INTERCEPT, Combinations
from bsdb_glmnet.data.coding.new_rows import linear_predictor, new_values
from bsdb_glmnet.data.coding.offsets import Finder, new_offset
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.table import Table, WithMarkers
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.design.targets import Combined, Targets
from bsdb_glmnet.diagnostics import Diagnostics
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.families.base import Reading, ReadResponse
from bsdb_glmnet.method import Estimates
from bsdb_glmnet.options import Options
from bsdb_glmnet.phrasing import option, row_name
from bsdb_glmnet.pvalues import adjustment_name
from bsdb_glmnet.report.description import describe
from bsdb_glmnet.report.joint import Joint
from bsdb_glmnet.report.near_copies import hidden_signal
from bsdb_glmnet.report.places import ABOUT, as_text, mapped, require_same_alleles
from bsdb_glmnet.report.ratios import exponentiated, on_ratio_scale, ratios_note
from bsdb_glmnet.report.summary import Summary, summarise
from bsdb_glmnet.trouble.hazards import hazards_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTERVAL = ["estimate", "conf_low", "conf_high"]
_ALLELE_NOTE = "A marker's estimate is for one more copy of its allele."
PER_SD_NOTE = "Estimates are for one standard deviation of each column."


@dataclass(frozen=True)
class Subject:
    """What was fitted. `targets` are places among the design's terms, and `predictors` the user's fitted rows.

    `response` is None if it could not be read. `given` names the tuning values that the user supplied, if the options
    do not say. If the targets are `combined`, they are places among those. `further` estimates more combinations.
    """

    design: Design
    targets: Ints
    name: Hashable
    response_mean: float
    rows_dropped: int
    predictors: Table
    response: ReadResponse | None
    find_offset: Finder | None = None
    given: tuple[str, ...] = ()
    combined: Combined | None = None
    further: Callable[[Combinations], Estimates] | None = None


def spread(values: Floats, places: Ints, size: int) -> Floats:
    """An array of `size` rows with `values` at `places`, and NaN elsewhere."""
    spread = np.full((size, *values.shape[1:]), np.nan)
    spread[places] = values
    return spread


class BSDBResult:
    """Estimates, intervals and tests for the targets of one fit, on the scale of the user's data.

    Made by `bsdb`, `bsdb_many` and `lasso_proj`. A target that cannot be estimated is NaN throughout.

    Attributes:
        response: The response's name.
        method: "bsdb", "mdb", "db" or "lasso_proj".
        tuning: How lambda was chosen.
        family: "gaussian", "binomial", "poisson", "quasipoisson" or "cox".
        event: The response's label whose odds or hazard is modelled, or None.
        n_events: How many rows or trials have the event, or the sum of the counts; None for the linear model.
        nobs: The number of rows used.
        n_clusters: The number of clusters, or None. Of two ways, it is that of the one with fewer.
        heritability: With `kinship`, its share of the variance that the selected columns leave; otherwise None.
        concordance: Harrell's, of a Cox model's sparse fit on the fitted rows; otherwise None.
        rows_dropped: The number of incomplete rows left out.
        cells_filled: The number of missing predictor values that were filled with their columns' means.
        sigma: The noise level; the root of the dispersion for "quasipoisson", and 1 where the family has none.
        sigma_init: The noise level that set lambda; NaN if none did.
        lam: The Lasso's lambda, on the working scale.
        support: The names of the columns that the Lasso selected, and of the controls.
        bootstrap_support: The same for the bootstrap Lasso.
        lasso_intercept: The intercept that goes with `lasso_params`.
        reference_levels: For each categorical column, the level with which its dummies compare.
        diagnostics: Signs that the intervals should not be trusted.
        seed: The seed behind everything random. Passing it again repeats the fit.
        error: Why `bsdb_many` could not fit this response, or None.
    """

    _markers: pd.DataFrame | None = None  # of the targets
    _alleles: pd.DataFrame | None = None  # of the columns

    def __init__(self, subject: Subject, estimates: Estimates, options: Options, error: str | None = None) -> None:
        design, count = subject.design, len(subject.targets)
        columns = subject.combined.columns if subject.combined else design.columns_of(subject.targets)
        places = np.flatnonzero(columns >= 0)
        scale = (subject.combined or Targets(columns[places])).scale(design)
        self._terms, self._further, self._has_intercept = design.terms, subject.further, design.intercept
        self._markers = None if subject.combined else subject.predictors.markers
        self._alleles = subject.predictors.markers
        self._deviations = None if subject.combined else design.deviations[subject.targets]
        replicates = None
        if estimates.draws is not None:
            replicates = spread(((estimates.estimate + estimates.bias - estimates.draws) / scale).T, places, count).T
        self._scores = spread(design.user_scores(estimates.w) / scale[:, None], places, count)
        self._joint = Joint(
            Terms.plain(subject.combined.combinations.names) if subject.combined else design.terms,
            subject.targets,
            spread(estimates.estimate / scale, places, count),
            spread(estimates.influence / scale[:, None], places, count),
            options.seed,
            replicates,
            spread(np.broadcast_to(estimates.df, len(places)), places, count),
        )
        self._bias = spread(estimates.bias / scale, places, count)
        self._lam_node = spread(estimates.lam_node, places, count)
        self._lasso, self.lasso_intercept = design.user_model(estimates.coef, subject.response_mean)
        self._sparse = (
            self._lasso[subject.targets]
            if not subject.combined
            else subject.combined.combinations.at(self._lasso, self.lasso_intercept)
        )
        self._rows, self._options, self._given = design.rows, options.without_data(), subject.given or options.given
        self._cooks_distance, self._hazards = estimates.cooks_distance, estimates.hazards
        self._find_offset, response = subject.find_offset, subject.response
        predictor = self.lasso_intercept + design.terms.encoding.combine(subject.predictors.cells, self._lasso)
        self._fitted = predictor + design.offset
        self._residuals = {"response": self._fitted}  # all NaN, for a response that was not read
        if response is not None:
            self._residuals = options.chosen_family.residuals(response, predictor, design.offset)
        reading = Reading(self._fitted) if response is None else response.reading

        self.response, self.rows_dropped = subject.name, subject.rows_dropped
        self.cells_filled = design.terms.encoding.cells_filled
        self.method, self.tuning, self.seed = options.method, options.tuning, options.seed
        self.nobs, self.n_clusters = design.n, design.dependence.cluster_count
        self.heritability = design.heritability
        self.family, self.event, self.n_events = options.family, reading.event, reading.events
        self.sigma, self.sigma_init, self.lam = estimates.sigma, estimates.sigma_init, estimates.lam
        self.support = design.names_of(estimates.support)
        self.bootstrap_support = design.names_of(estimates.bootstrap_support)
        self.reference_levels = dict(design.terms.reference_levels)
        self.diagnostics: Diagnostics = estimates.checks.diagnostics()
        self.error = error
        self.concordance = response and options.chosen_family.concordance(response, predictor)
        notes = [*([] if subject.combined else hidden_signal(design, estimates, columns[places])), *reading.notes]
        if self.concordance is not None:
            notes.append(
                f"Concordance {self.concordance:.3f}, of the sparse fit on the fitted rows; new rows would give less."
            )
        self._description = describe(
            design, estimates, options, self.response, self._given, self.rows_dropped, error, tuple(notes)
        )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle does without the working copy of X."""
        return vars(self) | {"_further": None}

    def _by_target(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._joint.names, name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._by_target(self._joint.estimate, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._by_target(self._joint.std_error, "std_error")

    @property
    def tvalues(self) -> pd.Series:
        """Estimates over standard errors, which are referred to the t distribution with `df` degrees of freedom."""
        return self._by_target(self._joint.statistic, "statistic")

    @property
    def df(self) -> pd.Series:
        """Each statistic's degrees of freedom; infinite where it is referred to the normal distribution."""
        return self._by_target(self._joint.degrees_of_freedom, "df")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, not adjusted."""
        return self._by_target(self._joint.p_value, "p_value")

    @property
    def lasso_params(self) -> pd.Series:
        """The Lasso's coefficients for every term, target or not."""
        return pd.Series(self._lasso, self._terms.names.rename("term"), name="lasso", copy=True)

    @property
    def lam_node(self) -> pd.Series:
        """Each target's nodewise lambda, on the working scale; NaN with a known precision matrix."""
        return self._by_target(self._lam_node, "lam_node")

    @property
    def bootstrap_bias(self) -> pd.Series:
        """What the bootstrap step subtracted: zero if `bootstrap_support` lies inside `support`."""
        return self._by_target(self._bias, "bootstrap_bias")

    @property
    def scores(self) -> pd.DataFrame:
        """The correction scores w, one column for each target, scaled so that w'X_j = n for the user's X."""
        return pd.DataFrame(self._scores.T, self._rows, self._joint.names, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """What `predict` gives for the rows that were fitted."""
        return self.predict()

    @property
    def resid(self) -> pd.Series:
        """The response less `fittedvalues`; martingale residuals for a survival time or matched sets.

        They include the Lasso's shrinkage, so `sigma` does not come from them.
        """
        return self.residuals()

    def residuals(self, kind: str | None = None) -> pd.Series:
        """`resid`, or those of another `kind`, as R's glm and coxph define them.

        The logistic and Poisson models have "response", "pearson" and "deviance". A survival time and matched sets
        have "martingale" and "deviance".
        """
        kinds = list(self._residuals)
        kind = kinds[0] if kind is None or self.error else checks.one_of("kind", kind, kinds)
        return pd.Series(self._residuals[kind], self._rows, name="residual", copy=True)

    @property
    def cooks_distance(self) -> pd.Series:
        """Each row's influence on a fit of the selected columns and the findings, as R's cooks.distance gives it."""
        return pd.Series(self._cooks_distance, self._rows, name="cooks_distance", copy=True)

    def check_hazards(self) -> pd.DataFrame:
        """Tests that the effect of each target of a Cox model stays the same over time, as R's cox.zph has them.

        The columns are `term`, `statistic`, `df` and `p_value`. The last row, "GLOBAL", is for all selected columns.
        """
        return hazards_table(self._hazards)

    def _intervals(self, combinations: Combinations, alpha: float) -> pd.DataFrame:
        alpha = checks.probability("alpha", alpha)
        if self._further is None:
            raise InputError("Intervals need the data, which a pickled, failed or hdi fit lacks. Fit again with bsdb.")
        found, count = self._further(combinations), len(combinations.names)
        joint = Joint(
            Terms.plain(combinations.names), np.arange(count), found.estimate, found.influence, 0, df=found.df
        )
        return pd.DataFrame(np.transpose([found.estimate, *joint.limits(alpha)]), combinations.names, _INTERVAL)

    def intercept_interval(self, alpha: float = 0.05) -> pd.Series:
        """The intercept's debiased `estimate`, with `conf_low` and `conf_high`."""
        if not self._has_intercept or "intercept" in self._options.chosen_family.refused:
            raise InputError("This model has no intercept.")
        level = Combinations(pd.Index([INTERCEPT]), np.zeros((1, len(self._lasso))), np.ones(1))
        return self._intervals(level, alpha).iloc[0]

    def _mean_intervals(self, X: Any, alpha: float) -> pd.DataFrame:
        if X is None:
            raise InputError(f"Intervals are for the rows of {option('X')}. Give those, even if they were fitted.")
        values, complete, rows = new_values(X, self._terms.encoding)
        table = pd.DataFrame(np.nan, rows, _INTERVAL)
        if complete.any():
            levels = np.full(values.shape[1], float(self._has_intercept))
            rows = pd.Index(list(map(row_name, rows[complete])))
            wanted = Combinations(rows, self._terms.encoding.terms_of(values).T, levels)
            table.loc[complete] = self._intervals(wanted, alpha).to_numpy()
        return table

    def predict(
        self,
        X: Any = None,
        which: str = "mean",
        *,
        offset: Any = None,
        interval: str | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """The sparse fit's prediction for each row of X, from `lasso_params` and `lasso_intercept`.

        The debiased estimates are dense, and would predict badly. Columns are matched by name, and others are
        ignored; an array must have the fit's columns in their order. A missing column or an unseen level is an
        error, and a row with a missing value gets NaN, unless `missing="mean"` lets the fitted means fill it.
        Without X, these are the `fittedvalues`.

        The "mean" is a probability in the logistic model, and a count in Poisson's. For a survival time or matched sets
        it is the hazard or the odds over those of a row at the columns' means. "linear" gives the linear predictor.
        If the fit has an offset, new rows need theirs: in X if a column or a formula gave it, or else as `offset`.

        `interval="confidence"` gives a frame of `estimate`, `conf_low` and `conf_high` for the mean of each row of X.
        That estimate is debiased, and so is not the sparse prediction. Each row costs about as much as a target.
        """
        is_mean = checks.one_of("which", which, ("mean", "linear")) == "mean"
        has_offset = self._options.is_set("offset")
        require_same_alleles(self._alleles, X.markers if isinstance(X, WithMarkers) else None)
        if offset is not None and (X is None or not has_offset):
            raise InputError(f"{option('offset')} is for new rows of a fit that has an offset. Drop it.")
        if interval is not None:
            checks.one_of("interval", interval, ("confidence",))
            table = self._mean_intervals(X, alpha)
            if has_offset:
                table = table.add(np.asarray(new_offset(X, table.index, offset, self._find_offset)), axis=0)
            with np.errstate(over="ignore"):
                return table.apply(self._options.chosen_family.mean, raw=True) if is_mean else table
        if X is None:
            linear = pd.Series(self._fitted, self._rows, name="fitted", copy=True)
        else:
            linear = linear_predictor(X, self._terms.encoding, self._lasso, self.lasso_intercept)
            if has_offset:
                linear += new_offset(X, linear.index, offset, self._find_offset)
        return (
            pd.Series(self._options.chosen_family.mean(linear.to_numpy()), linear.index, name=linear.name, copy=True)
            if is_mean
            else linear
        )

    def conf_int(self, alpha: float = 0.05, simultaneous: bool = False, *, empirical: bool = False) -> pd.DataFrame:
        """Intervals at level 1 - alpha, as columns `conf_low` and `conf_high`.

        `simultaneous` intervals cover all targets at once. `empirical` ones use the quantiles of the
        draws of a fit with `bootstrap=B` in place of the normal distribution.
        """
        low, high = self._limits(alpha, simultaneous, empirical)
        return pd.DataFrame({"conf_low": low, "conf_high": high}, self._joint.names)

    def _limits(self, alpha: float, simultaneous: bool, empirical: bool) -> tuple[Floats, Floats]:
        if empirical is True and (reason := self._options.chosen_family.refused.get("bootstrap")):
            raise InputError(f"This model has no empirical intervals: {reason}. Drop {option('empirical', True)}.")
        return self._joint.limits(alpha, simultaneous, empirical)

    def to_frame(
        self,
        alpha: float = 0.05,
        adjust: str | None = "holm",
        *,
        simultaneous: bool = False,
        empirical: bool = False,
        exponentiate: bool = False,
        per_sd: bool = False,
    ) -> pd.DataFrame:
        """One row for each target, with the intervals of `conf_int`.

        `adjust` is "holm", "bonferroni", "bh", "by", "hochberg", "hommel", "wy" (Westfall-Young) or
        "none". It adjusts for this fit's targets. `exponentiate` turns the estimates and the limits into ratios.
        `per_sd` shows them for one standard deviation of each column. Genotypes add each marker's `chromosome`,
        `position` and counted `allele`.
        """
        joint = self._joint
        low, high = self._limits(alpha, simultaneous, empirical)
        columns = {
            "term": joint.names,
            "estimate": joint.estimate,
            "std_error": joint.std_error,
            "statistic": joint.statistic,
            "p_value": joint.p_value,
            "p_adjusted": self._adjusted(adjust),
            "conf_low": low,
            "conf_high": high,
        }
        table = pd.DataFrame(columns, copy=True)
        if checks.flag("per_sd", per_sd):
            if self._deviations is None:
                raise InputError(f"A combination has no standard deviation of its own. Drop {option('per_sd', True)}.")
            table[[*_INTERVAL, "std_error"]] *= self._deviations[:, None]
        return mapped(exponentiated(table) if checks.flag("exponentiate", exponentiate) else table, self._markers)

    def _adjusted(self, adjust: str | None) -> Floats:
        return self._joint.adjusted(adjust)

    def summary(
        self,
        alpha: float = 0.05,
        adjust: str | None = "holm",
        *,
        top: int | None = 20,
        simultaneous: bool = False,
        empirical: bool = False,
        exponentiate: bool = False,
        per_sd: bool = False,
    ) -> Summary:
        """The `top` strongest findings (None for all), how they were tuned, and any sign of trouble."""
        table = self.to_frame(
            alpha, adjust, simultaneous=simultaneous, empirical=empirical, exponentiate=exponentiate, per_sd=per_sd
        )
        top = None if top is None else checks.whole("top", top, 1)
        kind = "simultaneous " * simultaneous + "empirical " * empirical
        summary = summarise(self._description, table, alpha, adjustment_name(adjust), top, kind)
        notes = [self._ratios_note] * exponentiate + [PER_SD_NOTE] * per_sd
        if self._markers is not None:
            shown = summary.table
            shown = pd.concat([shown[["term"]], as_text(shown[ABOUT]), shown.drop(columns=["term", *ABOUT])], axis=1)
            summary, notes = replace(summary, table=shown), [*notes, _ALLELE_NOTE]
        return replace(summary, footer=" ".join([summary.footer, *notes]))

    @property
    def _ratios_note(self) -> str:
        return ratios_note(self._options.chosen_family.ratio)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimates."""
        return pd.DataFrame(self._joint.covariance(), self._joint.names, self._joint.names, copy=False)

    def contrast(self, a: Any, alpha: float = 0.05) -> pd.Series:
        """Inference on a combination of a few targets, such as `{"a": 1, "b": -1}`.

        Returns `estimate`, `std_error`, `statistic`, `p_value`, `conf_low` and `conf_high`. The
        targets' remaining biases add up, so a combination of many is less reliable than its parts.
        """
        return pd.Series(self._joint.contrast(a, alpha), name="contrast")

    def group_test(self, terms: Any) -> pd.Series:
        """Test that all the chosen targets are zero, by their largest |statistic|.

        Returns `statistic` and `p_value`. The group may be larger than n. Correlated targets hide each other, and
        `find_groups` with `groups` then has more power; a warning says so.
        """
        return pd.Series(self._joint.group_test(terms), name="group_test")

    def plot(
        self,
        kind: str = "forest",
        *,
        terms: Any = None,
        top: int = 20,
        lasso: bool = False,
        alpha: float = 0.05,
        adjust: str | None = "holm",
        ax: "Axes | None" = None,
        exponentiate: bool = False,
    ) -> "Axes":
        """Draw the fit and return the axes.

        "forest" shows the intervals of `terms`, or of the `top` strongest, beside the Lasso's estimates
        if `lasso`, and as ratios if `exponentiate`. "pvalues" shows all p-values with the threshold of
        `adjust`. "qq" compares the statistics with the normal distribution.
        """
        from bsdb_glmnet.report import plots

        kind = checks.one_of("kind", kind, plots.KINDS)
        table = self.to_frame(alpha, adjust).assign(lasso=self._sparse)
        if terms is not None:
            table = table.iloc[self._joint.places(terms, "terms", estimated=False)]
        if kind == "pvalues":
            return plots.pvalue_plot(table, alpha, adjustment_name(adjust), ax, self._markers)
        if kind == "qq":
            return plots.qq_plot(table, ax)
        most = checks.whole("top", top, 1) if terms is None else None
        ratios = checks.flag("exponentiate", exponentiate)
        ax = plots.forest_plot(exponentiated(table) if ratios else table, most, checks.flag("lasso", lasso), alpha, ax)
        return on_ratio_scale(ax, self._options.chosen_family.ratio) if ratios else ax

    def __repr__(self) -> str:
        return str(self.summary(top=10))

    def _repr_html_(self) -> str:
        return self.summary(top=10)._repr_html_()
