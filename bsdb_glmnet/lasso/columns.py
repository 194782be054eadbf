"""The one owner of X. All other code takes some of its columns, multiplies by it, or asks for its sums of squares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks, sums_of_squares, wide_chunks
from bsdb_glmnet.lasso.compiled import in_place
from bsdb_glmnet.threads import cached_property, shared_out

# Multiplies each vector along the last axis by one symmetric matrix, and leaves its argument as it is.
SymmetricMap = Callable[[Floats], Floats]

_MOST_STORED = 2**22  # cells; several copies of a smaller table cost little beside Python itself
_MOST_ROUGH = 2**18  # columns; with more, a search's arrays need the memory that the solver's copy would take
_TILE = 16  # columns copied together, which fills whole cache lines


def through(maps: tuple[SymmetricMap, ...], vectors: Floats) -> Floats:
    for each in maps:
        vectors = each(vectors)
    return vectors


class LassoColumns(NamedTuple):
    """The columns as the solver takes them, with their root mean squares. One of size zero never enters.

    `values` is an array if the kernels can read it, and else the `Columns`, which the solver takes in pools.
    `rough` is that array's transpose in single precision, which multiplies fastest, divided by `sizes`.
    """

    values: Any
    sizes: Floats
    rough: Floats
    largest_size: float

    @property
    def is_array(self) -> bool:
        return isinstance(self.values, np.ndarray)

    def products(self, vectors: Floats) -> Floats:
        return vectors @ self.values.T if self.is_array else self.values.products(vectors)

    def only(self, usable: Any) -> "LassoColumns":
        return self._replace(sizes=self.sizes * usable)


class Columns(ABC):
    """p columns of n rows. A kind of storage needs only `shape` and `[places]`, and may do the rest faster."""

    @property
    def shares_passes(self) -> bool:
        """Whether calls that run in company have their products taken together."""
        return False

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """p and n."""

    @abstractmethod
    def __getitem__(self, places: Any) -> Floats:
        """Some columns, one to a row, by a place, a slice, places or a mask. They are only to be read."""

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Columns are no array. Take some of them, or multiply.")

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def pieces(self) -> Iterator[tuple[slice, Floats]]:
        """All columns, a few at a time."""
        return ((some, self[some]) for some in chunks(*self.shape))

    def products_in_pieces(self, vectors: Floats) -> Iterator[tuple[slice, Floats]]:
        return ((some, vectors @ self[some].T) for some in wide_chunks(*self.shape))

    def products(self, vectors: Floats) -> Floats:
        """v'X for each vector v along the last axis."""
        return np.concatenate([products for _, products in self.products_in_pieces(vectors)], axis=-1)

    def recurring_products(self, vectors: Floats) -> list[Floats]:
        """A row, only to be read, for each of some vectors that a later step or another response may ask about too."""
        return list(map(np.copy, self.products(vectors)))

    def rough_products(self, vectors: Floats) -> tuple[Floats, Floats]:
        """A quicker `products`, if there is one, and for each vector a bound on their errors."""
        return self.products(vectors), np.zeros(len(vectors))

    def shortlist(self, vectors: Floats, weights: Floats, count: int) -> Ints | None:
        """Sorted places that hold each vector's `count` largest |v'X_j| `weights[j]`, if a rough pass is quicker."""
        return None

    def combine(self, coef: Floats) -> Floats:
        """X b for each b along the last axis."""
        return sum((coef[..., some] @ piece for some, piece in self.pieces()), np.zeros(self.shape[1]))

    @cached_property
    def squares(self) -> Floats:
        return np.concatenate([sums_of_squares(piece) for _, piece in self.pieces()])

    @property
    def sizes(self) -> Floats:
        """The root mean squares."""
        return np.sqrt(self.squares / self.shape[1])

    def sparse_part(self, places: Ints) -> "Columns | None":
        """These columns, if products with them take far less work than with an array."""
        return None

    def mapped(self, *maps: SymmetricMap, overwrite: bool = False) -> "Columns":
        """Each column put through the `maps` in turn. `overwrite` allows these columns to be spoiled."""
        return Derived(self, maps, np.ones(len(self)))

    def weighted(self, maps: tuple[SymmetricMap, ...], weights: Floats, means: Floats, overwrite: bool) -> "Columns":
        """The same for maps that take out these weighted `means`, and multiply the rows by the `weights`' roots."""
        return self.mapped(*maps, overwrite=overwrite)

    def divided(self, divisors: Floats, overwrite: bool = False) -> "Columns":
        """An infinite divisor makes its column zero."""
        return Derived(self, (), divisors, self.squares / divisors**2)

    def stored(self) -> "Columns":
        """In the form that makes many Lassos fastest, whatever its memory."""
        return self

    def as_doubles(self) -> "Stored":
        values = np.empty(self.shape)
        for some, piece in self.pieces():
            values[some] = piece
        return Stored(values, True)

    @property
    def for_lasso(self) -> LassoColumns:
        return LassoColumns(self, sizes := self.sizes, np.empty((0, 0), np.float32), float(sizes.max(initial=0.0)))


@in_place
def _copy_roughly(values: Floats, scales: Floats, rough: Floats) -> None:
    for start in range(0, len(values), _TILE):
        some, their_scales = values[start : start + _TILE], scales[start : start + _TILE]
        for row in range(len(rough)):
            out = rough[row, start:]
            for j in range(len(some)):
                out[j] = some[j, row] * their_scales[j]


