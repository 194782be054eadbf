"""Small effects in very many columns, such as a polygenic trait has. They make the noise of alike rows alike.

The score z'y then has the variance sigma^2 |z|^2 (1 + share (reach - 1)). The reach of z is its mean squared product
with the columns, over that of a random direction.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.groups.pool import columns_at
from bsdb_glmnet.inference.linear_model import LinearModel
from bsdb_glmnet.inference.noise.background import background
from bsdb_glmnet.lasso.least_squares import COLLINEAR, project_out

_MOST_COLUMNS = 2048  # evenly spaced; likeness among the rows that matters shows in any so many
_GUESS = 0.3  # of the share
_LEVEL = 0.01


@dataclass(frozen=True)
class Relatedness:
    """The `share` of the residual variance that such effects surely make.

    `columns` are those at `places`, weighted as the model weights its rows and beyond the strong set. Their products
    with a random direction of length 1 have the mean squares `spread`.
    """

    share: float
    places: Ints
    columns: Floats
    spread: Floats
    weights: Floats

    @classmethod
    def of(cls, model: LinearModel) -> "Relatedness | None":
        """The lower end of a one-sided interval, since one or two missed effects also look like a few small ones."""
        fit, whole = model.refit, model.design
        places = np.arange(0, whole.p, -(-whole.p // _MOST_COLUMNS))
        design = columns_at(whole, places)
        columns = project_out(design.columns, fit.basis)
        spread = np.einsum("ij,ij->i", columns, columns) / fit.df
        found = cls(0.0, places, columns, spread, whole.ones / model.plain_design.ones)
        if spread.mean() <= COLLINEAR or found._reach(fit.residual, np.ones(len(places), bool)) <= 1:
            return None
        effects = background(design, fit, fit.sigma, _GUESS * fit.sigma**2, *model.row_sets)
        share = (effects.variance + ndtri(_LEVEL) * effects.std_error) * spread.mean() / fit.sigma**2
        return replace(found, share=min(share, 1.0)) if share > 0 else None

    def _reach(self, direction: Floats, among: Bools) -> float:
        expected = (direction @ direction) * self.spread[among].sum()
        return float(np.sum((self.columns @ direction)[among] ** 2) / expected) if expected > 0 else 1.0

    def inflation(self, z: Floats, distant: Bools) -> float:
        """The factor by which such effects in the design's `distant` columns raise the standard deviation of z'y."""
        return float(np.sqrt(1 + self.share * max(self._reach(z * self.weights, distant[self.places]) - 1, 0.0)))
