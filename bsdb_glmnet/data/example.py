"""Example data that needs no download."""

import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import quoted


def load_example(name: str = "diabetes") -> tuple[pd.DataFrame, pd.Series]:
    """Return predictors and response of an example.

    "diabetes" is the study of Efron, Hastie, Johnstone and Tibshirani (2004), as scikit-learn ships it:
    442 patients and the progression of their disease after one year. Ten baseline measurements are
    standardised, and joined by their 9 squares (sex has two values) and 45 interactions.
    """
    if name != "diabetes":
        raise InputError(f"There is no example {quoted(name)}. The example is 'diabetes'.")
    from sklearn.datasets import load_diabetes

    base, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    base = (base - base.mean()) / base.std()
    terms = dict(base.items())
    terms |= {f"{a}^2": base[a] ** 2 for a in base if a != "sex"}
    terms |= {f"{a}:{b}": base[a] * base[b] for i, a in enumerate(base) for b in base.columns[i + 1 :]}
    return pd.DataFrame(terms), y.rename("progression")
