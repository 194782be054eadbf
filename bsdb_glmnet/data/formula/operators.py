"""R's operators, on columns and on single values."""

import operator
from collections.abc import Callable, Set
from typing import Any

import numpy as np
import pandas as pd

_NUMBERS = ("integer", "floating", "mixed-integer-float", "boolean")


def level_name(level: object) -> str:
    """A value as R writes it in text."""
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    if not isinstance(level, float):
        return str(level)
    text = f"{level + 0:.15g}"
    return f"{level:.0f}" if level.is_integer() and float(text) != level else text  # long ids stay apart


def holds(values: Any) -> str:
    """pandas' word for the values' kind, such as "string" or "boolean"; for a category, that of its levels."""
    labels = getattr(getattr(values, "dtype", None), "categories", values)
    return pd.api.types.infer_dtype(labels if np.ndim(labels) else [labels])


def as_text(values: Any) -> Any:
    if np.ndim(values) == 0:
        return values if pd.isna(values) else level_name(values)
    return pd.Series(values).astype(object).map(level_name, na_action="ignore")


def _alike(left: Any, right: Any) -> tuple[Any, Any]:
    """Beside text a number is text, so that "2" equals 2."""
    kinds = {holds(left), holds(right)}
    return (as_text(left), as_text(right)) if "string" in kinds and not kinds.isdisjoint(_NUMBERS) else (left, right)


def as_number(values: Any) -> Any:
    """In arithmetic True is 1. NumPy would take the sum of two truths for their "or"."""
    if isinstance(values, pd.Series | np.ndarray) and values.dtype.kind == "b":
        return values.to_numpy(float, na_value=np.nan) if isinstance(values, pd.Series) else values.astype(float)
    return int(values) if isinstance(values, bool | np.bool_) else values


def as_multiplicand(values: Any) -> Any:
    """Python would repeat text, and make "11" of "1" * 2."""
    if np.ndim(values) and holds(values) == "string":
        raise TypeError("text cannot be multiplied. Convert the column to numbers")
    return as_number(values)


def truth(values: Any) -> pd.Series:
    """True, false or missing. Any number but zero is true."""
    if holds(values) == "string":
        raise TypeError('text is neither true nor false. Compare it with a level, as in g == "yes"')
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
    return pd.Series(numbers != 0, dtype="boolean").mask(np.isnan(numbers))


def plain_truth(values: pd.Series) -> pd.Series:
    """In NumPy's type if none is missing, which the user's code can take."""
    return values if values.hasnans else values.astype(bool)


def _logical(operation: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        if isinstance(operands[0], Set):  # Python's own, as in g.isin(early | late)
            return operation(*operands)
        truths = [truth(each) if np.ndim(each) else truth([each]).array for each in operands]
        length = max(map(len, truths))
        result = pd.Series(operation(*(each if len(each) == length else each[0] for each in truths)))
        if not any(map(np.ndim, operands)):
            return np.nan if result.hasnans else bool(result[0])
        return plain_truth(result)

    return apply


def compared(name: str, left: Any, right: Any) -> Any:
    """A comparison with a missing value is missing. NumPy would call it false."""
    if name in ("eq", "ne"):
        left, right = _alike(left, right)
    result, unknown = getattr(operator, name)(left, right), np.asarray(pd.isna(left) | pd.isna(right))
    if np.ndim(result) != 1 or not unknown.any():
        return result
    return pd.Series(result).astype("boolean").mask(np.broadcast_to(unknown, len(result)))


def _among(values: Any, choices: Any) -> pd.Series:
    values, choices = _alike(as_number(values) if holds(choices) != "string" else values, pd.Series(choices))
    return pd.Series(values).isin(as_number(choices)).astype(bool)


def _sequence(first: Any, last: Any) -> Any:
    if np.ndim(first) or np.ndim(last):
        raise TypeError("in code, : makes a sequence from two numbers. To cross two columns, use interaction(a, b)")
    return first + np.sign(last - first) * np.arange(int(abs(last - first) + 1e-10) + 1.0)  # R's slack for rounding


OPERATORS: dict[str, Callable[..., Any]] = {
    "|": _logical(operator.or_),
    "&": _logical(operator.and_),
    "!": _logical(operator.invert),
    "%%": lambda left, right: np.mod(as_number(left), as_number(right)),
    "%/%": lambda left, right: np.floor_divide(as_number(left), as_number(right)),
    "%in%": _among,
    ":": _sequence,
}
