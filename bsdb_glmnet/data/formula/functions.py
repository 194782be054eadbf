"""The functions that a formula may call, besides the user's own."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from bsdb_glmnet.data.formula import bases, factors
from bsdb_glmnet.data.formula.contrasts import CONTR, with_contrasts
from bsdb_glmnet.data.formula.operators import as_number, as_text, holds, level_name, plain_truth, truth


def _of_one(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """NumPy would write its result into a second argument, and work on truth values in half precision."""

    def apply(*values: Any) -> Any:
        if len(values) != 1:
            raise TypeError(f"{function.__name__} takes one argument")
        return function(as_number(values[0]))

    return apply


def _of_all(function: Callable[..., Any], skipping_gaps: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*values: Any, na_rm: bool = False) -> Any:
        return reduce(skipping_gaps if na_rm else function, map(as_number, values))

    return apply


def combine(*items: Any) -> Any:
    """An array, since Python would repeat a list that is multiplied. Beside text, a number is text."""
    flat = [each for item in items for each in (item if np.ndim(item) else [item])]
    if any(isinstance(each, str) for each in flat):
        return np.array([each if pd.isna(each) else level_name(each) for each in flat], dtype=object)
    return np.array(flat)


def ifelse(condition: Any, yes: Any, no: Any) -> pd.Series:
    chosen, kinds = truth(condition), {holds(each) for each in (yes, no) if np.ndim(each) or not pd.isna(each)}
    sides = [as_text(each) if "string" in kinds else as_number(each) for each in (yes, no)]
    if "string" in kinds:  # NumPy would make the text "nan" of a gap
        sides = [np.asarray(each, dtype=object) for each in sides]
    values = pd.Series(np.where(chosen.to_numpy(bool, na_value=False), *sides)).mask(chosen.isna())
    return plain_truth(truth(values)) if kinds == {"boolean"} else values


def log(values: Any, base: Any = np.e) -> Any:
    return np.log(as_number(values)) / np.log(base)


def rounded(values: Any, digits: int = 0, *, decimals: int = 0) -> Any:
    """To the nearer of the two candidates as they are stored, like R. NumPy's shortcut takes 0.15 to 0.2."""
    numbers, shift = as_number(values), 10.0 ** (digits or decimals)
    steps = np.floor(numbers * shift)
    below, above = numbers - steps / shift, (steps + 1) / shift - numbers
    return (steps + ((above < below) | ((above == below) & (below > 0) & (steps % 2 == 1)))) / shift


_FROM_FORMULAIC = ("np", "I", "cr", "cc", "Treatment", "Sum", "Helmert", "Poly", "Diff")
_FROM_NUMPY = ("abs", "sqrt", "exp", "expm1", "log2", "log10", "log1p", "sin", "cos", "tan", "floor")
# The caller's own function of such a name comes first, as after `from pandas import cut`.
YIELDING = {"ns": bases.ns, "cut": factors.cut, "paste": factors.paste, "interaction": factors.interaction}
FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in _FROM_FORMULAIC},
    **{name: _of_one(getattr(np, name)) for name in _FROM_NUMPY},
    **{"log": log, "round": rounded, "pmin": _of_all(np.minimum, np.fmin), "pmax": _of_all(np.maximum, np.fmax)},
    **{"factor": factors.factor, "as.factor": factors.as_factor, "relevel": factors.relevel},
    **{"scale": bases.scale, "center": bases.center, "poly": bases.poly, "bs": bases.bs},
    **{"C": with_contrasts, "contr": CONTR, "c": combine, "ifelse": ifelse, "is.na": pd.isna},
    **{"TRUE": True, "FALSE": False, "NA": np.nan, "Inf": np.inf, "pi": np.pi},
    **YIELDING,
}
