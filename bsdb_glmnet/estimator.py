"""BS-DB as a scikit-learn estimator."""

from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from bsdb_glmnet import checks
from bsdb_glmnet.api import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.encoding import Encoding
from bsdb_glmnet.data.frames import as_frame
from bsdb_glmnet.data.model_matrix import encode
from bsdb_glmnet.data.new_rows import linear_predictor
from bsdb_glmnet.data.rows import FEWEST_ROWS, paired_tables
from bsdb_glmnet.data.table import as_table
from bsdb_glmnet.errors import InputError, PerfectFitError, ReliabilityWarning, warn
from bsdb_glmnet.phrasing import row_name
from bsdb_glmnet.report.result import BSDBResult


def _has_categories(X: Any) -> bool:
    frame = as_frame(X)
    if frame is None or all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return False
    return bool(as_table(frame, "X").levels)


class BSDBRegressor(RegressorMixin, BaseEstimator):
    """Predicts from the sparse Lasso fit, and keeps the inference in `result_`.

    The parameters are those of `bsdb`, with `random_state` for `seed`. X must be complete. A data frame's
    categorical columns become dummies, as in `bsdb`.

    Attributes:
        coef_: The Lasso's coefficients, one for each term. The debiased estimates are dense, and would predict badly.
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
        self._encoding: Encoding | None = None
        if _has_categories(X):
            validate_data(self, X, y, skip_check_array=True)
            table, response, _ = paired_tables(X, y, None)
            self._encoding = encode(table, checks.flag("intercept", self.intercept))[1].encoding
        else:
            table, response = self._numeric(X, y)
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

    def _numeric(self, X: Any, y: Any) -> tuple[Any, Any]:
        """Checked in scikit-learn's way, with the labels that this removes put back."""
        table, response = validate_data(self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=FEWEST_ROWS)
        if isinstance(X, pd.DataFrame):
            table = pd.DataFrame(table.toarray() if hasattr(table, "toarray") else table, X.index, X.columns)
            response = pd.Series(response, y.index, name=y.name) if isinstance(y, pd.Series) else response
        elif hasattr(self, "feature_names_in_"):
            table = pd.DataFrame(table, columns=self.feature_names_in_)
        return table, response

    def predict(self, X: Any) -> Floats:
        """X @ coef_ + intercept_, with dummies for the categorical columns."""
        check_is_fitted(self, "coef_")
        if self._encoding is None:
            return validate_data(self, X, accept_sparse="csr", reset=False) @ self.coef_ + self.intercept_
        validate_data(self, X, skip_check_array=True, reset=False)
        predicted = linear_predictor(X, self._encoding, self.coef_, self.intercept_)
        if predicted.isna().any():
            raise InputError(f"X has a missing or infinite value in {row_name(predicted.isna().idxmax())}. Fill it in.")
        return predicted.to_numpy(copy=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
