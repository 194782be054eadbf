"""The cases on which the adaptive tuning's rules are judged. Each gives X, y, the options, and the targets' truth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import clusters
import numpy as np
import pandas as pd
import populations
from designs import draw_columns, draw_effects, fixed_columns, tall_columns
from likelihood_cases import CASES, EFFECTS
from situations import SITUATIONS

from bsdb_glmnet import simulate_design
from bsdb_glmnet.arrays import Floats

Rng = np.random.Generator
Drawn = tuple[Any, Floats, dict[str, Any], Floats]
_EXAMINED = 6


def planted(rng: Rng, X: Floats, beta: Floats) -> Drawn:
    """The targets are some effects, and for each the most correlated column without one."""
    effects = rng.permutation(np.flatnonzero(beta))[:_EXAMINED]
    neighbours = np.unique((np.abs(X[:, effects].T @ X) * (beta == 0)).argmax(axis=1))
    targets = np.append(effects, neighbours)
    return X, rng.normal(X @ beta), {"targets": targets}, beta[targets]


def real(rng: Rng, name: str) -> Drawn:
    """With 3 or 10 effects."""
    X = fixed_columns(name)
    return planted(rng, X, draw_effects(rng, X, rng.choice([3, 10])))


def many_rows(rng: Rng) -> Drawn:
    X = tall_columns("factors", 500, 600)
    return planted(rng, X, draw_effects(rng, X, 10))


def opposite(rng: Rng, rho: float, low: float) -> Drawn:
    """Six neighbours whose signs alternate."""
    beta = np.append(rng.uniform(low, 2 * low, 6) * np.tile([1, -1], 3), np.zeros(294))
    return planted(rng, draw_columns(rng, "toeplitz", rho), beta)


def many_weak(rng: Rng, rho: float, n: int) -> Drawn:
    """Two thirds of 60 columns have a small effect."""
    beta = np.append(rng.uniform(0, 0.25, 40), np.zeros(20))
    return planted(rng, draw_columns(rng, "equicorrelated", rho, n, 60), beta)


def irp(rng: Rng) -> Drawn:
    """Six strong and six weak effects, with which three other columns are correlated."""
    sample, targets = simulate_design("irp", 12, 6, seed=rng), np.array([0, 1, 11, 12, 13, 14])
    return sample.X, sample.y, {"targets": targets}, sample.beta[targets]


def many_controls(rng: Rng) -> Drawn:
    X, y, options, truth = planted(rng, draw_columns(rng, "toeplitz", 0.0), np.append([1.0, 0.7, 0.5], np.zeros(297)))
    return X, y, options | {"controls": range(240, 300)}, truth


def units(rng: Rng, in_target: float, in_response: float) -> Drawn:
    """A factor of 50 levels, whose effect has these sizes, beside 150 other columns."""
    X, unit = pd.DataFrame(rng.standard_normal((200, 150))).add_prefix("v"), np.arange(50).repeat(4)
    effects = rng.standard_normal(50)[unit]
    X["v0"] += in_target * effects
    y = rng.normal(0.5 * X["v0"] + in_response * effects)
    return X.assign(unit=pd.Categorical(unit)), y, {"targets": [0]}, np.array([0.5])


def faint_confounders(rng: Rng, n: int, into_target: float, into_response: float) -> Drawn:
    """All 40 other columns add a little to the target and to the response."""
    W = rng.standard_normal((n, 40))
    X = np.column_stack([rng.normal(into_target * W.sum(axis=1)), W])
    return X, rng.normal(into_response * W.sum(axis=1)), {"targets": [0]}, np.zeros(1)


def situation(rng: Rng, name: str) -> Drawn:
    case = SITUATIONS[name](rng)
    return case.X, case.y, case.options | case.remedy | {"targets": [0]}, np.array([case.truth])


def population(rng: Rng, name: str, n: int) -> Drawn:
    X, y, options, truth, order = populations.draw(rng, name, n)
    return X, y, options | {"targets": order[:5], "robust": options["family"] == "gaussian"}, truth[order[:5]]


def model(rng: Rng, *name: str) -> Drawn:
    X, y, options, beta, order = CASES[name].draw(rng)
    return X, y, options | {"targets": order[:EFFECTS]}, beta[order[:EFFECTS]]


def clustered_logistic(rng: Rng) -> Drawn:
    X, y, cluster = clusters.draw(rng, "binomial", 30, "equal")
    return X, y, {"family": "binomial", "cluster": cluster, "targets": range(4)}, clusters.TRUTH


_ORDINARY = ("Interaction", "Weak confounders", "Weak confounders, p = 300", "Panel", "Panel, p = 300", "Clusters")
LINEAR: dict[str, Callable[[Rng], Drawn]] = {
    **{name: partial(real, name=name) for name in ("riboflavin", "eye", "colon", "throat", "wheat", "gasoline")},
    "Opposite signs": partial(opposite, rho=0.8, low=1.0),
    "Moderate opposite signs": partial(opposite, rho=0.7, low=0.35),
    "Many weak effects, 150 x 60": partial(many_weak, rho=0.0, n=150),
    "Many weak effects, 360 x 60": partial(many_weak, rho=0.01, n=360),
    "Factors, 500 x 600": many_rows,
    **{name: partial(situation, name=name) for name in _ORDINARY},
    **{f"{name}, {n}": partial(population, name=name, n=n) for name, n in populations.SAMPLES[:4]},
}
# For the rules that the cases above hardly reach.
AIMED: dict[str, Callable[[Rng], Drawn]] = {
    "The paper's irp 12 6": irp,
    "60 controls on 100 rows": many_controls,
    "A factor in the response alone": partial(units, in_target=0.0, in_response=1.0),
    "A factor that hardly shows in the response": partial(units, in_target=2.0, in_response=0.25),
    "Confounders that show in the target": partial(faint_confounders, n=100, into_target=0.4, into_response=0.04),
    "Confounders that show in the response": partial(faint_confounders, n=100, into_target=0.07, into_response=0.2),
    "Confounders that show in neither": partial(faint_confounders, n=210, into_target=0.04, into_response=0.04),
}
OTHERS: dict[str, Callable[[Rng], Drawn]] = {
    "Logistic, Toeplitz": lambda rng: model(rng, "logistic", "Toeplitz"),
    "Cox, sorlie": lambda rng: model(rng, "Cox", "sorlie, 30% censored"),
    "Logistic, 30 clusters": clustered_logistic,
    "dna, 300": partial(population, name="dna", n=300),
    "spam, 700": partial(population, name="spam", n=700),
}
