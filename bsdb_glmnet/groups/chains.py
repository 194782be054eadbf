"""Nested groups around a column. They depend on X and on the other strong columns, and not on the column's effect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, largest_first
from bsdb_glmnet.data.working.design import Design

_SIZES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 25, 32, 45, 64, 128, 256, 512])
_LEAST_LIKENESS = 0.3**2  # a squared correlation
_LARGEST_SHARE, _NEVER_TOO_LARGE = 0.25, 32  # a larger share of the columns says little about where an effect is
_POOL = 1024  # bounds the cost of a test, whatever p is
_TIE = 1e-9
_MOST_PENALTY, _BROAD = 2.0, 0.3


@dataclass(frozen=True)
class Units:
    """The user's columns that can be in a group: no controls, and a categorical column's dummies as one.

    `of` is each design column's unit, or -1. `sources` are the units' places among the user's columns.
    """

    of: Ints
    sources: Ints

    @classmethod
    def among(cls, design: Design) -> "Units":
        of = np.full(design.p, -1)
        sources, of[~design.controls] = np.unique(
            design.terms.origin[design.kept[~design.controls]], return_inverse=True
        )
        return cls(of, sources)

    def __len__(self) -> int:
        return len(self.sources)

    @cached_property
    def widths(self) -> Ints:
        return np.bincount(self.of[self.of >= 0])

    @cached_property
    def tests(self) -> Ints:
        """How many columns can lead each unit's test. Those of a categorical one include its reference level."""
        return self.widths + (self.widths > 1)

    def columns(self, units: Ints | list[int]) -> Bools:
        return np.isin(self.of, units)

    def largest(self, values: Floats) -> Floats:
        """For each unit, the largest of its columns' `values`, which are not negative."""
        largest = np.zeros(len(self) + 1)
        np.maximum.at(largest, self.of, values)
        return largest[:-1]


@dataclass(frozen=True)
class Chain:
    """The `groups` of units to test in turn with the unit `lead`, each p-value being multiplied by `multiplicity`.

    The tests adjust for the units of the `pool`, which are those most like the lead, at `penalty` times the adaptive
    tuning's lambda_j. The last group that is rejected is narrowed further if there is a `narrowing`, which is the
    multiplicity for each of its members. The lead also stands for the strong units that are `merged` with it.
    """

    lead: int
    groups: list[Ints]
    pool: Ints
    penalty: float
    multiplicity: float
    narrowing: float = 0.0
    merged: tuple[int, ...] = ()


def pool_of(likeness: Floats, group: Ints) -> Ints:
    """The `group`, and the units outside it whose `likeness` to the lead is greatest."""
    ranked = largest_first(likeness, _POOL + len(group))
    return np.union1d(group, ranked[~np.isin(ranked, group)][:_POOL])


def penalty_of(likeness: Floats) -> float:
    """The stand-ins take away the bias from one or two effects outside a group, and the penalty must that from many.

    Many can be near a lead only if it resembles many columns. So the factor falls to 1 as their share becomes broad.
    """
    breadth = min(np.mean(likeness >= _LEAST_LIKENESS) / _BROAD, 1.0)
    return float(_MOST_PENALTY ** (1 - breadth**2))


def best_first(units: Ints, merits: Floats, most: int) -> list[Ints]:
    """Ever fewer of the `units` with the greatest `merits`, from the `most` down. Equals are never parted."""
    order = np.argsort(-merits, kind="stable")
    units, merits = units[order], merits[order]
    bars = merits[np.minimum(_SIZES, most) - 1] * (1 - _TIE)
    sizes = np.unique(np.searchsorted(-merits, -bars, side="right"))
    return [units[:size] for size in sizes[::-1]]


def largest_size(units: int) -> int:
    """Of a group that is worth reporting, among so many."""
    return max(int(_LARGEST_SHARE * units), _NEVER_TOO_LARGE)


def nested_groups(lead: int, likeness: Floats, most: int) -> list[Ints]:
    """The lead with ever fewer of the units most like it."""
    likeness = likeness.copy()
    likeness[lead] = 1.0
    near = np.flatnonzero(likeness >= _LEAST_LIKENESS)
    return best_first(near, likeness[near], min(len(near), most))