@dataclass(frozen=True, eq=False)
class Stored(Columns):
    """A C-ordered array of doubles, with one column to a row. It is copied only if it is small, or `is_lavish`."""

    _values: Floats
    is_lavish: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self._values.shape

    @property
    def _is_wide(self) -> bool:
        return self.size > _MOST_STORED and len(self) > self.shape[1] and not self.is_lavish

    def __getitem__(self, places: Any) -> Floats:
        return self._values[places]

    def products_in_pieces(self, vectors: Floats) -> Iterator[tuple[slice, Floats]]:
        return ((some, vectors @ self._values[some].T) for some in chunks(len(self), len(vectors)))

    def products(self, vectors: Floats) -> Floats:
        return vectors @ self._values.T

    def combine(self, coef: Floats) -> Floats:
        return coef @ self._values

    @cached_property
    def squares(self) -> Floats:
        return sums_of_squares(self._values)

    def mapped(self, *maps: SymmetricMap, overwrite: bool = False) -> Columns:
        if self._is_wide and not overwrite:
            return super().mapped(*maps)
        values = self._values if overwrite else np.empty(self.shape)
        for some, piece in self.pieces():
            values[some] = through(maps, piece)
        return Stored(values)

    def divided(self, divisors: Floats, overwrite: bool = False) -> Columns:
        if self._is_wide and not overwrite:
            return super().divided(divisors)
        return Stored(np.divide(self._values, divisors[:, None], out=self._values if overwrite else None))

    def stored(self) -> Columns:
        return Stored(self._values, True) if len(self) > _MOST_ROUGH else self

    @cached_property
    def _for_kernels(self) -> LassoColumns:
        sizes, rough = self.sizes, np.empty(self.shape[::-1], np.float32)
        _copy_roughly(self._values, 1 / np.where(sizes > 0, sizes, np.inf), rough)
        return LassoColumns(self._values, sizes, rough, float(sizes.max(initial=0.0)))

    @property
    def for_lasso(self) -> LassoColumns:
        return super().for_lasso if self._is_wide and len(self) > _MOST_ROUGH else self._for_kernels


@dataclass(frozen=True, eq=False)
class Derived(Columns):
    """Column j is `base[j]` put through the `maps` and divided by `divisors[j]`. In a product, the other side is."""

    base: Columns
    maps: tuple[SymmetricMap, ...]
    divisors: Floats
    known_squares: Floats | None = None

    @property
    def shares_passes(self) -> bool:
        return self.base.shares_passes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    def __getitem__(self, places: Any) -> Floats:
        return np.divide(through(self.maps, self.base[places]), self.divisors[places][..., None], order="C")

    def products_in_pieces(self, vectors: Floats) -> Iterator[tuple[slice, Floats]]:
        for some, products in self.base.products_in_pieces(through(self.maps[::-1], vectors)):
            yield some, np.divide(products, self.divisors[some], out=products)

    def products(self, vectors: Floats) -> Floats:
        products = self.base.products(through(self.maps[::-1], vectors))
        return np.divide(products, self.divisors, out=products)

    def recurring_products(self, vectors: Floats) -> list[Floats]:
        return [row / self.divisors for row in self.base.recurring_products(through(self.maps[::-1], vectors))]

    def rough_products(self, vectors: Floats) -> tuple[Floats, Floats]:
        products, errors = self.base.rough_products(through(self.maps[::-1], vectors))
        return np.divide(products, self.divisors, out=products), errors / self.divisors.min()

    def shortlist(self, vectors: Floats, weights: Floats, count: int) -> Ints | None:
        return self.base.shortlist(through(self.maps[::-1], vectors), weights / self.divisors, count)

    def combine(self, coef: Floats) -> Floats:
        return through(self.maps, self.base.combine(coef / self.divisors))

    @cached_property
    def squares(self) -> Floats:
        if self.known_squares is not None:
            return self.known_squares
        parts = shared_out(lambda some: sums_of_squares(through(self.maps, self.base[some])), wide_chunks(*self.shape))
        return np.concatenate(parts) / self.divisors**2

    def sparse_part(self, places: Ints) -> Columns | None:
        part = self.base.sparse_part(places)
        return None if part is None else Derived(part, self.maps, self.divisors[places])

    def mapped(self, *maps: SymmetricMap, overwrite: bool = False) -> Columns:
        return Derived(self.base, self.maps + maps, self.divisors)

    def divided(self, divisors: Floats, overwrite: bool = False) -> Columns:
        return Derived(self.base, self.maps, self.divisors * divisors, self.squares / divisors**2)

    def stored(self) -> Columns:
        return self.as_doubles() if isinstance(self.base, Stored) else self


@dataclass(frozen=True, eq=False)
class Sheared(Columns):
    """Column j is `base[j]` less `shares[j]` times the `vector`, or zero where it is not `kept`."""

    base: Columns
    vector: Floats
    shares: Floats
    kept: Bools
    known_squares: Floats

    @classmethod
    def of(cls, base: Columns, vector: Floats, shares: Floats, least: float) -> "Sheared":
        """A column that keeps less than the `least` share of its size becomes zero."""
        squares = base.squares + shares * (shares * (vector @ vector) - 2 * base.products(vector))
        kept = squares > least**2 * base.squares
        return cls(base, vector, shares, kept, squares * kept)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    def __getitem__(self, places: Any) -> Floats:
        return (self.base[places] - self.shares[places][..., None] * self.vector) * self.kept[places][..., None]

    def products(self, vectors: Floats) -> Floats:
        return (self.base.products(vectors) - np.multiply.outer(vectors @ self.vector, self.shares)) * self.kept

    def combine(self, coef: Floats) -> Floats:
        return self.base.combine(coef * self.kept) - np.multiply.outer((coef * self.kept) @ self.shares, self.vector)

    @cached_property
    def squares(self) -> Floats:
        return self.known_squares
