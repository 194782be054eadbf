"""The functions that a formula may call, besides the user's own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, stateful_transform
from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts
from formulaic.utils.sentinels import UNSET

from bsdb_glmnet.data.coding.codings import Coding, MatrixCoding, RuleCoding, numbered
from bsdb_glmnet.phrasing import listed, quoted


@dataclass(frozen=True)
class WithContrasts:
    """What `C` returns."""

    values: pd.Categorical
    contrasts: Any

    def coding(self) -> Coding:
        rule, levels = self.contrasts, list(self.values.categories)
        rule = rule() if isinstance(rule, type) else rule
        if isinstance(rule, TreatmentContrasts) and rule.base is not UNSET:
            rule = replace(rule, base=_level_name(rule.base))
        if isinstance(rule, Contrasts) and not isinstance(rule, CustomContrasts):
            return RuleCoding(rule)
        given = rule if isinstance(rule, CustomContrasts) else CustomContrasts(rule)
        matrix = np.asarray(given.contrasts, dtype=float)
        if matrix.ndim != 2 or len(matrix) != len(levels):
            raise ValueError(f"each contrast needs one weight for each of the levels {listed(levels)}")
        return MatrixCoding(levels, matrix, list(map(str, given.contrast_names or numbered(matrix.shape[1]))))


def _level_name(level: object) -> str:
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    return f"{level + 0:.15g}" if isinstance(level, float) else str(level)


def factor(values: Any, levels: Any = None) -> pd.Categorical:
    category = pd.Categorical(values)
    category = category.rename_categories([_level_name(level) for level in category.categories])
    if levels is None:
        return category
    names = [_level_name(level) for level in levels]
    if others := [level for level in category.remove_unused_categories().categories if level not in names]:
        raise ValueError(f"the levels given lack {listed(others)}")
    return category.set_categories(names)


def with_contrasts(values: Any, contrasts: Any = None, *, levels: Any = None) -> Any:
    return factor(values, levels) if contrasts is None else WithContrasts(factor(values, levels), contrasts)


@stateful_transform
def relevel(values: Any, ref: Any, _state: Any = None) -> pd.Categorical:
    category, first = factor(values), _level_name(ref)
    if not _state and first not in category.categories:  # new data need not have it
        raise ValueError(f"{quoted(first)} is not among the levels {listed(category.categories)}")
    _state["fitted"] = True
    return category.set_categories([first, *(level for level in category.categories if level != first)])


@stateful_transform
def scale(values: Any, center: Any = True, scale: Any = True, _state: Any = None) -> Any:
    """formulaic's, but one missing value does not spoil the others."""
    scaled = np.array(values, dtype=float)
    known = np.isfinite(scaled)
    scaled[known] = TRANSFORMS["scale"](scaled[known], center=center, scale=scale, _state=_state)
    return scaled


@stateful_transform
def center(values: Any, _state: Any = None) -> Any:
    return scale(values, scale=False, _state=_state)


def as_number(values: Any) -> Any:
    """In arithmetic True is 1, as in R. NumPy would take the sum of two truths for their "or"."""
    if isinstance(values, pd.Series | np.ndarray) and values.dtype.kind == "b":
        return values.to_numpy(float, na_value=np.nan) if isinstance(values, pd.Series) else values.astype(float)
    return values


def compared(comparison: Any, left: Any, right: Any) -> Any:
    """A comparison with a missing value is missing, as in R. NumPy would call it false."""
    result, unknown = comparison(left, right), np.asarray(pd.isna(left) | pd.isna(right))
    if np.ndim(result) != 1 or not unknown.any():
        return result
    return pd.Series(result).astype("boolean").mask(np.broadcast_to(unknown, len(result)))


def ifelse(condition: Any, yes: Any, no: Any) -> pd.Series:
    truth = pd.Series(condition).astype("boolean")
    return pd.Series(np.where(truth.to_numpy(bool, na_value=False), yes, no)).mask(truth.isna())


def log(values: Any, base: Any = np.e) -> Any:
    return np.log(values) / np.log(base)


_FROM_FORMULAIC = ("np", "I", "poly", "bs", "cr", "cc", "contr", "Treatment", "Sum", "Helmert", "Poly", "Diff")
_FROM_NUMPY = ("abs", "sqrt", "exp", "expm1", "log2", "log10", "log1p", "sin", "cos", "tan", "floor", "round", "pi")
FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in _FROM_FORMULAIC},
    **{name: getattr(np, name) for name in _FROM_NUMPY},
    **{"C": with_contrasts, "factor": factor, "as.factor": factor, "relevel": relevel, "c": lambda *items: list(items)},
    **{"scale": scale, "center": center, "log": log, "ifelse": ifelse, "pmin": np.minimum, "pmax": np.maximum},
    **{"is.na": pd.isna, "TRUE": True, "FALSE": False},
}
