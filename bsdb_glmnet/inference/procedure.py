"""The whole procedure, from a design and a response to estimates on the working scale."""

from dataclasses import replace

import numpy as np

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.memory import require_room
from bsdb_glmnet.data.working.design import Design, Response, centre
from bsdb_glmnet.inference import debiasing
from bsdb_glmnet.inference.estimates import Estimates, Fitted
from bsdb_glmnet.inference.families.base import LinearModel
from bsdb_glmnet.inference.forecast import fewer_targets
from bsdb_glmnet.inference.halves import average, draw_halves
from bsdb_glmnet.inference.noise.clustered import BinaryClusterNoise, ClusterNoise, TunedClusterNoise
from bsdb_glmnet.inference.noise.independent import BinaryNoise, EqualNoise, RowNoise
from bsdb_glmnet.inference.noise.refit import refit, require_freedom, require_noise
from bsdb_glmnet.inference.options import Options
from bsdb_glmnet.inference.scores.maker import BLOCK, ScoreMaker, Scores, require_rows_for_least_squares
from bsdb_glmnet.inference.selection.first_stage import FirstStage
from bsdb_glmnet.inference.streams import random_stream
from bsdb_glmnet.inference.trouble import diagnose
from bsdb_glmnet.inference.trouble.evidence import Evidence
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import counted, option


def require_room_for_scores(design: Design, count: int, draws: int = 0) -> None:
    """Scores and their influence exist on both scales; each worker also holds a few blocks."""
    numbers = 5 * count * design.n + 2 * draws * (design.n + count) + 8 * BLOCK * (design.p + design.n)
    if design.p <= design.n:
        numbers += design.p * (3 * design.p + design.n)  # the Gram matrix and its factors
    job = f"Inference on {counted(count, 'target')} with {counted(design.n, 'row')}"
    fewer_draws = f", or use a smaller {option('bootstrap')}" if draws else ""
    require_room(numbers, job, f"{fewer_targets()}{fewer_draws}.")


def _noise_model(design: Design, stage: FirstStage, options: Options) -> type[EqualNoise]:
    if design.clusters is not None:
        tuned = BinaryClusterNoise if options.model.is_binary else TunedClusterNoise
        return ClusterNoise if stage.lam == 0 else tuned
    if options.robust:
        return RowNoise
    return BinaryNoise if options.model.is_binary and not stage.is_exact else EqualNoise


class DebiasingProcedure:
    """Inference for any number of responses on one design. Arguments are as for `ScoreMaker`."""

    def __init__(
        self, design: Design, targets: Ints, lams: Floats | None, precision: Floats | None, options: Options
    ) -> None:
        require_room_for_scores(design, len(targets), options.bootstrap)
        require_rows_for_least_squares(design, lams)
        self._design, self._targets, self._options = design, targets, options
        self._halves = draw_halves(design, options.seed) if options.split else []
        self._designs = [design.keep_rows(half) for half in self._halves] or [design]
        self._lams, self._precision, self._nodewise = lams, precision, dict[int, ScoreMaker]()

    def _scores(self, model: LinearModel, runner: Runner) -> Scores:
        """Work on one of our own designs is kept for later responses."""
        nodewise = self._nodewise.get(id(model.design)) or ScoreMaker(
            model.design, self._targets, self._lams, self._precision, self._options, model.unevenness
        )
        if any(model.design is own for own in self._designs):
            self._nodewise[id(model.design)] = nodewise
        return nodewise.scores(model.stage, runner)

    def debias(self, model: LinearModel, runner: Runner) -> Fitted:
        """The rest of `fit` without halves, for a first stage that is already made."""
        return Fitted(model.design, model.response.mean, self._infer(model, model.design, runner))

    def fit(self, response: Response, runner: Runner) -> Fitted:
        family, tuning = self._options.model, self._options.tuner
        if not self._halves:
            return self.debias(family.linear_model(self._design, response, tuning), runner)
        models = []
        for design, half in zip(self._designs, self._halves, strict=True):
            values = response.values[half]
            if design.intercept:
                centre(values, design.root_weights)
            models.append(family.linear_model(design, replace(response, values=values), tuning))
        # Each half debiases the other's first stage, which has fitted none of its noise.
        first, second = (
            self._infer(replace(own, stage=replace(other.stage, noise_inflation=1.0)), other.design, runner)
            for own, other in (models, models[::-1])
        )
        return Fitted(self._design, response.mean, average(self._design, self._halves, first, second))

    def _infer(self, model: LinearModel, selected_on: Design, runner: Runner) -> Estimates:
        """Debias the model's first stage, which was fitted to the design `selected_on`."""
        design, stage, y = model.design, model.stage, model.response.values
        targets, options = self._targets, self._options
        fit, known = refit(design, y, stage.noise_columns), options.sigma or model.sigma
        require_freedom(design, fit)
        if known is None:
            require_noise(design, model.response, fit.residual, stage.noise_columns)
        sigma = options.sigma or stage.noise_inflation * (known or fit.sigma)
        kind = _noise_model(design, stage, options)
        noise = kind(design, fit, sigma, stage.noise_inflation, stage.student and known is None)
        scores = self._scores(model, runner)
        influence = noise.influence(scores.w)

        draws = None
        if options.bootstrap:
            errors = noise.draw(random_stream(options.seed, "bootstrap"), options.bootstrap)
            coef_star, draws = debiasing.noisy_bootstrap(design, targets, scores.w, stage, errors, runner)
        elif options.method == "bsdb":
            coef_star = debiasing.bootstrap_lasso(selected_on, stage)
        else:
            coef_star = stage.coef  # no correction
        bias = debiasing.bootstrap_bias(design, targets, scores.w, stage.coef, coef_star)
        if not coef_star[~stage.support].any():
            bias = np.where(np.isnan(bias), np.nan, 0.0)  # all its terms cancel, but for rounding
        estimate = debiasing.debiased(design, targets, scores.w, y, stage.coef) - bias

        return Estimates(
            estimate=np.where(np.isnan(influence[:, 0]), np.nan, estimate),
            w=scores.w,
            influence=influence,
            bias=bias,
            lam_node=scores.lams,
            coef=stage.coef,
            support=stage.support,
            bootstrap_support=((coef_star != 0) | design.controls) & (options.method == "bsdb"),
            sigma=sigma if model.sigma is None else 1.0,
            sigma_init=stage.sigma_init,
            lam=stage.lam / (model.sigma or 1.0) ** 2 if options.lam is None else options.lam,
            checks=diagnose(Evidence(model, targets, fit, scores, influence, options, selected_on is design)),
            aliases=scores.aliases,
            draws=draws,
            df=noise.degrees_of_freedom(scores.w),
            is_exact=stage.is_exact,
        )
