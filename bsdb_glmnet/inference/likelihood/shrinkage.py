"""Where the link is not collapsible, many effects that are too small to select shrink the others."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from bsdb_glmnet.inference.constants import ADAPTIVE
from bsdb_glmnet.inference.noise.background import Background

_GRID = 60
_SURE = 100.0  # the logarithm of a Bayes factor


@dataclass(frozen=True)
class Shrinkage:
    """The `factor` that undoes it, and the Bayes factor with which the data favour some shrinkage over none."""

    factor: float = 1.0
    evidence: float = 1.0

    @classmethod
    def of(cls, background: Background, rate: float) -> "Shrinkage":
        """The fitted variance is shrunk too, so effects are divided by c with 1 / c^2 = 1 - rate variance.

        The share lost has a uniform prior. The posterior mean of c counts only as far as the data favour it over none,
        so a sample that says little is left as it is.
        """
        if not np.isfinite(background.std_error):
            return cls()
        lost = np.linspace(0, ADAPTIVE.most_lost, _GRID)
        found, unit = rate * background.variance, rate * background.std_error
        logs = (found**2 - (lost - found) ** 2) / (2 * unit**2)
        evidence = float(np.exp(min(logsumexp(logs) - np.log(_GRID), _SURE)))
        if evidence <= 1:
            return cls(1.0, evidence)
        mean = softmax(logs) @ (1 - lost) ** -0.5
        return cls(float(1 + (1 - evidence**-2) * (mean - 1)), evidence)
