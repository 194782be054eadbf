"""Real studies whose answers are known."""

import os
from pathlib import Path

import pandas as pd
import pytest

from bsdb_glmnet import find_groups


def study(name):
    if "BSDB_TEST_DATA" not in os.environ:
        pytest.skip("BSDB_TEST_DATA is unset")
    return pd.read_csv(Path(os.environ["BSDB_TEST_DATA"], "designs", f"{name}.csv.gz"))


def test_both_published_loci_of_the_cross():
    groups = find_groups("y ~ .", study("hyper")).to_frame()["columns"]
    assert [{name.split("_")[0] for name in group} for group in groups] == [{"c4"}, {"c1"}]


def test_the_logistic_model_tells_tumours_from_normal_tissue():
    assert len(find_groups("y ~ .", study("colon"), family="binomial")) == 1
