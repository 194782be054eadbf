"""A dummy can have the name of another column: level 1 of q1 is q11."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import InputError, bsdb, check_coverage

EXACT = {"lam": 0, "lam_node": 0}


@pytest.fixture(scope="module")
def survey():
    """The answers, the response, and the least-squares effect of each answer."""
    rng = np.random.default_rng(0)
    answers = rng.integers(0, 2, (80, 12))
    y = 3 * answers[:, 0] + rng.standard_normal(80)
    X = pd.DataFrame(answers, columns=[f"q{i}" for i in range(1, 13)]).astype("category")
    return X, y, np.linalg.lstsq(np.c_[answers, np.ones(80)], y, rcond=None)[0][:12]


def test_on_a_result_a_terms_own_name_wins(survey):
    X, y, effects = survey
    fit = bsdb(X, y, **EXACT)
    for weights in ({"q11": 1}, {"q1": 1}, np.eye(12)[0], pd.Series(np.eye(12)[0], fit.params.index)):
        assert fit.contrast(weights)["estimate"] == pytest.approx(effects[0])
    assert fit.contrast({"q111": 1})["estimate"] == pytest.approx(effects[10])
    for terms in ("q11", ["q11", "q21"], [0], list(X), fit.pvalues < 1e-6):
        assert fit.group_test(terms)["statistic"] == pytest.approx(effects[0] / fit.bse.iloc[0])
    assert [label.get_text() for label in fit.plot(terms=["q11"]).get_yticklabels()] == ["q11"]
    with pytest.raises(InputError, match="repeats 'q11'"):
        fit.contrast({"q1": 1, "q11": -1})
    with pytest.raises(InputError, match="'q11' in terms is ambiguous"):
        fit.group_test(["q10", "q11", "q12"])


@pytest.mark.parametrize("argument", ["targets", "controls"])
def test_before_the_fit_an_ambiguous_name_is_refused(survey, argument):
    with pytest.raises(InputError, match=f"'q11' in {argument} is ambiguous.*'q1' for the first or 'q111'"):
        bsdb(*survey[:2], **{argument: ["q11"]})


@pytest.mark.parametrize(
    ("targets", "columns"),
    [(["q1"], [0]), (["q111"], [10]), ([10, 0], [10, 0]), (["q11", "q111"], [0, 10]), (["q11", "q1"], [10, 0])],
)
def test_a_choice_with_one_reading_is_taken(survey, targets, columns):
    X, y, effects = survey
    np.testing.assert_allclose(bsdb(X, y, targets=targets, **EXACT).params, effects[columns])


def test_coverage_does_not_depend_on_names(survey):
    X, y, _ = survey
    options = {"tunings": "paper", "replications": 2, "seed": 1}
    for own in ({"targets": [0]}, {}):
        expected = check_coverage(X.add_suffix("_"), y, **own, **options)
        pd.testing.assert_frame_equal(check_coverage(X, y, **own, **options), expected)


def test_in_a_coverage_check_each_nodewise_lambda_stays_with_its_term(problem):
    X, lams = problem[0].iloc[:, :6], np.geomspace(0.001, 1, 6)
    options = {"s": 1, "tunings": "paper", "replications": 3, "seed": 1}
    expected = check_coverage(X, lam_node=dict(zip(X, lams, strict=True)), **options)
    pd.testing.assert_frame_equal(check_coverage(X, lam_node=lams, **options), expected)


def test_the_shell_points_at_the_same_terms(survey, shell, tmp_path):
    X, y, effects = survey
    X.rename(columns={"q12": "Q21"}).assign(y=y).to_csv(tmp_path / "d.csv", index=False)
    command = ["fit", tmp_path / "d.csv", "--response", "y", "--lam", 0, "--lam-node", 0]
    command += ["--categorical", ",".join(X.columns[:11])]
    done = shell(*command, "--contrast", "q11=1", "--contrast", "q21=1", "--format", "json")
    contrasts = json.loads(done.out)["fits"][0]["contrasts"]
    assert [each["estimate"] for each in contrasts] == pytest.approx(effects[:2])
    assert list(pd.read_csv(io.StringIO(shell(*command, "--targets", "q21", "--format", "csv").out))["term"]) == ["q21"]
    assert "'q11' in --targets is ambiguous" in shell(*command, "--targets", "q11").err


@pytest.mark.filterwarnings("ignore::bsdb_glmnet.FileWarning")
def test_levels_that_print_alike_are_not_merged(survey):
    X, y, _ = survey
    with pytest.raises(InputError, match="'q1' has different levels that print alike"):
        bsdb(X.assign(q1=pd.Categorical([0, 1, "1", 0] * 20)), y)
