"""The linear problem of a likelihood, and the way from its estimates back to the likelihood's."""

from dataclasses import dataclass

from bsdb_glmnet.inference.diagnostics import Concern
from bsdb_glmnet.inference.likelihood.linearised import Problem
from bsdb_glmnet.inference.linear_model import LinearModel
from bsdb_glmnet.inference.noise.clustered import BinaryClusterNoise, TunedClusterNoise
from bsdb_glmnet.inference.noise.independent import BinaryNoise, EqualNoise
from bsdb_glmnet.likelihoods.maximum import Fit


@dataclass(frozen=True, kw_only=True)
class LikelihoodModel(LinearModel):
    problem: Problem
    fit: Fit
    is_maximum: bool = False
    concerns: tuple[Concern, ...] = ()
    if_overdispersed: str = ""

    has_normal_noise = False

    def noise(self, robust: bool, sigma: float | None = None) -> EqualNoise:
        kind, stage = self.noise_kind(robust), self.stage
        if kind is TunedClusterNoise:
            kind = BinaryClusterNoise
        if kind is EqualNoise and not stage.is_exact:
            kind = BinaryNoise
        return kind(self.design, self.refit(), stage.noise_inflation * self.unit, stage.noise_inflation)

    def reported_sigma(self, noise: EqualNoise) -> float:
        return 1.0
