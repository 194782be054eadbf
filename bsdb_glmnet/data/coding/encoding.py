"""How a fit's terms follow from a table's columns. It is settled on the fitted rows, and serves any others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats, Ints


@dataclass(frozen=True)
class Part:
    """One variable of a term: numeric `columns` as they are, or a categorical one.

    That gives a dummy for each of the levels `indicated`, or else the row of `contrasts` for its level.
    """

    columns: range
    indicated: Ints | None = None
    contrasts: Floats | None = None

    def of(self, values: Floats) -> Floats:
        own = values[self.columns.start : self.columns.stop]
        if self.indicated is not None:
            return (own == self.indicated[:, None]).astype(float)
        return own if self.contrasts is None else self.contrasts[own[0].astype(int)].T


def _products(first: Floats, second: Floats) -> Floats:
    """Every row of one times every row of the other. As in R, the first varies fastest."""
    return (second[:, None] * first).reshape(len(first) * len(second), first.shape[1])


@dataclass(frozen=True)
class Block:
    """The `terms` that are the products of some parts, or only those products whose places are `kept`."""

    terms: range
    parts: tuple[Part, ...]
    kept: Ints | None = None

    def of(self, values: Floats) -> Floats:
        products = reduce(_products, (part.of(values) for part in self.parts))
        return products if self.kept is None else products[self.kept]


@dataclass(frozen=True)
class Encoding:
    """`levels[column]` has the code of each level that the fitted rows have. `evaluate` is a formula's."""

    columns: pd.Index
    blocks: list[Block]
    levels: dict[int, dict[str, int]] = field(default_factory=dict)
    evaluate: Callable[[Any], pd.DataFrame] | None = None

    @classmethod
    def plain(cls, columns: pd.Index) -> "Encoding":
        everything = range(len(columns))
        return cls(columns, [Block(everything, (Part(everything),))])

    def combine(self, values: Floats, coef: Floats) -> Floats:
        """The terms times `coef`, for a table's complete `values`."""
        total = np.zeros(values.shape[1])
        for block in self.blocks:
            own = coef[block.terms.start : block.terms.stop]
            if (used := np.flatnonzero(own)).size:
                total += own[used] @ block.of(values)[used]
        return total
