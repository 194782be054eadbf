"""A fit that hdi's lasso.proj made, read from a file or from R."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.data.table import require_unique
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import listed, quoted


@dataclass(frozen=True, repr=False)
class HdiFit:
    """What hdi reported, by term. A part that the source does not hold is None.

    Attributes:
        params: hdi's `bhat`.
        bse: `se`.
        pvalues: `pval`.
        pvalues_adjusted: `pval.corr`.
        lasso_params: `betahat`, on the user's scale.
        sigma: `sigmahat`.
        sds: What each column was divided by.
        Z: The scores, if the fit was made with `return.Z = TRUE`.
        standardize: As in hdi.
        arguments: The call's arguments that were constants; those that were variables are None.
        named: Whether hdi had names for the columns. If not, they are x1, x2, ...
    """

    params: pd.Series
    bse: pd.Series
    pvalues: pd.Series
    pvalues_adjusted: pd.Series | None = None
    lasso_params: pd.Series | None = None
    sigma: float | None = None
    sds: pd.Series | None = None
    Z: pd.DataFrame | None = None
    standardize: bool | None = None
    arguments: dict[str, Any] | None = None
    named: bool = True

    def __repr__(self) -> str:
        return f"<hdi fit of {len(self.params):,} terms, {'without' if self.Z is None else 'with'} Z>"


def from_fields(fields: dict[str, Any], source: str) -> HdiFit:
    """From hdi's own field names, and `term`."""
    if absent := [name for name in ("bhat", "se", "pval") if fields.get(name) is None]:
        raise InputError(f"{source} is not a lasso.proj fit: it has no {listed(absent)}.")
    for name, supported in (("family", "gaussian"), ("method", "lasso.proj")):
        if (found := np.ravel(fields.get(name, supported))[0]) != supported:
            raise InputError(f"{source} has {name} {quoted(found)}, and only {quoted(supported)} is supported.")
    named = fields.get("term") is not None
    terms = pd.Index(fields["term"] if named else [f"x{i + 1}" for i in range(len(fields["bhat"]))], name="term")
    require_unique(terms, source)

    def series(name: str) -> Any:
        if fields.get(name) is None:
            return None
        try:
            return pd.Series(np.asarray(fields[name], dtype=float).ravel(), terms, name=name)
        except ValueError as error:
            raise InputError(f"{quoted(name)} in {source} must hold one number for each term.") from error

    def scalar(name: str, kind: type) -> Any:
        return None if fields.get(name) is None else kind(np.ravel(fields[name])[0])

    arguments = fields.get("arguments")
    if isinstance(arguments, dict):
        arguments = {name: None if value is None else np.ravel(value).tolist()[0] for name, value in arguments.items()}
    return HdiFit(
        params=series("bhat"),
        bse=series("se"),
        pvalues=series("pval"),
        pvalues_adjusted=series("pval.corr"),
        lasso_params=series("betahat"),
        sigma=scalar("sigmahat", float),
        sds=series("sds"),
        Z=None if fields.get("Z") is None else pd.DataFrame(np.asarray(fields["Z"]), columns=terms),
        standardize=scalar("standardize", bool),
        arguments=arguments if isinstance(arguments, dict) else None,
        named=named,
    )


def _csv_fields(path: Path) -> dict[str, Any]:
    from bsdb_glmnet.files.grid import frame_from_grid
    from bsdb_glmnet.files.numbers import convert_numbers
    from bsdb_glmnet.files.text import text_grid

    grid = text_grid(path.read_bytes(), str(path))
    cells = frame_from_grid(grid, str(path))
    fields: dict[str, Any] = dict(convert_numbers(cells, None, (), grid.separator).items())
    names = cells.get("term", cells.get(""))
    unnamed = names is None or names.tolist() == [str(i + 1) for i in range(len(cells))]
    fields["term"] = None if unnamed else names.tolist()
    return fields


def read_hdi(source: Any) -> HdiFit:
    """Read a fit of hdi's `lasso.proj`.

    `source` is a file from `saveRDS` (which needs R), an rpy2 object, or a CSV file with the columns
    `term` (or row names), `bhat`, `se` and `pval`, and if you have them `pval.corr`, `betahat` and `sigmahat`.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not path.is_file():
            raise InputError(f"There is no file {quoted(str(path))}. Check the path.")
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            return from_fields(_csv_fields(path), str(path))
        from bsdb_glmnet.r_bridge.process import read_with_r

        return from_fields(read_with_r("hdi", path), str(path))
    if type(source).__module__.startswith("rpy2"):
        from bsdb_glmnet.r_bridge.embedded import hdi_fields

        return from_fields(hdi_fields(source), "The R object")
    raise InputTypeError(f"read_hdi takes a path or an rpy2 object, not {type(source).__name__}.")
