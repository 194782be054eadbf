"""Whether `lasso_proj` reproduces a fit of hdi's, from as much as that fit holds."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.data.design import Design, build_response, encode
from bsdb_glmnet.data.rows import announce_rows, paired_tables
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.hdi.arguments import hdi_design, hdi_response
from bsdb_glmnet.hdi.compare import Comparison, compare
from bsdb_glmnet.hdi.lasso_proj import INITIAL_FITS, lasso_proj
from bsdb_glmnet.hdi.nodewise import residual_path
from bsdb_glmnet.hdi.read import HdiFit, from_fields
from bsdb_glmnet.lasso.path import interpolate
from bsdb_glmnet.phrasing import listed

# In standard errors, and as a share of the standard error: with all of hdi's parts, and with our own paths.
_EXACT, _SOLVER = (1e-6, 1e-6), (0.02, 0.005)
_SAME_SDS = 1e-4  # allows for a data file that was rounded
_PROBED_COLUMNS = 24


@dataclass(frozen=True)
class Reproduction:
    """`verdict` is "reproduced", "not reproduced" or "inconclusive"; `basis` says what it rests on."""

    verdict: str
    basis: str
    theirs: HdiFit
    comparison: Comparison
    tolerance: tuple[float, float]

    @property
    def gaps(self) -> tuple[float, float]:
        table = self.comparison.table
        return float(table["difference_se"].abs().max()), float((table["width_ratio"] - 1).abs().max())

    def __str__(self) -> str:
        (estimates, errors), (most_estimates, most_errors) = self.gaps, self.tolerance
        return (
            f"{self.verdict.capitalize()}. {self.basis}\n"
            f"Estimates differ by at most {estimates:.2g} standard errors (allowed: {most_estimates:g}), and "
            f"standard errors by a share of at most {errors:.2g} (allowed: {most_errors:g})."
        )


def _foreign(reason: str) -> InputError:
    return InputError(f"The hdi fit belongs to other data: {reason}. Give the data and response that it was made from.")


def _in_order_of(saved: HdiFit, terms: pd.Index) -> HdiFit:
    """The fit with the data's terms, matched by name, or by position if hdi had no names."""
    names, theirs = terms.map(str), saved.params.index
    if not saved.named and len(names) == len(theirs):
        theirs = names
    if len(odd := theirs.symmetric_difference(names, sort=False)):
        raise _foreign(f"it has {len(theirs):,} terms and the data {len(names):,}, and only one has {listed(odd, 4)}")
    order = theirs.get_indexer(names)
    changes: dict[str, Any] = {
        name: part.iloc[order].set_axis(terms) for name, part in vars(saved).items() if isinstance(part, pd.Series)
    }
    return replace(saved, **changes, Z=None if saved.Z is None else saved.Z.iloc[:, order].set_axis(terms, axis=1))


def _require_same_data(saved: HdiFit, design: Design, residual: Any) -> None:
    """`design` is standardised, and `residual` is y less the fit's Lasso if it has one."""
    if saved.Z is not None and len(saved.Z) != design.n:
        raise _foreign(f"it has {len(saved.Z)} rows and the data {design.n}")
    if saved.standardize and saved.sds is not None:
        differs = ~np.isclose(saved.sds.to_numpy()[design.kept], design.scale, rtol=_SAME_SDS, atol=0)
        if differs.any():
            raise _foreign(f"the standard deviations of {listed(design.names_of(differs), 4)} differ")
    arguments = saved.arguments or {}
    if saved.lasso_params is None or arguments.get("betainit", "cv lasso") not in INITIAL_FITS:
        return
    signs = np.sign(saved.lasso_params.to_numpy()[design.kept])
    if signs.any():
        # A Lasso's active columns have equal correlations with its residual, and no column has more.
        # The slack covers glmnet's threshold and interpolation. scalreg sees the raw scale if hdi does.
        def is_lasso(weights: Any) -> bool:
            products = weights * (design.columns @ residual) / design.n
            slack = 0.15 * np.abs(products).max() + 0.02 * weights.max() * residual.std()
            return bool((products * signs)[signs != 0].min() >= np.abs(products).max() - slack)

        if not is_lasso(np.ones(design.p)) and (saved.standardize or not is_lasso(design.scale)):
            raise _foreign("its betahat is not a Lasso fit of this response")
    elif saved.sigma and "sigma" not in arguments and not np.isclose(saved.sigma, residual.std(), rtol=2 / design.n):
        raise _foreign("its sigmahat is not that of this response")


