"""Example data that needs no download."""

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import quoted

GENE_EFFECTS = {"g45": 1.0, "g255": -1.0, "g495": 1.0}
GENE_CORRELATIONS = np.linspace(0.5, 0.99, 50).repeat(10)  # within each module of ten genes


def simulated_genes(seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    rng = np.random.RandomState(seed)  # unlike a Generator's, its stream is the same in every NumPy
    modules, own = rng.standard_normal((150, 50)).repeat(10, axis=1), rng.standard_normal((150, 500))
    values = np.sqrt(GENE_CORRELATIONS) * modules + np.sqrt(1 - GENE_CORRELATIONS) * own
    X = pd.DataFrame(values, columns=[f"g{number}" for number in range(1, 501)])
    y = X[list(GENE_EFFECTS)] @ pd.Series(GENE_EFFECTS) + rng.standard_normal(len(X))
    return X, y.rename("trait")


def _diabetes() -> tuple[pd.DataFrame, pd.Series]:
    from sklearn.datasets import load_diabetes

    base, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    base = (base - base.mean()) / base.std()
    terms = dict(base.items())
    terms |= {f"{a}^2": base[a] ** 2 for a in base if a != "sex"}
    terms |= {f"{a}:{b}": base[a] * base[b] for i, a in enumerate(base) for b in base.columns[i + 1 :]}
    return pd.DataFrame(terms), y.rename("progression")


def load_example(name: str = "diabetes") -> tuple[pd.DataFrame, pd.Series]:
    """Return predictors and response of an example.

    "genes" is a simulated study of 150 samples and 500 genes, in modules of ten whose correlation rises from 0.5
    to 0.99. The trait is g45 - g255 + g495, plus standard normal noise.

    "diabetes" is the study of Efron, Hastie, Johnstone and Tibshirani (2004), as scikit-learn ships it:
    442 patients and the progression of their disease after one year. Ten baseline measurements are
    standardised, and joined by their 9 squares (sex has two values) and 45 interactions.
    """
    if name not in ("diabetes", "genes"):
        raise InputError(f"There is no example {quoted(name)}. The examples are 'diabetes' and 'genes'.")
    return simulated_genes() if name == "genes" else _diabetes()
