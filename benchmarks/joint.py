"""Error rates of joint, robust and variant inference, and of the diagnostics: python benchmarks/joint.py"""

from collections.abc import Callable, Sequence
from typing import Any

import click
import numpy as np
from common import IN_LINE, QUIET, mean_of, powers, publish
from designs import draw_columns

from bsdb_glmnet import BSDBResult, bsdb, simulate_design
from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.simulation.paper import paper_targets
from bsdb_glmnet.simulation.replication import covered, replicate

SEED = 2020


def null_trial(rng: np.random.Generator, design: str, rho: float, tuning: str, noise: str) -> list[float]:
    X = draw_columns(rng, design, rho, p=200)
    robust = noise == "unequal"
    y = rng.standard_normal(len(X)) * (np.abs(X[:, 0]) if robust else 1)
    fit = bsdb(X, y, tuning=tuning, robust=robust, seed=rng, **QUIET)
    smallest = [fit.to_frame(adjust=adjust)["p_adjusted"].min() for adjust in ("holm", "wy")]
    return [(fit.pvalues <= 0.05).mean(), *(np.array(smallest) <= 0.05)]


def powers_and_error(fit: BSDBResult, beta: Floats) -> list[float]:
    """The power of Holm and of Westfall-Young, and whether the latter made a false finding."""
    holm, wy = (fit.to_frame(adjust=adjust)["p_adjusted"].to_numpy() <= 0.05 for adjust in ("holm", "wy"))
    return [holm[beta != 0].mean(), wy[beta != 0].mean(), wy[beta == 0].any()]


def power_trial(rng: np.random.Generator, rho: float, tuning: str) -> list[float]:
    """Columns come in groups of ten, correlated by rho."""
    X = np.sqrt(rho) * rng.standard_normal((100, 20)).repeat(10, axis=1) + np.sqrt(1 - rho) * rng.normal(
        size=(100, 200)
    )
    beta = np.zeros(200)
    beta[[0, 10, 20]] = 0.45 / np.sqrt(1 - rho)
    fit = bsdb(X, X @ beta + rng.standard_normal(100), tuning=tuning, seed=rng, **QUIET)
    difference = fit.contrast({"x1": 1, "x2": -1})
    return [
        *powers_and_error(fit, beta),
        covered(fit, beta, simultaneous=True).all(),
        fit.group_test(range(50, 200))["p_value"] <= 0.05,
        difference["conf_low"] <= beta[0] <= difference["conf_high"],
    ]


def shared_reference_trial(rng: np.random.Generator, levels: int) -> list[float]:
    """Dummies that share a reference level have scores correlated by 0.5. Nothing is penalised."""
    X = np.eye(levels).repeat(5, axis=0)[:, 1:]
    beta = 2.0 * (np.arange(levels - 1) < 3)
    fit = bsdb(X, X @ beta + rng.standard_normal(len(X)), lam=0, lam_node=0, seed=rng, **QUIET)
    return powers_and_error(fit, beta)


def figures_of(fit: BSDBResult, truth: Floats, empirical: bool = False) -> list[float]:
    """The intervals' coverage and width, and the share of the effects whose interval leaves out zero."""
    low, high = fit.conf_int(empirical=empirical).to_numpy().T
    power = mean_of(((low > 0) | (high < 0))[truth != 0] * 1.0)
    return [covered(fit, truth, empirical=empirical).mean(), (high - low).mean(), power]


def robust_trial(rng: np.random.Generator, n: int, effect: float) -> list[list[float]]:
    X = draw_columns(rng, "identity", 0.0, n=n)
    y = X[:, :3] @ [effect, 2.0, 1.0] + np.abs(X[:, 0]) * rng.standard_normal(n)
    ways = ({}, {"robust": True}, {"robust": True, "tuning": "adaptive"})
    return [figures_of(bsdb(X, y, targets=[0], **way, **QUIET), np.array([effect])) for way in ways]


def variant_trial(rng: np.random.Generator, design: str, s: int, weak: int) -> list[list[float]]:
    sample, targets = simulate_design(design, s, weak, seed=rng), paper_targets(s)
    plain, noisy, split, cv = (
        bsdb(sample.X, sample.y, targets=targets, seed=rng, **way, **QUIET)
        for way in ({}, {"bootstrap": 199}, {"split": True}, {"tuning": "cv"})
    )
    return [
        figures_of(fit, sample.beta[targets], kind)
        for fit, kind in ((plain, False), (noisy, False), (noisy, True), (split, False), (cv, False))
    ]


def warning_trial(rng: np.random.Generator, design: str, s: int, weak: int) -> list[float]:
    sample = simulate_design(design, s, weak, seed=rng)
    fit = bsdb(sample.X, sample.y, **IN_LINE)
    targets, found = paper_targets(s), powers(fit.pvalues, sample.beta)
    return [bool(fit.diagnostics.messages), covered(fit, sample.beta)[targets].mean(), mean_of(found[targets])]


def measured(
    trial: Callable[..., Any], cells: list[tuple], count: int, keys: str, names: str, ways: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """A row for each cell, or for each of its `ways`. The `keys` name a cell's parts, and `names` its measures."""
    rows = []
    for cell, trials in replicate(trial, cells, count, SEED, Runner(None, "auto"), "Trials").items():
        labels = [{"way": way} for way in ways] or [{}]
        for label, row in zip(labels, trials.mean(axis=0).reshape(len(labels), -1), strict=True):
            figures = dict(zip(names.split(), row, strict=True))
            rows.append(dict(zip(keys.split(), cell, strict=True)) | label | {"samples": count} | figures)
    return rows


@click.command()
@click.option("--replications", default=600, show_default=True)
def main(replications: int) -> None:
    tunings, half = ("paper", "adaptive"), replications // 2
    cells = [(n, effect) for n in (100, 150) for effect in (0.0, 0.3, 2.0)]
    ways = ("plain", "robust", "robust, adaptive")
    publish("robust", measured(robust_trial, cells, replications, "rows coefficient", "covered width power", ways))
    cells = [("identity", 4, 1), ("identity", 8, 4), ("identity", 12, 1), ("circulant", 12, 1)]
    cells += [("irp", 8, 4), ("irp", 12, 1), ("irp", 12, 6)]
    names = "warns covered power"
    publish("default_warnings", measured(warning_trial, cells, half, "design s weak", names))
    cells = [("identity", 4, 1), ("identity", 8, 4), ("irp", 8, 1)]
    ways = ("noiseless", "noisy, normal", "noisy, empirical", "split", "cross-validated")
    publish("variants", measured(variant_trial, cells, half, "design s weak", "covered width power", ways))
    cells = [(*design, tuning, "equal") for design in (("identity", 0.0), ("toeplitz", 0.9)) for tuning in tunings]
    cells += [("identity", 0.0, "paper", "unequal")]
    names = "size holm_error wy_error"
    publish("joint_no_signal", measured(null_trial, cells, replications, "design rho tuning noise", names))
    cells = [(rho, tuning) for rho in (0.0, 0.8) for tuning in tunings]
    adjusted = "holm_power wy_power wy_error"
    names = f"{adjusted} simultaneous_covered group_size contrast_covered"
    publish("joint_signals", measured(power_trial, cells, half, "rho tuning", names))
    publish("joint_dummies", measured(shared_reference_trial, [(60,)], replications, "levels", adjusted))


if __name__ == "__main__":
    main()