def _implied_lam_node(saved: HdiFit, design: Design, residual: Any) -> tuple[float, float]:
    """The one nodewise lambda that best explains some of the fit's estimates, and the squared misfit left."""
    from scipy.optimize import minimize_scalar

    assert saved.lasso_params is not None
    probed = np.unique(np.linspace(0, design.p - 1, _PROBED_COLUMNS).astype(int))
    paths = [residual_path(design.columns, j) for j in probed]
    corrections = ((saved.params - saved.lasso_params).to_numpy()[design.kept] * design.scale)[probed]
    errors = (saved.bse.to_numpy()[design.kept] * design.scale)[probed]

    def misfit(lams: Any) -> Any:
        scores = [interpolate(*path, lams) for path in paths]
        ours = np.array([z @ residual / (z @ design.columns[j]) for j, z in zip(probed, scores, strict=True)])
        return (((ours.T - corrections) / errors) ** 2).sum(axis=1)

    # Up to the largest lambda that any column's path can start from.
    grid = np.geomspace(min(lams[-1] for lams, _ in paths), design.sizes.max(), 600)
    best = int(np.argmin(misfit(grid)))
    bounds = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    found = minimize_scalar(lambda lam: misfit(np.array([lam]))[0], bounds=bounds, options={"xatol": 1e-7 * bounds[0]})
    return float(found.x), float(found.fun)


def _judge(ours: Any, saved: HdiFit, basis: str, tolerance: tuple[float, float], failure: str) -> Reproduction:
    result = Reproduction("reproduced", basis, saved, compare(ours, saved), tolerance)
    close = all(gap <= most for gap, most in zip(result.gaps, tolerance, strict=True))
    return result if close else replace(result, verdict=failure)


def numeric_data(X: Any, y: Any) -> tuple[pd.DataFrame, pd.Series]:
    """The matrix and vector that hdi would be given, with categories as dummies."""
    predictors, response, rows = paired_tables(X, y, None)
    announce_rows(rows, predictors)
    build_response(response, True)
    values, terms = encode(predictors)
    return pd.DataFrame(values.T, columns=terms.names), pd.Series(response.values[0], name=response.names[0])


def reproduce_live(X: pd.DataFrame, y: pd.Series, **running: Any) -> Reproduction:
    """Run the installed hdi with its default arguments."""
    from bsdb_glmnet.r_bridge.embedded import run_hdi

    fields = run_hdi(X, y, running["seed"])
    ours = lasso_proj(X, y, foldid=fields["foldid"], node_foldid=fields["node_foldid"], **running)
    basis = f"hdi ran here after set.seed({running['seed']}), and lasso_proj was given nothing but its folds."
    return _judge(ours, from_fields(fields, "hdi's fit"), basis, _SOLVER, "not reproduced")


def reproduce_saved(X: pd.DataFrame, y: pd.Series, saved: HdiFit, **running: Any) -> Reproduction:
    """For a saved fit, which does not hold its folds."""
    saved = _in_order_of(saved, X.columns)
    predictors, table, _ = paired_tables(X, y, None)
    scaled, residual = hdi_design(predictors, True), hdi_response(table).values
    if saved.lasso_params is not None:
        residual = residual - (saved.lasso_params.to_numpy()[scaled.kept] * scaled.scale) @ scaled.columns
    _require_same_data(saved, scaled, residual)
    arguments = saved.arguments or {}
    if saved.lasso_params is None:
        basis = "The fit holds neither its folds nor its betahat, so fold noise alone can explain a difference."
        ours = lasso_proj(X, y, Z=saved.Z, sigma=saved.sigma, **running)
        return _judge(ours, saved, basis + " Save the whole fit with saveRDS.", _SOLVER, "inconclusive")

    designs = {
        standardize: scaled if standardize else hdi_design(predictors, False)
        for standardize in ((True, False) if saved.standardize is None else (saved.standardize,))
    }
    standardize, z, basis = next(iter(designs)), saved.Z, "lasso_proj was given the fit's Z, betahat and sigmahat."
    if z is None:
        implied = {key: _implied_lam_node(saved, design, residual) for key, design in designs.items()}
        standardize = min(implied, key=lambda key: implied[key][1])
        lam_node = implied[standardize][0]
        z = lasso_proj(
            X, y, standardize, betainit=np.zeros(len(saved.params)), sigma=1.0, lam_node=lam_node, **running
        ).Z
        basis = (
            f"The fit holds neither its folds nor Z. To avoid fold noise, its nodewise lambda ({lam_node:.5g}) "
            "was inferred from its estimates, and its betahat was used."
        )
    betainit = saved.lasso_params.to_numpy(copy=True)
    betainit[scaled.kept] *= designs[standardize].scale
    # A table may not say how the errors were made, so each way that hdi has is tried.
    freedom = (scaled.n - np.count_nonzero(betainit) - 1, scaled.n - np.count_nonzero(betainit), scaled.n)
    sigmas = [saved.sigma] if saved.sigma else [float(np.sqrt(residual @ residual / max(df, 1))) for df in freedom]
    robust = arguments.get("robust", False) if saved.arguments is not None else None
    # Scores that the user handed to hdi are not ours to find again.
    failure = "inconclusive" if saved.Z is None and "Z" in arguments else "not reproduced"
    tolerance = _SOLVER if saved.Z is None else _EXACT
    attempts = []
    for sigma, way in product(sigmas, (False, True) if robust is None else (bool(robust),)):
        ours = lasso_proj(X, y, standardize, betainit=betainit, sigma=sigma, Z=z, robust=way)
        attempts.append(_judge(ours, saved, basis, tolerance, failure))
    return min(attempts, key=lambda attempt: attempt.gaps[1])
