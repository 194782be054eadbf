"""The model's terms, and the ways in which users point at them."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import choose, first_position, listed, option, quoted, suggestion


@dataclass(frozen=True)
class Terms:
    """`names` are the terms, after dummy coding. Term i comes from the user's column `sources[origin[i]]`."""

    names: pd.Index
    sources: pd.Index
    origin: Ints
    reference_levels: dict[Any, str] = field(default_factory=dict)

    @classmethod
    def plain(cls, names: pd.Index) -> "Terms":
        return cls(names, names, np.arange(len(names)))

    @cached_property
    def labels(self) -> Any:
        """`names` as an array of objects, which is far quicker to index."""
        return self.names.to_numpy(dtype=object)

    def select(self, chosen: Any, argument: str) -> Ints:
        """The terms meant by names, positions or a mask, in the order given.

        Positions and masks count the user's columns. A categorical column stands for all its dummies.
        """
        items = self._items(chosen, argument)
        flags = [isinstance(item, bool | np.bool_) for item in items]
        if any(flags):
            return self._masked(chosen, items, all(flags), argument)
        places = np.array([place for item in items for place in self._find(item, argument)], dtype=np.int64)
        unique, counts = np.unique(places, return_counts=True)
        if len(unique) < len(places):
            raise InputError(f"{option(argument)} repeats {listed(self.names[unique[counts > 1]])}. Give each once.")
        return unique if isinstance(chosen, Set) else places

    def _items(self, chosen: Any, argument: str) -> list[Any]:
        if isinstance(chosen, slice):
            chosen = range(len(self.sources))[chosen]
        if isinstance(chosen, Mapping | pd.DataFrame) or getattr(chosen, "ndim", 1) > 1:
            raise InputTypeError(f"{option(argument)} must be a list of names or positions, or a mask.")
        if isinstance(chosen, np.ndarray):
            return chosen.reshape(-1).tolist()
        return [chosen] if isinstance(chosen, str) or not isinstance(chosen, Iterable) else list(chosen)

    def _masked(self, chosen: Any, items: list[Any], pure: bool, argument: str) -> Ints:
        if not pure or len(items) != len(self.sources):
            raise InputError(
                f"A mask for {option(argument)} needs one true or false value for each of the "
                f"{len(self.sources):,} columns, and nothing else; it has {len(items):,} entries."
            )
        labelled = isinstance(chosen, pd.Series) and not isinstance(chosen.index, pd.RangeIndex)
        if labelled and not chosen.index.equals(self.sources):
            raise InputError(f"The index of the mask for {option(argument)} is not the columns. Reindex it.")
        return np.flatnonzero(np.array(items)[self.origin])

    def _of_column(self, column: int) -> Iterable[int]:
        return range(np.searchsorted(self.origin, column), np.searchsorted(self.origin, column, side="right"))

    def _find(self, item: Any, argument: str) -> Iterable[int]:
        if isinstance(item, int | np.integer):
            return self._of_column(self._position(int(item), argument))
        if pd.api.types.is_hashable(item):
            for labels, expand in ((self.sources, self._of_column), (self.names, lambda place: [place])):
                if item in labels and isinstance(place := labels.get_loc(item), int | np.integer):
                    return expand(int(place))
            as_text = [place for place, name in enumerate(self.sources) if str(name) == item]
            if as_text:
                return self._of_column(as_text[0])
        raise InputError(f"Unknown name {quoted(item)} in {option(argument)}. {suggestion(item, self.names)}")

    def _position(self, number: int, argument: str) -> int:
        place = number - first_position()
        valid = 0 <= place < len(self.sources)
        if number in self.sources and isinstance(named := self.sources.get_loc(number), int | np.integer):
            if valid and named != place:
                raise InputError(
                    f"{number} in {option(argument)} is the name of one column and the position of another. "
                    f"Write '{number}' for the name, or use a mask."
                )
            return int(named)
        if not valid:
            raise InputError(
                f"Position {number} in {option(argument)} is out of range: the columns are {first_position()} to "
                f"{len(self.sources) - 1 + first_position()}{choose(', counted from 0', '', '')}."
            )
        return place
