"""A wide table's columns with their rows weighted, centred or whitened, without a second table in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from bsdb_glmnet.arrays import Floats, chunks

# Multiplies each vector along the last axis by one symmetric matrix, and leaves its argument as it is.
SymmetricMap = Callable[[Floats], Floats]

_MOST_STORED = 2**22  # cells; several copies of a smaller table cost little beside Python itself


def _through(maps: tuple[SymmetricMap, ...], vectors: Floats) -> Floats:
    for each in maps:
        vectors = each(vectors)
    return vectors


@dataclass(frozen=True, eq=False)
class Derived(NDArrayOperatorsMixin):
    """The array whose row j is `base[j]` put through the `maps` and divided by `units[j]`.

    Some of its rows, its rows' sums of `squares`, and products with it or its transpose need no copy. Any other use
    makes the whole array for the moment, so it can stand wherever one is only read.
    """

    base: Floats
    maps: tuple[SymmetricMap, ...]
    units: Floats
    squares: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def T(self) -> "_Transpose":
        return _Transpose(self)

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: Any) -> Floats:
        if isinstance(rows, tuple):
            return np.asarray(self)[rows]
        return np.divide(_through(self.maps, self.base[rows]), self.units[rows][..., None], order="C")

    def take(self, rows: Any, axis: int) -> Floats:
        return self[rows] if axis == 0 else np.asarray(self).take(rows, axis)

    def products(self, vectors: Floats) -> Floats:
        """vectors @ self.T. It is the vectors that go through the maps, in the reverse order."""
        products = _through(self.maps[::-1], vectors) @ self.base.T
        products /= self.units
        return products

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        whole = np.empty(self.shape, dtype)
        for some in chunks(*self.shape):
            whole[some] = self[some]
        return whole

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **settings: Any) -> Any:
        if _is_product(ufunc, inputs, settings):
            left, right = inputs
            return self.products(right.T).T if left is self else _through(self.maps, left / self.units @ self.base)
        return _on_arrays(ufunc, method, inputs, settings)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        whole = np.asarray(self)
        whole.flags.writeable = False
        return getattr(whole, name)


@dataclass(frozen=True, eq=False)
class _Transpose(NDArrayOperatorsMixin):
    T: Derived

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.T, dtype).T

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **settings: Any) -> Any:
        if _is_product(ufunc, inputs, settings) and inputs[1] is self:
            return self.T.products(inputs[0])
        return _on_arrays(ufunc, method, inputs, settings)


def _is_product(ufunc: Any, inputs: tuple[Any, ...], settings: dict[str, Any]) -> bool:
    """With a vector or a matrix."""
    return ufunc is np.matmul and not settings and any(isinstance(x, np.ndarray) and x.ndim < 3 for x in inputs)


def _on_arrays(ufunc: Any, method: str, inputs: tuple[Any, ...], settings: dict[str, Any]) -> Any:
    if any(isinstance(each, Derived | _Transpose) for each in settings.get("out", ())):
        return NotImplemented
    return getattr(ufunc, method)(*map(np.asarray, inputs), **settings)


def sums_of_squares(vectors: Floats) -> Floats:
    """Along the last axis."""
    return vectors.squares if isinstance(vectors, Derived) else np.einsum("...i,...i->...", vectors, vectors)


def products_in_chunks(vectors: Floats, columns: Floats) -> Iterator[tuple[slice, Floats]]:
    """vectors @ columns.T, for one run of the columns at a time."""
    derived = _as_derived(columns)
    vectors = _through(derived.maps[::-1], vectors)
    for some in chunks(len(columns), len(vectors)):
        products = vectors @ derived.base[some].T
        if isinstance(columns, Derived):
            products /= derived.units[some]
        yield some, products


def _is_wide(columns: Floats) -> bool:
    return columns.size > _MOST_STORED and len(columns) > columns.shape[1]


def _as_derived(columns: Floats) -> Derived:
    if isinstance(columns, Derived):
        return columns
    return Derived(columns, (), np.ones(len(columns)), np.empty(0))


def without_rough_copy(columns: Floats) -> Floats:
    """The same columns, in the form of which the solver makes no copy in single precision."""
    return divided(columns, np.ones(len(columns))) if _is_wide(columns) else columns


def mapped(columns: Floats, *maps: SymmetricMap, overwrite: bool = False) -> Floats:
    """Each column put through the `maps` in turn. `overwrite` stores the result in `columns`, however wide."""
    if overwrite or not _is_wide(columns):
        result = columns if overwrite else np.empty(columns.shape)
        for some in chunks(*columns.shape):
            result[some] = _through(maps, columns[some])
        return result
    old = _as_derived(columns)
    new = replace(old, maps=old.maps + maps, squares=np.empty(len(old)))
    for some in chunks(*new.shape):
        new.squares[some] = sums_of_squares(_through(new.maps, new.base[some])) / new.units[some] ** 2
    return cast(Floats, new)


def divided(columns: Floats, units: Floats, overwrite: bool = False) -> Floats:
    """Each column divided by its unit. One that is infinite makes it zero. `overwrite` allows a change of `columns`."""
    if isinstance(columns, Derived) or (_is_wide(columns) and not overwrite):
        old = _as_derived(columns)
        return cast(Floats, replace(old, units=old.units * units, squares=sums_of_squares(columns) / units**2))
    return np.divide(columns, units[:, None], out=columns if overwrite else None)
