"""Error rates of joint, robust and variant inference, and of the diagnostics: python benchmarks/joint.py"""

import click
import numpy as np
from common import IN_LINE, QUIET, show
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


def robust_trial(rng: np.random.Generator, n: int, effect: float) -> list[float]:
    X = draw_columns(rng, "identity", 0.0, n=n)
    y = X[:, :3] @ [effect, 2.0, 1.0] + np.abs(X[:, 0]) * rng.standard_normal(n)
    ways = ({}, {"robust": True}, {"robust": True, "tuning": "adaptive"})
    return [covered(bsdb(X, y, targets=[0], **way, **QUIET), np.array([effect]))[0] for way in ways]


def variant_trial(rng: np.random.Generator, design: str, s: int, weak: int) -> list[list[float]]:
    sample, targets = simulate_design(design, s, weak, seed=rng), paper_targets(s)
    plain, noisy, split, cv = (
        bsdb(sample.X, sample.y, targets=targets, seed=rng, **way, **QUIET)
        for way in ({}, {"bootstrap": 199}, {"split": True}, {"tuning": "cv"})
    )
    return [
        [covered(fit, sample.beta[targets], empirical=kind).mean(), np.diff(fit.conf_int(empirical=kind)).mean()]
        for fit, kind in ((plain, False), (noisy, False), (noisy, True), (split, False), (cv, False))
    ]


def warning_trial(rng: np.random.Generator, design: str, s: int, weak: int) -> list[float]:
    sample = simulate_design(design, s, weak, seed=rng)
    fit = bsdb(sample.X, sample.y, **IN_LINE)
    return [bool(fit.diagnostics.messages), covered(fit, sample.beta)[paper_targets(s)].mean()]


@click.command()
@click.option("--replications", default=1000, show_default=True)
def main(replications: int) -> None:
    def report(
        title: str, trial: object, cells: list[tuple], keys: list[str], names: list[str], share: float = 1
    ) -> None:
        count = int(share * replications)
        rows = []
        for cell, trials in replicate(trial, cells, count, SEED, Runner(None, "auto"), title).items():
            means = [f"{m[0]:.3f}; {m[1]:.2f}" if np.ndim(m) else m for m in trials.mean(axis=0)]
            rows.append(dict(zip([*keys, *names], [*map(str, cell), *means], strict=True)))
        show(f"{title} ({count} replications)", rows)

    tunings = ("paper", "adaptive")
    cells = [(n, effect) for n in (100, 150) for effect in (0.0, 0.3, 2.0)]
    names = ["Plain", "Robust", "Robust, adaptive"]
    report("Noise proportional to the target", robust_trial, cells, ["n", "Coefficient"], names)
    cells = [("identity", 4, 1), ("identity", 8, 4), ("identity", 12, 1), ("circulant", 12, 1)]
    cells += [("irp", 8, 4), ("irp", 12, 1), ("irp", 12, 6)]
    report("The warning", warning_trial, cells, ["Design", "s", "Weak"], ["Fires", "Coverage"], 0.4)
    cells = [("identity", 4, 1), ("identity", 8, 4), ("irp", 8, 1)]
    names = ["Noiseless", "Noisy, normal", "Noisy, empirical", "Split", "Cross-validated"]
    report("Variants: coverage; width", variant_trial, cells, ["Design", "s", "Weak"], names, 0.5)
    cells = [(*design, tuning, "equal") for design in (("identity", 0.0), ("toeplitz", 0.9)) for tuning in tunings]
    cells += [("identity", 0.0, "paper", "unequal")]
    report("No signal", null_trial, cells, ["Design", "rho", "Tuning", "Noise"], ["Size", "Holm", "Westfall-Young"])
    names = ["Holm power", "WY power", "WY error", "Simultaneous", "Group size", "Contrast"]
    cells = [(rho, tuning) for rho in (0.0, 0.8) for tuning in tunings]
    report("Three signals", power_trial, cells, ["rho", "Tuning"], names, 0.5)
    report("Correlated scores", shared_reference_trial, [(60,)], ["Levels"], names[:3])


if __name__ == "__main__":
    main()
