"""The places of a genotype file's markers, beside their rows in a result."""

import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import counted, listed

ABOUT = ["chromosome", "position", "allele"]


def mapped(table: pd.DataFrame, markers: pd.DataFrame | None, key: str = "term") -> pd.DataFrame:
    """With the `chromosome`, `position` and `allele` of each `key`, which are missing if it is no marker."""
    if markers is None:
        return table
    own = markers.reindex(pd.Index(table[key], dtype=object)).set_axis(table.index)
    is_whole = bool((markers["position"].dropna() % 1 == 0).all())
    kinds = {"chromosome": object, "position": "Int64" if is_whole else "Float64", "allele": object}
    return table.join(own.astype(kinds))


def with_stretches(groups: pd.DataFrame, markers: pd.DataFrame | None) -> pd.DataFrame:
    """With each lead's place, its group's stretch of that chromosome, and how many members lie `elsewhere`."""
    if markers is None:
        return groups
    groups, spans = mapped(groups, markers, "lead"), []
    for chromosome, names in zip(groups["chromosome"], groups["columns"], strict=True):
        members = markers.reindex(pd.Index(names, dtype=object))
        near = members["position"][members["chromosome"].isin([chromosome]) & members["chromosome"].notna()]
        spans.append((near.min(), near.max(), len(names) - len(near)))
    return groups.join(pd.DataFrame(spans, groups.index, ["start", "end", "elsewhere"], dtype=object).convert_dtypes())


def as_text(places: pd.DataFrame) -> pd.DataFrame:
    return places.astype("string").fillna("")


def require_same_alleles(fitted: pd.DataFrame | None, new: pd.DataFrame | None) -> None:
    """PLINK counts the rarer allele, which can differ between two files of one study."""
    if fitted is not None and new is not None:
        theirs = new["allele"].reindex(fitted.index)
        if len(other := fitted.index[theirs.notna() & (theirs != fitted["allele"])]):
            raise InputError(
                f"The new genotypes count another allele than the fitted ones in {counted(len(other), 'marker')}: "
                f"{listed(other, 3)}. Write both files with the same alleles, as plink2's --alt1-allele does."
            )
