"""What the columns have in common that are not held as doubles: packed, sparse and borrowed ones."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.lasso.columns import Columns, Derived, SymmetricMap
from bsdb_glmnet.memory import has_room
from bsdb_glmnet.threads import cached_property, keep_last

_STORED_COPIES = 3
_MOST_REMEMBERED = 64  # vectors


class Tally(NamedTuple):
    """For each column. `spreads` are root mean squares about the `means`."""

    lows: Floats
    highs: Floats
    means: Floats
    spreads: Floats
    two_valued: Bools

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        lows, highs = values.min(axis=1), values.max(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):  # such values are refused later, by name
            above = values - lows[:, None]
            means, spreads = lows + above.mean(axis=1), above.std(axis=1)
        return cls(lows, highs, means, spreads, ((above == 0) | (values == highs[:, None])).all(axis=1))


class Compact(Columns):
    """They can be centred and scaled without a pass over their cells."""

    @abstractmethod
    def tally(self) -> Tally: ...

    @abstractmethod
    def scaled(self, kept: Ints | slice, centres: Floats, divisors: Floats) -> "Compact":
        """The `kept` columns, less their `centres` and over their `divisors`."""

    def divided(self, divisors: Floats, overwrite: bool = False) -> Columns:
        return self.scaled(slice(None), np.zeros(len(self)), divisors)

    @abstractmethod
    def weighted_squares(self, weights: Floats) -> Floats: ...

    @cached_property
    def squares(self) -> Floats:
        return self.weighted_squares(np.ones(self.shape[1]))

    def weighted(self, maps: tuple[SymmetricMap, ...], weights: Floats, means: Floats, overwrite: bool) -> Columns:
        squares = np.maximum(self.weighted_squares(weights) - weights.sum() * means**2, 0.0)
        return Derived(self, maps, np.ones(len(self)), squares)

    def combine(self, coef: Floats) -> Floats:
        used = np.flatnonzero(coef.reshape(-1, len(self)).any(axis=0))
        parts = (coef[..., used[some]] @ self[used[some]] for some in chunks(len(used), self.shape[1]))
        return sum(parts, np.zeros((*coef.shape[:-1], self.shape[1])))

    @cached_property
    def _remembered(self) -> dict[bytes, Floats]:
        return {}

    def recurring_products(self, vectors: Floats) -> list[Floats]:
        if 2 * len(vectors) > _MOST_REMEMBERED:
            return list(self.products(vectors))
        known, keys = self._remembered, [vector.tobytes() for vector in vectors]
        rows = {key: row for key in keys if (row := known.pop(key, None)) is not None}
        if new := [place for place, key in enumerate(keys) if key not in rows]:
            rows |= {keys[place]: row.copy() for place, row in zip(new, self.products(vectors[new]), strict=True)}
        for row in rows.values():
            row.flags.writeable = False
        known.update(rows)  # the most recently used come last
        keep_last(known, _MOST_REMEMBERED)
        return [rows[key] for key in keys]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_remembered": {}}

    def stored(self) -> Columns:
        return self.as_doubles() if has_room(_STORED_COPIES * self.size) else self


def rescaled(centres: Floats, divisors: Floats, kept: Ints | slice, less: Floats, over: Floats) -> dict[str, Any]:
    """The `centres` and `divisors` of the `kept` columns, after those are shifted and divided once more."""
    own = divisors[kept]
    return {"centres": centres[kept] + less * np.where(np.isfinite(own), own, 0), "divisors": own * over}
