"""The cluster test in Python. R's tests hold it to hdi's recorded numbers."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import leaves_list, linkage, to_tree
from scipy.spatial.distance import squareform

from bsdb_glmnet import ConstantColumnWarning, InputError, lasso_proj
from bsdb_glmnet.hdi.testing.clusters import descend
from tests.helpers import random_problem

X, Y = random_problem(p=12)


@pytest.fixture(scope="module")
def fit():
    return lasso_proj(X, Y, lam_node=0.1, seed=0)


def test_the_halves_of_each_significant_cluster_are_tested(fit):
    test, tree = fit.cluster_group_test(), linkage(squareform(1 - X.corr().abs(), checks=False), "average")
    table = test.to_frame()
    assert test.order == X.columns[leaves_list(tree)].tolist()
    nodes = [X.columns[sorted(node.pre_order())].tolist() for node in to_tree(tree, rd=True)[1]]
    for row in table.itertuples():
        assert row.terms in nodes
        assert row.p_value == pytest.approx(min(1, 12 * fit.pvalues[row.terms].min()))
        assert (row.left_child >= 0) == (row.p_value <= 0.05 and row.size > 1)
        if row.left_child >= 0:
            assert sorted(test.clusters[row.left_child] + test.clusters[row.right_child]) == sorted(row.terms)
    assert sorted(table.query("smallest")["terms"]) == [["g0"], ["g1"]]
    assert fit.cluster_group_test(tree).clusters == test.clusters
    assert fit.cluster_group_test(dist=1 - X.iloc[:, ::-1].corr().abs()).clusters == test.clusters
    assert {label.get_text() for label in test.plot().get_xticklabels()} == {"g0", "g1"}
    assert "'g1'" in str(test)


def test_without_bonferroni_each_cluster_has_its_group_test(fit):
    test = fit.cluster_group_test(conservative=False)
    assert test.pvalues.tolist() == [fit.group_test(terms)["p_value"] for terms in test.clusters]


def test_a_constant_column_does_not_stop_the_descent():
    with pytest.warns(ConstantColumnWarning):
        test = lasso_proj(X.assign(one=1.0), Y, lam_node=0.1, seed=0).cluster_group_test()
    assert sorted(test.to_frame().query("smallest")["terms"]) == [["g0"], ["g1"]]


def test_a_chain_deeper_than_the_recursion_limit():
    merges = np.array([[0, 1], *([i + 1, 3000 + i - 1] for i in range(1, 2999))])
    test = descend(merges, lambda members: 1.0, 0.05, list(range(3000)))
    assert sorted(test.order) == list(range(3000))
    assert "None is significant" in str(test)


@pytest.mark.parametrize(
    "options", [{"linkage": np.zeros((3, 4))}, {"dist": np.ones((3, 3))}, {"method": "nearest"}, {"alpha": 5}]
)
def test_bad_arguments(fit, options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit.cluster_group_test(**options)
