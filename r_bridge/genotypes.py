"""Genotypes for R, which keeps only the file's path and its choice of samples and markers."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import bsdb_glmnet
from bsdb_glmnet.errors import FileWarning, InputError
from bsdb_glmnet.phrasing import quoted

if TYPE_CHECKING:
    from bsdb_glmnet import Genotypes


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """The wire has no missing text or whole number, so an unknown chromosome or allele is empty."""
    text = {name: table[name].fillna("") for name in ("chromosome", "allele") if name in table}
    numbers = [name for name in ("position", "start", "end", "elsewhere") if name in table]
    return table.assign(**text, **{name: table[name].to_numpy(float, na_value=np.nan) for name in numbers})


def map_for_r(markers: pd.DataFrame | None) -> dict[str, Any] | None:
    return None if markers is None else {"names": tuple(markers.index), "table": plain(markers)}


def _stamp(path: str) -> str:
    """A .bed's companions count too."""
    files = [Path(path), *(Path(path).with_suffix(ending) for ending in (".bim", ".fam") if path.endswith(".bed"))]
    return " ".join(f"{each.stat().st_size}:{each.stat().st_mtime_ns}" for each in files if each.is_file())


def genotypes_for_r(path: str, **filters: Any) -> dict[str, Any]:
    stamp, whole = _stamp(path), bsdb_glmnet.read_genotypes(path)
    kept = whole.select(**filters).markers
    samples = whole.samples
    return {
        "path": str(Path(path).resolve()),
        "stamp": stamp,
        "names": tuple(whole.index),
        "samples": {name: column.to_numpy() if column.dtype.kind in "biuf" else tuple(column.astype(object).fillna(""))
                    for name, column in samples.items()},
        "markers": map_for_r(kept),
        "places": whole.markers.index.get_indexer(kept.index),
    }  # fmt: skip


@lru_cache(maxsize=1)
def _read_again(path: str, stamp: str, changed: int) -> "Genotypes":
    """The last two arguments make the cache forget a file that was touched."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FileWarning)  # the first reading gave them
        return bsdb_glmnet.read_genotypes(path)


def genotypes_from_r(given: dict[str, Any], covariates: pd.DataFrame) -> "Genotypes":
    """The places of the `samples` and `markers` count from 0."""
    path, stamp = given["path"][0], given["stamp"][0]
    if _stamp(path) != stamp:
        raise InputError(f"{quoted(path)} has changed or gone since it was read. Call read_genotypes() again.")
    whole = _read_again(path, stamp, Path(path).stat().st_ctime_ns)
    chosen = np.zeros(len(whole.markers), bool)
    chosen[given["markers"]] = True
    return whole._of_rows(given["samples"]).select(markers=chosen).join(covariates)
