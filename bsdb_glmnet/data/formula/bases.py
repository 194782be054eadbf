"""R's `scale`, polynomials and splines. Each settles its `_state` on the fitted data, and keeps it for new rows."""

from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy.interpolate import BSpline

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.formula.operators import as_number
from bsdb_glmnet.errors import BSDBWarning, warn
from bsdb_glmnet.phrasing import listed

_CUBIC = 3


def _numbers(values: Any) -> Floats:
    """A copy in which what is not finite is missing, and so spoils no other row."""
    numbers = np.array(as_number(values), dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _whole(value: Any, name: str, least: int) -> int:
    if np.ndim(value) or value != int(value) or value < least:
        raise ValueError(f"{name} must be one whole number, at least {least}")
    return int(value)


@stateful_transform
def scale(values: Any, center: Any = True, scale: Any = True, _state: Any = None) -> Floats:
    numbers = _numbers(values)
    if not _state:
        if max(np.size(center), np.size(scale)) > numbers[0].size:
            raise ValueError("center and scale must each be TRUE, FALSE or one number")
        if isinstance(center, bool | np.bool_):
            center = np.nanmean(numbers, axis=0) if center else 0
        if isinstance(scale, bool | np.bool_):
            squares, counts = np.nansum((numbers - center) ** 2, axis=0), np.isfinite(numbers).sum(axis=0)
            scale = np.sqrt(squares / (counts - 1)) if scale else 1
        _state.update(center=center, scale=scale)
    return (numbers - _state["center"]) / _state["scale"]


@stateful_transform
def center(values: Any, _state: Any = None) -> Any:
    return scale(values, scale=False, _state=_state)


@stateful_transform
def poly(values: Any, degree: Any = 1, raw: bool = False, _state: Any = None) -> Any:
    numbers, degree = _numbers(values), _whole(degree, "poly takes one variable, and its degree", 1)
    if not (raw or _state) and degree >= (distinct := len(np.unique(numbers[~np.isnan(numbers)]))):
        raise ValueError(f"the degree must be less than the number of distinct values, {distinct}")
    return TRANSFORMS["poly"](numbers, degree, raw, _state=_state)


def _knots(numbers: Floats, df: Any, least_df: int, knots: Any, boundary: Any) -> Floats:
    """In order, with the boundary at both ends. Each degree of freedom beyond the least adds one at a quantile."""
    if df is not None and knots is not None:
        raise ValueError("give df or knots, and not both")
    if np.shape(boundary) != (2,):
        raise ValueError("Boundary.knots must be two numbers")
    low, high = sorted(boundary)
    if df is not None:
        shares = np.linspace(0, 1, _whole(df, "df", least_df) - least_df + 2)[1:-1]
        knots = np.quantile(numbers[(low <= numbers) & (numbers <= high)], shares)
    inner = np.sort(np.ravel([] if knots is None else knots).astype(float))
    if not (low < high and ((low < inner) & (inner < high)).all()):
        raise ValueError(
            f"the knots {listed(inner.tolist())} are not strictly between the boundaries, {low:g} and {high:g}. "
            "Give knots that are"
        )
    return np.r_[low, inner, high]


@stateful_transform
def bs(
    values: Any,
    df: Any = None,
    knots: Any = None,
    degree: int = _CUBIC,
    intercept: bool = False,
    Boundary_knots: Any = None,
    *,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "extend",
    _state: Any = None,
) -> Floats:
    """R's arguments, and then formulaic's."""
    numbers, intercept, degree = _numbers(values), bool(intercept or include_intercept), _whole(degree, "degree", 0)
    if not _state:
        low = np.nanmin(numbers) if lower_bound is None else lower_bound
        high = np.nanmax(numbers) if upper_bound is None else upper_bound
        boundary = (low, high) if Boundary_knots is None else Boundary_knots
        _state["knots"] = _knots(numbers, df, degree + intercept, knots, boundary)
    low, *inner, high = _state["knots"]
    if extrapolation == "extend" and ((numbers < low) | (numbers > high)).any():
        warn(
            f"Some values of bs() lie beyond its boundary knots, {low:g} and {high:g}, where its polynomials soon "
            "stray. Use ns(), which goes on in a straight line.",
            BSDBWarning,
        )
    columns = TRANSFORMS["bs"](numbers, None, inner, degree, intercept, low, high, extrapolation)
    return np.where(np.isnan(numbers)[:, None], np.nan, np.column_stack(list(columns.values())))


@stateful_transform
def ns(
    values: Any,
    df: Any = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = None,
    _state: Any = None,
) -> Floats:
    """The cubic splines without curvature at the boundary, and straight beyond it, in R's basis."""
    numbers = _numbers(values)
    if not _state:
        boundary = (np.nanmin(numbers), np.nanmax(numbers)) if Boundary_knots is None else Boundary_knots
        _state["knots"] = _knots(numbers, df, 1 + bool(intercept), knots, boundary)
    knots = np.pad(_state["knots"], _CUBIC, mode="edge")
    splines = BSpline(knots, np.eye(len(knots) - _CUBIC - 1)[:, 0 if intercept else 1 :], _CUBIC)
    natural = np.linalg.qr(splines(knots[[0, -1]], nu=2).T, mode="complete")[0][:, 2:]
    inside = np.clip(numbers, knots[0], knots[-1])
    return (splines(inside) + (numbers - inside)[:, None] * splines(inside, nu=1)) @ natural
