"""BS-DB as scikit-learn estimators."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bsdb_glmnet import checks
from bsdb_glmnet.api import bsdb
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.coding.model_matrix import terms_of
from bsdb_glmnet.data.coding.new_rows import linear_predictor
from bsdb_glmnet.data.coding.terms import Terms
from bsdb_glmnet.data.tables.frames import as_frame
from bsdb_glmnet.data.tables.rows import FEWEST_ROWS, paired_tables
from bsdb_glmnet.data.tables.table import as_table
from bsdb_glmnet.errors import InputError, InputTypeError, PerfectFitError, ReliabilityWarning, warn
from bsdb_glmnet.phrasing import quoted, row_name
from bsdb_glmnet.report.result import BSDBResult


def _has_categories(X: Any) -> bool:
    frame = as_frame(X)
    if frame is None or all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return False
    return bool(as_table(frame, "X").levels)


def _by_row(**given: Any) -> dict[str, Any]:
    """A column that is taken out of X would not match the columns that `predict` is given."""
    for name, value in given.items():
        if isinstance(value, str) or (isinstance(value, list) and len(value) == 2 and isinstance(value[0], str)):
            raise InputError(f"Here {name} takes a value for each row, and not a column's name. Pass X[{value!r}].")
    return given


def _refuse_others(others: dict[str, Any], about_weights: str) -> None:
    """`fit` does not list sample_weight, or scikit-learn's ensembles would pass it in place of repeated rows."""
    for name, value in others.items():
        if name not in ("sample_weight", "weights"):
            raise InputTypeError(f"fit has no argument {quoted(name)}. Give options when you make the estimator.")
        if value is not None:
            raise InputTypeError(f"{name} is not supported: {about_weights}. If they count rows, repeat the rows.")


def _selector_reads() -> bool:
    """Whether it is one of scikit-learn's selectors that asks for `coef_`. Nothing else may depend on its caller.

    Two promises meet in a frame with categories: `coef_` has an entry for each dummy, and `SelectFromModel(model)`
    selects columns. A selector takes `coef_` for the columns, prefers it to `feature_importances_`, and lets no
    estimator say otherwise. Beyond scikit-learn 1, selectors need `importance_getter="feature_importances_"`.
    """
    reader = sys._getframe(2).f_globals.get("__name__", "")
    return sklearn.__version__.startswith("1.") and reader.startswith("sklearn.feature_selection.")


