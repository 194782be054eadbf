"""What R may ask about hdi's methods."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from bsdb_glmnet.r_bridge.fits import fit_for_r

import bsdb_glmnet
from bsdb_glmnet import checks
from bsdb_glmnet.hdi.boot_lasso_proj import Draws, bootstrap
from bsdb_glmnet.hdi.crosscheck.compare import compare_sides
from bsdb_glmnet.hdi.crosscheck.read import from_fields
from bsdb_glmnet.hdi.crosscheck.sides import Side, side_of
from bsdb_glmnet.hdi.fitting.refits import FoldQueue
from bsdb_glmnet.hdi.fitting.selection import Data, select
from bsdb_glmnet.hdi.lasso_proj import project
from bsdb_glmnet.hdi.multi_split import Split, aggregate, checked_gamma, testable
from bsdb_glmnet.hdi.request import Request
from bsdb_glmnet.hdi.result import LassoProjResult
from bsdb_glmnet.hdi.ridge_proj import ridge_fit
from bsdb_glmnet.hdi.stability import frequencies, model_size
from bsdb_glmnet.hdi.testing.clusters import descend
from bsdb_glmnet.hdi.testing.groups import GroupTests
from bsdb_glmnet.parallel import Runner


def _hdi_parts(fit: LassoProjResult) -> dict[str, Any]:
    by_term = {
        "pval": fit.pvalues, "pval.corr": fit.to_frame()["p_adjusted"], "sds": fit.sds, "bhat": fit.params,
        "se": fit.bse, "betahat": fit.lasso_params,
    }  # fmt: skip
    return {"by_term": {name: part.to_numpy() for name, part in by_term.items()}, "Z": fit.Z.to_numpy()}


def _lasso_proj(X: Any, y: Any, N: float, **options: Any) -> dict[str, Any]:
    fit = LassoProjResult(project(X, y, Request(N=int(N), **options).checked()))
    return fit_for_r(fit) | {"hdi": _hdi_parts(fit) | {"columns": fit._columns.T}}


def _draws(drawn: dict[str, Any], wild: bool) -> Draws:
    """R's matrices have a draw to a column, and count from 1."""
    values, folds, centred, null = (
        None if drawn.get(name) is None else np.ascontiguousarray(drawn[name].T)
        for name in ("values", "folds", "centred", "null")
    )
    queue = FoldQueue(np.empty((0, 0), np.int64) if folds is None else folds - 1)
    return Draws(values if wild or values is None else values - 1, queue, None if centred is None else (centred, null))


def _boot_lasso_proj(
    X: Any, y: Any, B: float, shortcut: bool, wild: bool, drawn: dict[str, Any] | None, **options: Any
) -> dict[str, Any]:
    draws = None if drawn is None else _draws(drawn, wild)
    fit = bootstrap(X, y, Request(**options), int(B), shortcut, wild, draws)
    null = fit.bootdist_null
    return _hdi_parts(fit) | {
        "terms": tuple(fit.params.index), "sigmahat": fit.sigma, "lambda": fit.lam,
        "folds_used": draws.folds.used if draws else 0, "cboot.dist": fit.bootdist.to_numpy(),
        "cboot.dist.underH0c": None if null is None else null.to_numpy(),
    }  # fmt: skip


def _ridge_proj(X: Any, y: Any, N: float, lam_ridge: float, **options: Any) -> dict[str, Any]:
    fit = ridge_fit(X, y, Request(N=int(N), **options).checked(), lam_ridge)
    by_term = {
        "pval": fit.pvalues, "pval.corr": fit.pvalues_adjusted, "sds": fit.sds, "bhat": fit.params, "se": fit.bse,
        "delta": fit.delta, "betahat": fit.lasso_params,
    }  # fmt: skip
    return fit._parts | {
        "by_term": {name: np.asarray(part) for name, part in by_term.items()}, "terms": tuple(fit.params.index),
        "sigmahat": fit.sigma, "Z": fit._groups.z.T, "columns": fit._columns.T, "seed": fit.seed,
    }  # fmt: skip


def _subsample_data(X: Any, y: Any, family: str, fraction: float, bound: dict[str, Any] | None) -> dict[str, Any]:
    """The numbers that R draws its subsamples from. `bound` holds stability's EV and threshold."""
    data = Data.checked(X, y, family, bound is None)
    q = bound and model_size(len(data.terms), bound["EV"][0], bound["threshold"][0])
    return {
        "x": data.columns.T, "y": data.y, "terms": tuple(data.terms), "aliased": data.aliased, "q": q,
        "size": data.rows_in(fraction, 1 if bound else 3),
    }  # fmt: skip


def _data(data: dict[str, Any], family: str) -> Data:
    return Data(np.ascontiguousarray(data["x"].T), data["y"], family, pd.Index(data["terms"]), data["aliased"])


