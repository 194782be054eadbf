"""How a fit's terms follow from a table's columns. It is settled on the fitted rows, and serves any others."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Floats, Ints, chunks
from bsdb_glmnet.data.tables.cells import Cells, Numbers, as_cells


@dataclass(frozen=True)
class Part:
    """One variable of a term: numeric `columns` as they are, or a categorical one.

    That gives a dummy for each of the levels `indicated`, or else the row of `contrasts` for its level.
    """

    columns: range
    indicated: Ints | None = None
    contrasts: Floats | None = None

    @property
    def width(self) -> int:
        if self.indicated is not None:
            return len(self.indicated)
        return len(self.columns) if self.contrasts is None else self.contrasts.shape[1]

    def of(self, values: Numbers) -> Floats:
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

    @property
    def run(self) -> range | None:
        """The columns, if the terms are just some numeric columns as they are."""
        part, *others = self.parts
        return None if others or part.indicated is not None or part.contrasts is not None else part.columns

    def multiplied(self, factors: Iterable[Floats]) -> Floats:
        """The terms, given the values of each part."""
        products = reduce(_products, factors)
        return products if self.kept is None else products[self.kept]

    def of(self, values: Numbers, chosen: slice | Ints) -> Floats:
        """The `chosen` terms. A run may be most of a huge table, so its other columns are not read."""
        if (run := self.run) is None:
            return self.multiplied(part.of(values) for part in self.parts)[chosen]
        if isinstance(chosen, slice):
            return values[run[chosen].start : run[chosen].stop]
        return values[run.start + chosen]


def _read(cells: Cells, sources: Ints, ranks: Ints, others: Floats, terms: slice | Ints) -> Floats:
    own = sources[terms]
    if len(own) and own[0] >= 0 and (np.diff(own) == 1).all():
        return cells.read(slice(own[0], own[-1] + 1))
    values = np.empty((len(own), cells.shape[1]))
    values[own >= 0], values[own < 0] = cells.read(own[own >= 0]), others[ranks[terms][own < 0]]
    return values


@dataclass(frozen=True)
class Filling:
    """For each column: the mean that fills its gaps (NaN if it is categorical), and their number among the `rows`."""

    means: Floats
    gaps: Ints
    rows: int

    @property
    def count(self) -> int:
        return int(self.gaps.sum())


@dataclass(frozen=True)
class Encoding:
    """`levels[column]` has the code of each level that the fitted rows have. `evaluate` is a formula's.

    `filling` is None unless gaps are to be filled.
    """

    columns: pd.Index
    blocks: list[Block]
    levels: dict[int, dict[str, int]] = field(default_factory=dict)
    evaluate: Callable[[Any], pd.DataFrame] | None = None
    filling: Filling | None = None

    @classmethod
    def plain(cls, columns: pd.Index) -> "Encoding":
        everything = range(len(columns))
        return cls(columns, [Block(everything, (Part(everything),))])

    @property
    def cells_filled(self) -> int:
        return self.filling.count if self.filling else 0

    def pieces(self, values: Numbers, but_last: int = 0) -> Iterator[Floats]:
        """The terms in their order, a few at a time, for a table's complete `values`. Those left out must be a run."""
        for block in self.blocks:
            count = len(block.terms) - but_last * (block is self.blocks[-1])
            for some in chunks(count, values.shape[1]) if block.run else [slice(None)]:
                yield block.of(values, some)

    def terms_of(self, values: Numbers) -> Floats:
        """The same as one new array."""
        terms, start = np.empty((self.blocks[-1].terms.stop, values.shape[1])), 0
        for piece in self.pieces(values):
            terms[start : (start := start + len(piece))] = piece
        return terms

    def reader(self, cells: Cells) -> Callable[[slice | Ints], Floats]:
        """For any terms. Those that are columns as they are stay in the `cells`, and the others are computed once."""
        sources = np.concatenate([np.array(block.run or [-1] * len(block.terms), np.int64) for block in self.blocks])
        others = [block.of(cells, slice(None)) for block in self.blocks if not block.run]
        return partial(_read, cells, sources, np.cumsum(sources < 0) - 1, np.vstack([cells[:0], *others]))

    def combine(self, values: Numbers, coef: Floats) -> Floats:
        """The terms times `coef`, for a table's `values`. They are complete but for gaps that `filling` fills."""
        if self.filling is not None:
            values = replace(as_cells(values), fillers=self.filling.means)
        total = np.zeros(values.shape[1])
        for block in self.blocks:
            own = coef[block.terms.start : block.terms.stop]
            if (used := np.flatnonzero(own)).size:
                total += own[used] @ block.of(values, used)
        return total

    def filled_shares(self) -> Floats:
        """For each term, the share of the fitted rows in which it was filled, if gaps are independent."""
        known = 1 - (self.filling.gaps / self.filling.rows if self.filling else np.zeros(len(self.columns)))

        def of(part: Part) -> Floats:
            return np.broadcast_to(known[part.columns.start : part.columns.stop, None], (part.width, 1))

        return 1 - np.concatenate([block.multiplied(map(of, block.parts))[:, 0] for block in self.blocks])