class _Estimator(BaseEstimator):
    """Input as scikit-learn checks it, and the sparse fit's linear predictor."""

    intercept: bool
    intercept_: Any
    _terms: Terms | None = None

    def _checked(self, X: Any, y: Any, y_numeric: bool) -> tuple[Any, Any]:
        """With the labels that scikit-learn's checks remove put back."""
        self._terms = None
        if _has_categories(X):
            validate_data(self, X, y, skip_check_array=True)
            table = paired_tables(X, y, None)[0]
            self._terms = terms_of(table, checks.flag("intercept", self.intercept))
            return table, y
        table, response = validate_data(
            self, X, y, accept_sparse="csr", y_numeric=y_numeric, ensure_min_samples=FEWEST_ROWS
        )
        if isinstance(X, pd.DataFrame):
            table = pd.DataFrame(table.toarray() if hasattr(table, "toarray") else table, X.index, X.columns)
            response = pd.Series(response, y.index, name=y.name) if isinstance(y, pd.Series) else response
        elif hasattr(self, "feature_names_in_"):
            table = pd.DataFrame(table, columns=self.feature_names_in_)
        return table, response

    def _fitted(self, table: Any, response: Any, **given: Any) -> BSDBResult:
        options = self.get_params()
        options["seed"] = options.pop("random_state")
        return bsdb(table, response, progress=False, **options, **given)

    @property
    def coef_(self) -> Floats:
        """One for each term, except for scikit-learn's selectors."""
        if "coef_" not in vars(self):
            raise AttributeError(f"This {type(self).__name__} has no coef_, since it is not fitted yet. Call fit.")
        return self.feature_importances_ if self._terms is not None and _selector_reads() else vars(self)["coef_"]

    @coef_.setter
    def coef_(self, coef: Floats) -> None:
        self.__dict__["coef_"] = coef

    @property
    def feature_importances_(self) -> Floats:
        """For each column of X, the largest absolute coefficient among its terms."""
        sizes = np.abs(np.ravel(self.coef_))
        if self._terms is None:
            return sizes
        largest = np.zeros(self.n_features_in_)
        np.maximum.at(largest, self._terms.origin, sizes)
        return largest

    def _linear(self, X: Any) -> Floats:
        check_is_fitted(self, "coef_")
        intercept = float(np.ravel(self.intercept_)[0])
        if self._terms is None:
            return validate_data(self, X, accept_sparse="csr", reset=False) @ np.ravel(self.coef_) + intercept
        validate_data(self, X, skip_check_array=True, reset=False)
        predicted = linear_predictor(X, self._terms.encoding, np.ravel(self.coef_), intercept)
        if predicted.isna().any():
            raise InputError(f"X has a missing or infinite value in {row_name(predicted.isna().idxmax())}. Fill it in.")
        return predicted.to_numpy(copy=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class BSDBRegressor(RegressorMixin, _Estimator):
    """Predicts from the sparse Lasso fit, and keeps the inference in `result_`.

    The parameters are those of `bsdb`, with `random_state` for `seed`. X must be complete. A data frame's
    categorical columns become dummies, as in `bsdb`.

    Attributes:
        coef_: The Lasso's coefficients, one for each term. The debiased estimates are dense, and predict badly.
        feature_importances_: For each column of X, the absolute value of its coefficient, or of its largest dummy's.
            scikit-learn's selectors go by these.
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
        combinations: Any = None,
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
        self.combinations = combinations
        self.second_opinion = second_opinion

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        weights: Any = None,
        cluster: Any = None,
        time: Any = None,
        kinship: Any = None,
        **others: Any,
    ) -> "BSDBRegressor":
        """Fit the Lasso and the inference. `weights`, `cluster` and `time` have a value for each row.

        scikit-learn's splitters cut only the rows of a `kinship` matrix, so with them give "columns".
        """
        _refuse_others(others, "it counts rows, and weights here are precisions, as in R's lm. For those, pass weights")
        table, response = self._checked(X, y, y_numeric=True)
        self.result_: BSDBResult | None = None
        try:
            by_row = _by_row(weights=weights, cluster=cluster, time=time)
            self.result_ = self._fitted(table, response, kinship=kinship, **by_row)
            self.coef_, self.intercept_ = self.result_.lasso_params.to_numpy(copy=True), self.result_.lasso_intercept
        except PerfectFitError as exact:  # prediction needs no noise
            fault, remedy = str(exact).rsplit(". ", 1)
            warn(f"{fault}: the exact fit predicts, and result_ is None. {remedy}", ReliabilityWarning)
            self.coef_, self.intercept_ = exact.coef, exact.intercept
        return self

    def predict(self, X: Any) -> Floats:
        """X @ coef_ + intercept_, with dummies for the categorical columns."""
        return self._linear(X)


class BSDBClassifier(ClassifierMixin, _Estimator):
    """The logistic model for two classes. It predicts from the sparse fit, and keeps the inference in `result_`.

    The parameters are those of `bsdb` that go with `family="binomial"`, with `random_state` for `seed`.

    Attributes:
        classes_: The two labels, sorted. The second is the event.
        coef_: The sparse fit's log odds ratios in one row, with one for each term, as in `BSDBRegressor`.
        feature_importances_: One for each column of X, as in `BSDBRegressor`.
        intercept_: Its intercept, in an array of one.
        result_: The `BSDBResult`.
    """

    def __init__(
        self,
        *,
        targets: Any = None,
        method: str = "bsdb",
        tuning: str = "adaptive",
        lam: float | None = None,
        lam_node: Any = None,
        controls: Any = None,
        intercept: bool = True,
        standardize: bool = True,
        robust: bool = False,
        bootstrap: int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        combinations: Any = None,
    ) -> None:
        self.targets = targets
        self.method = method
        self.tuning = tuning
        self.lam = lam
        self.lam_node = lam_node
        self.controls = controls
        self.intercept = intercept
        self.standardize = standardize
        self.robust = robust
        self.bootstrap = bootstrap
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.combinations = combinations

    def fit(self, X: Any, y: Any, *, cluster: Any = None, time: Any = None, **others: Any) -> "BSDBClassifier":
        """Fit the sparse model and the inference. `cluster` and `time` have a value for each row."""
        _refuse_others(others, "the logistic model takes no weights")
        table, response = self._checked(X, y, y_numeric=False)
        check_classification_targets(response)
        self.classes_, codes = np.unique(np.ravel(response), return_inverse=True)
        if len(self.classes_) != 2:
            raise InputError(
                f"Only binary classification is supported. y has {len(self.classes_)} class(es): give two."
            )
        labels = pd.Categorical.from_codes(codes, [str(label) for label in self.classes_])
        if isinstance(response, pd.Series):
            labels = pd.Series(labels, response.index, name=response.name)
        else:
            labels = replace(as_table(pd.Series(labels), "y"), rows=None)
        self.result_ = self._fitted(table, labels, family="binomial", **_by_row(cluster=cluster, time=time))
        self.coef_ = self.result_.lasso_params.to_numpy(copy=True)[None]
        self.intercept_ = np.array([self.result_.lasso_intercept])
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the second class."""
        return self._linear(X)

    def predict_proba(self, X: Any) -> Floats:
        """A column for each class."""
        return expit(np.outer(self._linear(X), [-1, 1]))

    def predict(self, X: Any) -> Any:
        """The likelier class."""
        is_event = self._linear(X) > 0
        return self.classes_[is_event.astype(int)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
