import numpy as np
import pytest
from sklearn.linear_model import LassoLars
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from bsdb_glmnet import BSDBClassifier, BSDBRegressor, ReliabilityWarning, bsdb
from tests.helpers import assert_same_fit


@pytest.mark.filterwarnings("ignore::bsdb_glmnet.BSDBWarning")
@pytest.mark.parametrize("estimator", [BSDBRegressor, BSDBClassifier])
def test_scikit_learns_checks(estimator):
    results = check_estimator(estimator(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_predicts_from_the_lasso_and_keeps_names_in_a_pipeline(problem):
    X, y = problem
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), BSDBRegressor(targets=["g1"])).fit(X, y)
    model, scaled = pipeline[-1], pipeline[0].transform(X)
    assert list(model.feature_names_in_) == list(X)
    assert_same_fit(model.result_, bsdb(scaled, y, targets=["g1"]))
    np.testing.assert_allclose(pipeline.predict(X), LassoLars(model.result_.lam).fit(scaled, y).predict(scaled))


def test_a_noiseless_response_is_predicted_without_inference(problem):
    X, y = problem[0], 2 * problem[0]["g3"] + 5
    with pytest.warns(ReliabilityWarning, match="result_ is None"):
        model = BSDBRegressor().fit(X, y)
    assert model.result_ is None
    np.testing.assert_allclose(model.predict(X), y)


def test_the_classifier_keeps_the_logistic_fit(problem):
    X, y = problem[0], np.where(problem[1] > 0, "ill", "fit")
    model, expected = BSDBClassifier(targets=["g1"]).fit(X, y), bsdb(X, y, family="binomial", targets=["g1"])
    assert_same_fit(model.result_, expected)
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], expected.predict(X))
    assert model.score(X, y) > 0.75
