"""The whole procedure, from a design and a response to estimates on the working scale."""

from dataclasses import dataclass, field, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.data.aliasing import Aliases
from bsdb_glmnet.data.design import Design, Response, centre
from bsdb_glmnet.data.memory import require_room
from bsdb_glmnet.data.rows import FEWEST_ROWS
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.inference import estimators
from bsdb_glmnet.inference.diagnostics import Checks, worst_of
from bsdb_glmnet.inference.families.base import LinearModel
from bsdb_glmnet.inference.nodewise import BLOCK, Nodewise
from bsdb_glmnet.inference.noise import refit, require_freedom, require_noise
from bsdb_glmnet.inference.options import Options, random_stream
from bsdb_glmnet.inference.trouble import Evidence, diagnose
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import counted, option


@dataclass(frozen=True)
class Estimates:
    """The error of estimate j is taken to be influence[j] @ z, for a standard normal n-vector z.

    `estimate`, `w`, `influence`, `bias` and `lam_node` are by target; `coef` and the supports by column. Each row of
    `draws` is one bootstrap sample's mDB* - beta. A statistic has the t distribution with `df` degrees of freedom.
    """

    estimate: Floats
    w: Floats
    influence: Floats
    bias: Floats
    lam_node: Floats
    coef: Floats
    support: Bools
    bootstrap_support: Bools
    sigma: float
    sigma_init: float
    lam: float
    checks: Checks = field(default_factory=Checks)
    aliases: Aliases = field(default_factory=dict)
    draws: Floats | None = None
    df: Floats | float = np.inf
    is_exact: bool = False

    @classmethod
    def unknown(cls, design: Design, count: int) -> "Estimates":
        """All NaN, for a response that could not be fitted."""
        blank, none = np.full(count, np.nan), np.zeros(design.p, bool)
        w = np.broadcast_to(np.nan, (count, design.n))
        return cls(blank, w, w, blank, blank, np.full(design.p, np.nan), none, none, np.nan, np.nan, np.nan)


def require_room_for_scores(design: Design, count: int, draws: int = 0) -> None:
    """Scores and their influence exist on both scales; each worker also holds a few blocks."""
    numbers = 5 * count * design.n + 2 * draws * (design.n + count) + 8 * BLOCK * (design.p + design.n)
    if design.p <= design.n:
        numbers += design.p * (3 * design.p + design.n)  # the Gram matrix and its factors
    job = f"Inference on {counted(count, 'target')} with {counted(design.n, 'row')}"
    fewer_draws = f", or use a smaller {option('bootstrap')}" if draws else ""
    require_room(numbers, job, f"Ask for fewer coefficients at a time with {option('targets')}{fewer_draws}.")


class Procedure:
    """Inference for any number of responses on one design. Arguments are as for `Nodewise`."""

    def __init__(
        self, design: Design, targets: Ints, lams: Floats | None, precision: Floats | None, options: Options
    ) -> None:
        require_room_for_scores(design, len(targets), options.bootstrap)
        self._design, self._targets, self._options = design, targets, options
        self._halves: list[Ints] = []
        self._designs = [design]
        if options.split:
            if design.n < 2 * FEWEST_ROWS:
                raise InputError(f"Too few rows for {option('split', True)}: {2 * FEWEST_ROWS} are needed.")
            order = random_stream(options.seed, "split").permutation(design.n)
            self._halves = [np.sort(half) for half in np.array_split(order, 2)]
            self._designs = [design.keep_rows(half) for half in self._halves]
        self._nodewise = [Nodewise(part, targets, lams, precision, options) for part in self._designs]

    def fit(self, response: Response, runner: Runner) -> Estimates:
        family, tuning = self._options.model, self._options.tuner
        if not self._halves:
            return self._infer(0, response, family.linear_model(self._design, response, tuning), runner)
        responses = [replace(response, values=response.values[half]) for half in self._halves]
        if self._design.intercept:
            for part in responses:
                centre(part.values)
        models = [family.linear_model(*pair, tuning) for pair in zip(self._designs, responses, strict=True)]
        return self._average(*(self._infer(i, responses[i], models[1 - i], runner) for i in (0, 1)))

    def _infer(self, part: int, response: Response, model: LinearModel, runner: Runner) -> Estimates:
        """Debias, on one part of the rows, the first stage of a model that may have been fitted to another."""
        design, targets, options, y = self._designs[part], self._targets, self._options, response.values
        stage = model.stage
        fit = refit(design, y, stage.noise_columns)
        require_freedom(design, fit)
        if options.sigma is None:
            require_noise(design, response, fit.residual, stage.noise_columns)
        inflation = 1.0 if self._halves else stage.noise_inflation  # the other half's noise was not fitted
        sigma = options.sigma or inflation * fit.sigma
        noise = options.noise(fit, sigma, inflation, stage.student and options.sigma is None)
        scores = self._nodewise[part].scores(stage, runner)

        draws = None
        if options.bootstrap:
            errors = noise.draw(random_stream(options.seed, "bootstrap"), options.bootstrap)
            coef_star, draws = estimators.noisy_bootstrap(design, targets, scores.w, stage, errors, runner)
        elif options.method == "bsdb":
            coef_star = estimators.bootstrap_lasso(model.design, stage)
        else:
            coef_star = stage.coef  # no correction
        bias = estimators.bootstrap_bias(design, targets, scores.w, stage.coef, coef_star)
        if not coef_star[~stage.support].any():
            bias = np.where(np.isnan(bias), np.nan, 0.0)  # all its terms cancel, but for rounding

        return Estimates(
            estimate=estimators.debiased(design, targets, scores.w, y, stage.coef) - bias,
            w=scores.w,
            influence=noise.influence(scores.w),
            bias=bias,
            lam_node=scores.lams,
            coef=stage.coef,
            support=stage.support,
            bootstrap_support=((coef_star != 0) | design.controls) & (options.method == "bsdb"),
            sigma=sigma,
            sigma_init=stage.sigma_init,
            lam=stage.lam,
            checks=diagnose(Evidence(design, response, targets, stage, fit, scores, options)),
            aliases=scores.aliases,
            draws=draws,
            df=noise.degrees_of_freedom(scores.w),
            is_exact=stage.is_exact,
        )

    def _average(self, first: Estimates, second: Estimates) -> Estimates:
        n = self._design.n
        w, weighted = np.empty((2, len(self._targets), n))
        for rows, half in zip(self._halves, (first, second), strict=True):
            w[:, rows], weighted[:, rows] = half.w * (n / (2 * len(rows))), half.influence / 2
        unknown = np.isnan(first.estimate + second.estimate)
        w[unknown] = weighted[unknown] = np.nan
        means = {
            name: (getattr(first, name) + getattr(second, name)) / 2
            for name in ("estimate", "bias", "lam_node", "coef", "sigma_init", "lam")
        }
        return Estimates(
            w=w,
            influence=weighted,
            support=first.support | second.support,
            bootstrap_support=first.bootstrap_support | second.bootstrap_support,
            sigma=float(np.sqrt((first.sigma**2 + second.sigma**2) / 2)),
            checks=worst_of(first.checks, second.checks),
            df=first.df + second.df,
            is_exact=first.is_exact and second.is_exact,
            aliases=first.aliases | second.aliases,
            **means,
        )
