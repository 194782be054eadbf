"""Codings of a categorical column other than dummies that compare with its first level."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.errors import BSDBWarning, InputError, warn
from bsdb_glmnet.phrasing import listed, quoted

Contrasts = tuple[Floats, list[str]]  # a row for each level, and the suffix that names each column


class Coding(Protocol):
    def contrasts(self, name: object, levels: list[str]) -> Contrasts | None:
        """For the levels that the fitted rows have. None means the usual dummies."""


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


@dataclass(frozen=True)
class RuleCoding:
    """One of formulaic's contrasts, which suit any number of levels, with the suffixes that R gives them."""

    rule: Any

    @classmethod
    def named(cls, name: str) -> "RuleCoding":
        """From a name of R's, such as "contr.sum"."""
        from formulaic.transforms import ContrastsRegistry

        return cls(getattr(ContrastsRegistry, name.removeprefix("contr."))())

    def contrasts(self, name: object, levels: list[str]) -> Contrasts:
        from formulaic.transforms.contrasts import HelmertContrasts, SumContrasts

        try:
            coded = self.rule.get_coding_matrix(levels)
        except ValueError as error:
            raise InputError(
                f"The coding of {quoted(name)} does not fit the levels that its rows have: {listed(levels)}. "
                "Choose its reference level, or give its weights, among those."
            ) from error
        by_number = isinstance(self.rule, HelmertContrasts | SumContrasts)
        return coded.to_numpy(dtype=float), numbered(coded.shape[1]) if by_number else list(map(str, coded.columns))


@dataclass(frozen=True)
class MatrixCoding:
    """Contrasts for exactly these `levels`. As in lm, `fallback` stands in if no row has one of them."""

    levels: list[str]
    matrix: Floats
    suffixes: list[str]
    fallback: Coding | None = None

    def contrasts(self, name: object, levels: list[str]) -> Contrasts | None:
        if not np.isfinite(self.matrix).all():
            raise InputError(f"The contrasts of {quoted(name)} have missing or infinite weights. Give finite ones.")
        if sorted(levels) == sorted(self.levels):
            return self.matrix[[self.levels.index(level) for level in levels]], self.suffixes
        warn(
            f"The contrasts given for {quoted(name)} are not used, because no fitted row has the level "
            f"{listed(level for level in self.levels if level not in levels)}. "
            "Give contrasts for the other levels, or it keeps the default coding.",
            BSDBWarning,
        )
        return self.fallback.contrasts(name, levels) if self.fallback else None


def reference_row(matrix: Floats) -> int | None:
    """The level with which the others compare, if the columns are the dummies of all the others."""
    totals = matrix.sum(axis=1)
    dummies = np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=0) == 1).all() and totals.max() == 1
    return int(totals.argmin()) if dummies and (totals == 0).sum() == 1 else None
