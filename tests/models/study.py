"""One table with a response for each model, and the ways to fit each."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from bsdb_glmnet import bsdb

EXACT = {"lam": 0, "lam_node": 0}


def study(n=160, p=3, seed=0):
    """Of the columns x0, x1, ..., the first has the effect 0.8 on every response."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.standard_normal((n, p)), columns=[f"x{j}" for j in range(p)])
    eta, sets = 0.8 * X["x0"], np.arange(n) // 4
    years, trials, utility = rng.uniform(0.5, 4, n), rng.integers(2, 9, n), eta + rng.gumbel(size=n)
    others = {
        "set": sets, "site": rng.choice(list("uvw"), n), "years": years, "trials": trials,
        "y": eta + rng.standard_normal(n), "ill": rng.binomial(1, expit(eta)), "wins": rng.binomial(trials, expit(eta)),
        "count": rng.poisson(np.exp(1 + eta)), "time": np.ceil(9 * rng.exponential(np.exp(-eta))),
        "status": rng.binomial(1, 0.7, n), "case": (utility == utility.groupby(sets).transform("max")).astype(int),
    }  # fmt: skip
    return pd.concat([X, pd.DataFrame(others)], axis=1)


def predictors(data):
    return data.filter(regex=r"^x\d")


@dataclass(frozen=True)
class Model:
    """`left` is its response in a formula, `columns` in a call without one, and `flags` in the shell."""

    family: str
    left: str
    columns: object
    flags: str
    options: dict = field(default_factory=dict)

    def settings(self, data):
        return {"family": self.family, "tuning": "adaptive"} | {key: data[name] for key, name in self.options.items()}

    def response(self, data):
        return data.assign(losses=data["trials"] - data["wins"])[self.columns]

    def call(self, function, data, X=None, **options):
        settings = self.settings(data) | options
        if "lam" in settings and "tuning" not in options:
            del settings["tuning"]
        return function(predictors(data) if X is None else X, self.response(data), **settings)

    def fit(self, data, X=None, **options):
        return self.call(bsdb, data, X, **options)

    def formula(self, right):
        return f"{self.left} ~ {right}" + "".join(f" + {key}({name})" for key, name in self.options.items())


MODELS = {
    "linear": Model("gaussian", "y", "y", "--response y"),
    "logistic": Model("binomial", "ill", "ill", "--response ill"),
    "grouped": Model("binomial", "cbind(wins, trials - wins)", ["wins", "losses"], "--response wins --trials trials"),
    "matched": Model("binomial", "case", "case", "--response case --strata set", {"strata": "set"}),
    "poisson": Model("poisson", "count", "count", "--response count"),
    "quasipoisson": Model("quasipoisson", "count", "count", "--response count"),
    "cox": Model("cox", "Surv(time, status)", ["time", "status"], "--response time --event status"),
}
LIKELIHOODS = [name for name in MODELS if name != "linear"]


def for_models(*names):
    return pytest.mark.parametrize("model", [pytest.param(MODELS[name], id=name) for name in names or MODELS])
