"""The checked options of a fit."""

from dataclasses import dataclass
from typing import Any

from bsdb_glmnet import checks
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.inference.families import FAMILIES, Family
from bsdb_glmnet.inference.tunings import TUNINGS, Tuning
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option

METHODS = ("bsdb", "mdb", "db")
MISSING = ("raise", "drop", "mean")


class _Unstated(str):
    """Reads as the linear model's default, and lets another family tell that it was not asked for."""


DEFAULT_TUNING = _Unstated("paper")


@dataclass(frozen=True)
class Options:
    """The arguments of `bsdb`. Those typed Any are checked once the columns are known."""

    targets: Any
    method: str
    tuning: str
    lam: float | None
    lam_node: Any
    sigma: float | None
    precision: Any
    controls: Any
    intercept: bool
    standardize: bool
    robust: bool
    bootstrap: int
    split: bool
    missing: str
    runner: Runner
    seed: int
    second_opinion: bool
    family: str
    weights: Any
    cluster: Any

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Options":
        family = checks.one_of("family", given["family"], FAMILIES)
        tuning = (
            FAMILIES[family].tunings[0]
            if given["tuning"] is DEFAULT_TUNING
            else checks.one_of("tuning", given["tuning"], TUNINGS)
        )
        bootstrap, split = checks.whole("bootstrap", given["bootstrap"]), checks.flag("split", given["split"])
        # With no folds, draws or halves, only the simulated joint tests are random, and they may as well repeat.
        repeatable = given["seed"] is None and not (tuning == "cv" or bootstrap or split)
        options = cls(
            targets=given["targets"],
            method=checks.one_of("method", given["method"], METHODS),
            tuning=tuning,
            lam=None if given["lam"] is None else checks.positive("lam", given["lam"], or_zero=True),
            lam_node=given["lam_node"],
            sigma=None if given["sigma"] is None else checks.positive("sigma", given["sigma"]),
            precision=given["precision"],
            controls=given["controls"],
            intercept=checks.flag("intercept", given["intercept"]),
            standardize=checks.flag("standardize", given["standardize"]),
            robust=checks.flag("robust", given["robust"]),
            bootstrap=bootstrap,
            split=split,
            missing=checks.one_of("missing", given["missing"], MISSING),
            second_opinion=checks.flag("second_opinion", given["second_opinion"]),
            family=family,
            weights=given["weights"],
            cluster=given["cluster"],
            runner=Runner(checks.job_count(given["n_jobs"]), checks.progress_mode(given["progress"])),
            seed=0 if repeatable else checks.seed_number(given["seed"]),
        )
        options._require_compatible()
        return options

    @property
    def tuner(self) -> Tuning:
        return TUNINGS[self.tuning](self.lam, self.seed)

    @property
    def model(self) -> Family:
        return FAMILIES[self.family]

    def _require_compatible(self) -> None:
        model, family = self.model, ("family", self.family)
        if self.tuning not in model.tunings:
            raise InputError(
                f"{option(*family)} has only the {model.tunings[0]} tuning. Drop {option('tuning', self.tuning)}."
            )
        conflicts: tuple[tuple[Any, str, tuple[Any, ...], str], ...] = (
            *((getattr(self, name) is not None and getattr(self, name) is not False, name, family, reason)
              for name, reason in model.refused),
            (self.lam is not None and self.tuning != model.tunings[0], "lam", ("tuning", self.tuning),
             "both set lambda"),
            (self.sigma is not None and self.cluster is not None, "sigma", ("cluster",),
             "clustered standard errors use no single noise level"),
            (self.lam_node is not None and self.precision is not None, "lam_node", ("precision",),
             "a known precision matrix needs no nodewise Lasso"),
            (self.sigma is not None and self.robust, "sigma", ("robust", True),
             "robust standard errors use no single noise level"),
            (self.bootstrap and self.method != "bsdb", "bootstrap", ("method", self.method),
             "that method has no bootstrap step"),
            (self.bootstrap and self.split, "bootstrap", ("split", True),
             "the draws of one half do not describe the average of two"),
        )  # fmt: skip
        for clash, first, second, reason in conflicts:
            if clash:
                raise InputError(f"{option(first)} cannot be combined with {option(*second)}: {reason}. Drop one.")
