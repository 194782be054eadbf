"""The scores of least squares on all columns, which is the nodewise Lasso at lambda_j = 0."""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.lasso.least_squares import independent


class LeastSquaresScores:
    """For a design with more rows than columns, and targets that the other columns do not determine."""

    def __init__(self, design: Design) -> None:
        self._design = design

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """Q', and R^-1 with a row for each column, from X = QR."""
        columns = self._design.columns
        kept = independent(columns, np.ones(len(columns), bool))
        q, r = np.linalg.qr(columns[kept].T)
        inverse = np.full((len(columns), len(r)), np.nan)
        inverse[kept] = solve_triangular(r, np.eye(len(r)))
        return q.T, inverse

    @property
    def rank(self) -> int:
        return len(self._factors[0])

    def of(self, targets: Ints) -> Floats:
        """w_j = n X (X'X)^-1 e_j."""
        basis, inverse = self._factors
        return self._design.n * inverse[targets] @ basis

    def variance_inflation(self, targets: Ints) -> Floats:
        """1 / (1 - R^2) of each target on the other columns."""
        return self._design.n * self._design.sizes[targets] ** 2 * (self._factors[1][targets] ** 2).sum(axis=1)
