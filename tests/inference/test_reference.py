"""Against the exact path of R's lars."""

import json

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import bsdb, scaled_lasso, simulate_design
from tests.helpers import DATA, read_sample, riboflavin_file


@pytest.mark.parametrize("method", ["bsdb", "mdb", "db"])
@pytest.mark.parametrize("name", ["toeplitz", "irp", "irp_known_precision", "riboflavin"])
def test_reference_values(name, method):
    real = name == "riboflavin"
    folder = riboflavin_file("reference") if real else DATA / "reference"
    X, y = read_sample(riboflavin_file("data", "riboflavin.csv") if real else folder / f"{name.split('_')[0]}.csv")
    expected = pd.read_csv(folder / f"{name}.expected.csv", index_col="term")
    facts = json.loads((folder / f"{name}.expected.json").read_text())
    scaling = {key: facts[key] for key in ("intercept", "standardize")}
    precision = np.linalg.inv(simulate_design("irp", 8).covariance) if "precision" in name else None

    fit = bsdb(X, y, targets=expected.index, method=method, precision=precision, **scaling)

    se = expected["se_db" if method == "db" else "se_bsdb"]
    np.testing.assert_allclose((fit.params - expected[method]) / se, 0, atol=1e-6)
    np.testing.assert_allclose(fit.bse, se, rtol=1e-6)
    np.testing.assert_allclose(fit.lam_node, expected["lam_node"], rtol=1e-6)
    np.testing.assert_allclose(fit.lasso_params[expected.index], expected["lasso"], rtol=1e-6)
    for key in ("sigma_init", "lam", "sigma"):
        assert getattr(fit, key) == pytest.approx(facts[key], rel=1e-6)
    assert fit.support == facts["support"]
    assert scaled_lasso(X, y, **scaling).sigma == pytest.approx(facts["sigma_init"], rel=1e-6)
    if method == "bsdb":
        assert fit.bootstrap_support == facts["bootstrap_support"]
        np.testing.assert_allclose(fit.bootstrap_bias, expected["mdb"] - expected["bsdb"], atol=1e-8)
