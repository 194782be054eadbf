"""BS-DB as a scikit-learn estimator."""

from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from bsdb_glmnet.api import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.rows import FEWEST_ROWS
from bsdb_glmnet.errors import PerfectFitError, ReliabilityWarning, warn
from bsdb_glmnet.report.result import BSDBResult


class BSDBRegressor(RegressorMixin, BaseEstimator):
    """Predicts from the sparse Lasso fit, and keeps the inference in `result_`.

    The parameters are those of `bsdb`, with `random_state` for `seed`. X must be numeric and complete.

    Attributes:
        coef_: The Lasso's coefficients. The debiased estimates are dense, and would predict badly.
        intercept_: The Lasso's intercept.
        result_: The `BSDBResult`; None, with a warning, if y is free of noise and so allows no intervals.
    """

    def __init__(
        self,
        *,
        targets: Any = None,
        method: str = "bsdb",
        tuning: str = "paper",
        lam: float | None = None,
        lam_node: Any = None,
        sigma: float | None = None,
        precision: Any = None,
        controls: Any = None,
        intercept: bool = True,
        standardize: bool = True,
        robust: bool = False,
        bootstrap: int = 0,
        split: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
        second_opinion: bool = True,
    ) -> None:
        self.targets = targets
        self.method = method
        self.tuning = tuning
        self.lam = lam
        self.lam_node = lam_node
        self.sigma = sigma
        self.precision = precision
        self.controls = controls
        self.intercept = intercept
        self.standardize = standardize
        self.robust = robust
        self.bootstrap = bootstrap
        self.split = split
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.second_opinion = second_opinion

    def fit(self, X: Any, y: Any) -> "BSDBRegressor":
        """Fit the Lasso and the inference."""
        table, response = validate_data(self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=FEWEST_ROWS)
        if isinstance(X, pd.DataFrame):
            table = pd.DataFrame(table.toarray() if hasattr(table, "toarray") else table, X.index, X.columns)
            response = pd.Series(response, y.index, name=y.name) if isinstance(y, pd.Series) else response
        elif hasattr(self, "feature_names_in_"):
            table = pd.DataFrame(table, columns=self.feature_names_in_)
        options = self.get_params()
        options["seed"] = options.pop("random_state")
        self.result_: BSDBResult | None = None
        try:
            self.result_ = bsdb(table, response, progress=False, **options)
            self.coef_, self.intercept_ = self.result_.lasso_params.to_numpy(copy=True), self.result_.lasso_intercept
        except PerfectFitError as exact:  # prediction needs no noise
            warn(f"{exact} The exact fit predicts, and result_ is None.", ReliabilityWarning)
            self.coef_, self.intercept_ = exact.coef, exact.intercept
        return self

    def predict(self, X: Any) -> Floats:
        """X @ coef_ + intercept_."""
        check_is_fitted(self, "coef_")
        return validate_data(self, X, accept_sparse="csr", reset=False) @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
