"""The model's terms, and the ways in which users point at them."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet.arrays import Ints
from bsdb_glmnet.data.coding.encoding import Encoding
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import choose, first_position, listed, option, quoted, suggestion
from bsdb_glmnet.threads import cached_property


@dataclass(frozen=True)
class Places:
    """A choice of terms that is settled already, and so cannot be mistaken for names or for columns."""

    terms: Ints


class _Finder:
    """Where a label stands, or else one that prints like it, as 5 does like '5'."""

    def __init__(self, labels: pd.Index) -> None:
        self._labels = labels

    @cached_property
    def _by_text(self) -> dict[str, int]:
        named = () if self._labels.inferred_type == "string" else enumerate(self._labels)
        return dict(reversed([(str(name), place) for place, name in named if not isinstance(name, str)]))

    def __call__(self, label: Any) -> int | None:
        if not pd.api.types.is_hashable(label):
            return None
        if label in self._labels and isinstance(place := self._labels.get_loc(label), int | np.integer):
            return int(place)
        return self._by_text.get(label)


def _repeats(places: list[int]) -> bool:
    return len(set(places)) < len(places)


@dataclass(frozen=True)
class Terms:
    """`names` are the terms, after dummy coding. Term i comes from the user's column `sources[origin[i]]`.

    Terms share an origin only if they code one categorical column, or one interaction with such a column.
    A formula adds `synonyms`, such as `poly(b, 2)` for both its terms, and `slots`: the position that points at each
    term, which is its origin except that every term of an interaction has its own. `encoding` makes the
    terms from the columns.
    """

    names: pd.Index
    sources: pd.Index
    origin: Ints
    reference_levels: dict[Any, str] = field(default_factory=dict)
    synonyms: dict[str, range] = field(default_factory=dict)
    slots: Ints | None = None
    encoding: Encoding = field(default_factory=lambda: Encoding.plain(pd.Index([])))

    @classmethod
    def plain(cls, names: pd.Index) -> "Terms":
        return cls(names, names, np.arange(len(names)), encoding=Encoding.plain(names))

    @cached_property
    def labels(self) -> Any:
        """`names` as an array of objects, which is far quicker to index."""
        return self.names.to_numpy(dtype=object)

    @cached_property
    def _term_named(self) -> _Finder:
        return _Finder(self.names)

    @cached_property
    def _column_named(self) -> _Finder:
        return _Finder(self.sources)

    @property
    def _slots(self) -> Ints:
        return self.origin if self.slots is None else self.slots

    @property
    def _width(self) -> int:
        return int(self._slots[-1]) + 1

    def select(self, chosen: Any, argument: str, shown: bool = False) -> Ints:
        """The terms meant by names, positions or a mask, in the order given.

        Positions and masks count the user's columns. A categorical column stands for all its dummies.
        `shown` says that the user has a result, and so has seen the terms' own names.
        """
        if isinstance(chosen, Places):
            return chosen.terms
        items = self.items(chosen, argument)
        flags = [isinstance(item, bool | np.bool_) for item in items]
        if any(flags):
            return self._masked(chosen, items, all(flags), argument)
        places = np.array(self._reading(items, argument, shown), dtype=np.int64)
        unique, counts = np.unique(places, return_counts=True)
        if len(unique) < len(places):
            raise InputError(f"{option(argument)} repeats {listed(self.names[unique[counts > 1]])}. Give each once.")
        return unique if isinstance(chosen, Set) else places

    def one(self, label: Any, argument: str) -> int:
        """The term of this name, or else the only term of this column. A number is a name here."""
        term = self._term_named(label)
        found = self._meanings(str(label), argument)[0] if term is None else [term]
        if len(found) > 1:
            raise InputError(
                f"A weight belongs to one term, but {quoted(label)} stands for {listed(self.labels[found])}. "
                "For a categorical column, name its dummies."
            )
        return found[0]

    def items(self, chosen: Any, argument: str) -> list[Any]:
        if isinstance(chosen, slice):
            chosen = range(self._width)[chosen]
        if isinstance(chosen, Mapping | pd.DataFrame) or getattr(chosen, "ndim", 1) > 1:
            raise InputTypeError(f"{option(argument)} must be a list of names or positions, or a mask.")
        if isinstance(chosen, np.ndarray):
            return chosen.reshape(-1).tolist()
        return [chosen] if isinstance(chosen, str) or not isinstance(chosen, Iterable) else list(chosen)

    def _masked(self, chosen: Any, items: list[Any], pure: bool, argument: str) -> Ints:
        labelled = isinstance(chosen, pd.Series) and not isinstance(chosen.index, pd.RangeIndex)
        if pure and labelled and chosen.index.equals(self.names):  # such as fit.pvalues < 0.05
            return np.flatnonzero(items)
        if not pure or len(items) != self._width:
            raise InputError(
                f"A mask for {option(argument)} needs one true or false value for each of the "
                f"{self._width:,} columns, and nothing else; it has {len(items):,} entries."
            )
        if labelled and not chosen.index.equals(self.sources):
            raise InputError(f"The index of the mask for {option(argument)} is not the columns. Reindex it.")
        return np.flatnonzero(np.array(items)[self._slots])

    def _reading(self, items: list[Any], argument: str, shown: bool) -> list[int]:
        """The dummy of column q1 for level 1 has the name of column q11, so a list can have two readings.

        One that would repeat a term is not meant. On a result a term's own name wins, unless other items show
        that the user is naming columns.
        """
        meanings = [self._meanings(item, argument) for item in items]
        as_terms, as_columns = ([place for each in meanings for place in each[side]] for side in (0, 1))
        if as_terms == as_columns or _repeats(as_columns):
            return as_terms
        if _repeats(as_terms):
            return as_columns
        if shown and all(item in self.names for item in items if isinstance(item, str)):
            return as_terms
        name, (term, column) = next(pair for pair in zip(items, meanings, strict=True) if pair[1][0] != pair[1][1])
        owner = quoted(self.sources[self.origin[term[0]]])
        raise InputError(
            f"{quoted(name)} in {option(argument)} is ambiguous: it names a term of column {owner}, and also another "
            f"column. Write {owner} for the first or {listed(self.labels[column])} for the second, or rename a column."
        )

    def _meanings(self, item: Any, argument: str) -> tuple[list[int], list[int]]:
        """The terms meant if a term's name comes first, and if a column's does."""
        if isinstance(item, int | np.integer):
            found = _run_of(self._position(int(item), argument), self._slots)
            return found, found
        term, column = self._term_named(item), self._column_named(item)
        own = [] if term is None else [term]
        whole = [] if column is None else _run_of(column, self.origin)
        if not own and not whole and isinstance(item, str):
            whole = list(self.synonyms.get(item, ()))
        if not own and not whole:
            advice = suggestion(item, dict.fromkeys([*self.labels, *self.sources.tolist(), *self.synonyms]))
            raise InputError(f"Unknown name {quoted(item)} in {option(argument)}. {advice}")
        return own or whole, whole or own

    def _position(self, number: int, argument: str) -> int:
        place = number - first_position()
        valid = 0 <= place < self._width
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
                f"{self._width - 1 + first_position()}{choose(', counted from 0', '', '')}."
            )
        return place


def _run_of(value: int, ordered: Ints) -> list[int]:
    return list(range(*ordered.searchsorted((value, value + 1))))
