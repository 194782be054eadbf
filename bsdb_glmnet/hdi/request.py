"""The options that `lasso_proj`, `boot_lasso_proj` and `ridge_proj` share."""

from dataclasses import dataclass, replace
from typing import Any

from bsdb_glmnet import checks
from bsdb_glmnet.errors import BSDBWarning, InputError, warn
from bsdb_glmnet.phrasing import option
from bsdb_glmnet.pvalues import DRAWS, adjustment_name

INITIAL_FITS = ("cv lasso", "scaled lasso")


FAMILIES = ("gaussian", "binomial")  # those that hdi has


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `lasso_proj`, and two that only our own callers set.

    `family_lam` is the logistic Lasso's lambda, in place of cross-validation. `may_redraw` says that the
    caller will draw `foldid` again, as hdi does once, if the initial fit leaves no degree of freedom.
    """

    family: str = "gaussian"
    standardize: bool = True
    multiplecorr_method: str = "holm"
    N: int = DRAWS
    betainit: Any = "cv lasso"
    sigma: float | None = None
    Z: Any = None
    robust: bool = False
    do_znz: bool = False
    foldid: Any = None
    node_foldid: Any = None
    family_foldid: Any = None
    lam: float | None = None
    lam_node: float | None = None
    n_jobs: int | None = None
    seed: Any = None
    progress: bool | str = "auto"
    family_lam: float | None = None
    may_redraw: bool = False

    @property
    def start(self) -> str:
        return self.betainit if isinstance(self.betainit, str) else "betainit given"

    @property
    def given(self) -> tuple[str, ...]:
        return tuple(name for name in ("lam", "lam_node", "sigma", "Z") if getattr(self, name) is not None)

    def checked(self) -> "Request":
        """With a number for `seed`. What depends on the data is checked later."""
        values: dict[str, Any] = {
            name: checks.positive(name, getattr(self, name)) for name in self.given if name != "Z"
        }
        values |= {name: checks.flag(name, getattr(self, name)) for name in ("standardize", "robust", "do_znz")}
        if isinstance(self.betainit, str):
            checks.one_of("betainit", self.betainit, INITIAL_FITS)
        if checks.one_of("family", self.family, FAMILIES) == "binomial":
            if values.pop("sigma", 1) != 1:
                warn(
                    f"{option('sigma')} is ignored: it is 1 with {option('family', 'binomial')}. Leave it out.",
                    BSDBWarning,
                )
            values["sigma"] = None
        elif self.family_foldid is not None:
            raise InputError(f"{option('family_foldid')} applies only to {option('family', 'binomial')}. Drop it.")
        elif self.start not in INITIAL_FITS and self.sigma is None:
            raise InputError(f"A numeric {option('betainit')} needs {option('sigma')}, the noise level. Give both.")
        if self.lam is not None and self.start != "cv lasso":
            raise InputError(f"{option('lam')} applies only to {option('betainit', 'cv lasso')}. Drop one.")
        if self.lam_node is not None and (self.do_znz or self.Z is not None):
            raise InputError(
                f"{option('lam_node')} cannot be combined with {option('Z')} or {option('do_znz')}. Drop one."
            )
        return replace(
            self,
            **values,
            multiplecorr_method=adjustment_name(self.multiplecorr_method, "multiplecorr_method"),
            N=checks.whole("N", self.N, 1),
            n_jobs=checks.job_count(self.n_jobs),
            seed=checks.seed_number(self.seed),
            progress=checks.progress_mode(self.progress),
        )