def _select(data: dict[str, Any], family: str, draws: list[Any], q: int | None, n_jobs: Any, progress: Any) -> Any:
    jobs = [(draw["rows"] - 1, None if q else draw["folds"] - 1) for draw in draws]
    runner = Runner(checks.job_count(n_jobs), checks.progress_mode(progress))
    return [chosen + 1 for chosen in select(_data(data, family), jobs, q, None, runner)]


def _multi_split(
    data: dict[str, Any], family: str, splits: list[Any], gamma: Any, level: float | None, by_medians: bool
) -> dict[str, Any]:
    own = [Split(each["rows"] - 1, each["chosen"] - 1, each.get("pvalues"), each.get("limits")) for each in splits]
    fit = aggregate(_data(data, family), own, checked_gamma(gamma, len(own)), level, 0, by_medians)
    parts = {"pval.corr": fit.pvalues_adjusted, "lci": fit.lci, "uci": fit.uci, "gamma.min": fit.gamma_min}
    return {name: np.asarray(part) for name, part in parts.items() if part is not None} | {
        "used": fit.params.index.get_indexer(fit.split_pvalues.columns) + 1,
        "pvalues": fit.split_pvalues.to_numpy(), "models": fit.split_models.to_numpy(),
    }  # fmt: skip


def _group_tests(stored: dict[str, Any]) -> GroupTests:
    z = np.ascontiguousarray(stored["Z"].T)
    return GroupTests(
        np.asarray(stored["statistic"]), z, int(stored["seed"][0]), int(stored["N"][0]), stored.get("delta")
    )


def _hdi_groups(stored: dict[str, Any], groups: list[Any]) -> Any:
    tests = _group_tests(stored)
    return np.array([tests.p_value(members - 1, False) for members in groups])


def _hdi_clusters(stored: dict[str, Any], merge: Any, alpha: float, conservative: bool) -> dict[str, Any]:
    """`merge` is hclust's, with the columns as negative numbers."""
    tests, p, conservative = _group_tests(stored), len(merge) + 1, checks.flag("conservative", conservative)
    merges = np.where(merge < 0, -merge - 1, merge + p - 1).astype(np.int64)
    found = descend(merges, lambda members: tests.p_value(members, conservative), alpha, list(range(1, p + 1)))
    left, right = (np.where(child < 0, -1.0, child + 1.0) for child in (found.left_child, found.right_child))
    clusters = [np.array(cluster) for cluster in found.clusters]
    return {"clusters": clusters, "pval": found.pvalues, "leftChild": left, "rightChild": right}


def _read_hdi(source: Any) -> dict[str, Any]:
    fit = from_fields(source, "The object") if isinstance(source, dict) else bsdb_glmnet.read_hdi(source)
    others = {
        "method": fit.method, "family": fit.family, "delta": fit.delta, "lci": fit.lci, "uci": fit.uci,
        "ci.level": fit.ci_level, "cboot.dist": None if fit.bootdist is None else fit.bootdist.to_numpy(),
        "freq": fit.freq, "threshold": fit.threshold, "EV": fit.EV,
    }  # fmt: skip
    return {
        "bhat": fit.params, "se": fit.bse, "pval": fit.pvalues, "pval.corr": fit.pvalues_adjusted,
        "betahat": fit.lasso_params, "sigmahat": fit.sigma, "sds": fit.sds, "standardize": fit.standardize,
        "Z": None if fit.Z is None else fit.Z.to_numpy(),
    } | {name: part for name, part in others.items() if part is not None}  # fmt: skip


def _side(fields: dict[str, Any], name: str) -> Side:
    """Our own fits also bring a `label`, a `tuning` and their `df`."""
    ours: dict[str, Any] = {key: str(fields[key][0]) for key in ("label", "tuning") if fields.get(key) is not None}
    return replace(side_of(from_fields(fields, name), name), **ours, df=fields.get("df"))


def _compare(first: dict[str, Any], second: dict[str, Any], **options: Any) -> dict[str, Any]:
    result = compare_sides(_side(first, "a"), _side(second, "b"), **options)
    names = {name: tuple(getattr(result, name)) for name in ("labels", "disagreements", "unmatched")}
    a, b, quantity = result._plotted()
    plotted = {"a": a.to_numpy(), "b": b.to_numpy(), "quantity": quantity}
    return {"table": result.table.reset_index(), **names, "text": str(result), "plotted": plotted}


HDI_OPERATIONS: dict[str, Callable[..., Any]] = {
    "lasso_proj": _lasso_proj,
    "boot_lasso_proj": _boot_lasso_proj,
    "ridge_proj": _ridge_proj,
    "subsample_data": _subsample_data,
    "select": _select,
    "testable": lambda sizes, rows, repeat_max: np.array(testable(np.ravel(sizes).tolist(), rows, repeat_max)),
    "multi_split": _multi_split,
    "frequencies": lambda models, p, q: frequencies([chosen - 1 for chosen in models], p, q),
    "hdi_groups": _hdi_groups,
    "hdi_clusters": _hdi_clusters,
    "read_hdi": _read_hdi,
    "compare": _compare,
}
