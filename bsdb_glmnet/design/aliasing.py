"""Columns that others determine exactly.

With p < n the answer is complete. With more columns than rows every column is a combination of n
others, so only a dependency among few columns counts. Finding them all is NP-hard, so we look where
tables have them: copies anywhere, and runs of neighbours in the table, among the two-valued columns
and among the non-negative ones. The nodewise regressions report those that they run into besides.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, product

import numpy as np
from scipy.linalg import solve_triangular

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks
from bsdb_glmnet.data.tables.advice import typed
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.errors import CollinearityWarning, warn
from bsdb_glmnet.lasso.columns import Columns
from bsdb_glmnet.lasso.least_squares import COLLINEAR, cosines_of, pivoted_cholesky
from bsdb_glmnet.phrasing import choose, listed, option

Aliases = dict[int, list[int]]  # a column, and the others that determine it

_WIDEST_RUN = 256  # the cost is cubic in it
_CAUSES_SHOWN = 3
_PROBES = 3
_TWIN = 0.9  # the least correlation of a near-copy
_ROUNDABOUT = 2.0  # the least sum of a dependency's standardised coefficients
_CANCELLING = np.sqrt(2 / (1 - _TWIN))  # the sizes of two near-copies, over that of their difference


def dependencies(columns: Floats | Columns, among: Ints) -> Aliases:
    """All the columns `among` that the others among them determine."""
    return _dependencies(cosines_of(columns[among]), among)


def _dependencies(cosines: Floats, among: Ints) -> Aliases:
    """From their `cosines`, which are overwritten."""
    if not len(among):
        return {}
    factor, order, rank = pivoted_cholesky(cosines)
    if rank == len(among):
        return {}
    basis, rest = among[order[:rank]], among[order[rank:]]
    inverse = solve_triangular(factor[:rank, :rank], np.eye(rank)) if rank else np.empty((0, 0))
    # A basis column takes part if the dependency would fail without it.
    needed = np.abs(inverse @ factor[:rank, rank:]) / np.linalg.norm(inverse, axis=1)[:, None] > COLLINEAR
    return _by_member([[int(column), *basis[needed[:, i]].tolist()] for i, column in enumerate(rest)])


def _by_member(groups: list[list[int]]) -> Aliases:
    aliases: Aliases = {}
    for group in sorted(groups, key=len):
        for member in group:
            if member not in aliases:
                aliases[member] = sorted(other for other in group if other != member)
    return aliases


@lru_cache(maxsize=4)
def _probes(size: int) -> Floats:
    """Fixed directions in general position, on which equal vectors project equally."""
    directions = np.random.default_rng(0).standard_normal((_PROBES, size))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def largest_group(design: Design) -> int:
    """How many others a dependency may involve and still say more than that rows are few."""
    keys = design.on_user_rows(design.columns.combine(_probes(design.p)[0] / np.maximum(design.sizes, 1e-300)))
    # Columns that are constant within clusters have no more rows than there are clusters.
    distinct = min(len(np.unique(keys.round(9))), design.dependence.count)
    return max((min(distinct, design.n - design.absorbed) - design.intercept) // 2, 1)


class _Grid:
    """Points in a cube, filed by cells so small that only copies are likely to lie in neighbouring ones."""

    def __init__(self, points: Floats) -> None:
        side = int(1 / COLLINEAR) + 3
        strides = side ** np.arange(len(points), dtype=np.int64)
        self._cells = strides @ (points / COLLINEAR).astype(np.int64)
        self._order = np.argsort(self._cells)
        self._sorted = self._cells[self._order]
        # The neighbouring cells make rows of three, each of which is one stretch of the sorted cells.
        self._rows = np.array(list(product((-1, 0, 1), repeat=len(points) - 1))) @ strides[1:]

    def _stretches(self, middles: Ints) -> tuple[Ints, Ints]:
        return self._sorted.searchsorted(middles - 1), self._sorted.searchsorted(middles + 2)

    def crowded(self) -> Ints:
        """The points that have a neighbour, in their order."""
        counts = np.zeros(len(self._cells), np.int64)
        for row in self._rows:
            starts, stops = self._stretches(self._sorted + row)
            counts += stops - starts
        return np.sort(self._order[counts > 1])

    def later_neighbours(self, point: int) -> Ints:
        stretches = zip(*self._stretches(self._cells[point] + self._rows), strict=True)
        near = np.concatenate([self._order[start:stop] for start, stop in stretches if start < stop])
        return np.sort(near[near > point])


def _copies(design: Design) -> Aliases:
    """Columns that are multiples of one another. Each is paired with the first of its kind."""
    lengths = design.sizes * np.sqrt(design.n)
    varying = np.flatnonzero(lengths)
    grid = _Grid(np.abs(design.columns.products(_probes(design.n)))[:, varying] / lengths[varying])
    aliases: Aliases = {}
    for place in grid.crowded().tolist():
        if (column := int(varying[place])) in aliases:
            continue
        neighbours = varying[grid.later_neighbours(place)]
        for near in (neighbours[some] for some in chunks(len(neighbours), design.n)):
            cosines = design.columns[near] @ design.columns[column] / lengths[near] / lengths[column]
            for copy in near[1 - cosines**2 <= COLLINEAR**2].tolist():
                aliases[copy] = [column]
                aliases.setdefault(column, [copy])
    return aliases


def _runs(design: Design) -> Iterator[Ints]:
    """Overlapping runs of columns, each shorter than n."""
    two_valued = design.two_valued
    non_negative = (design.lows >= 0) & ~two_valued
    kinds = [kind for kind in (two_valued, non_negative, non_negative & (design.highs <= 1)) if not kind.all()]
    width = min(_WIDEST_RUN, max(3 * (design.n - design.intercept) // 4, 2))
    for members in (np.arange(design.p), *map(np.flatnonzero, kinds)):
        for start in range(0, max(len(members) - width // 2, 1), width // 2):
            yield members[start : start + width]


def is_incidental(cosines: Floats) -> bool:
    """Whether the other columns only explain, by large terms that cancel, how the first differs from a near-copy.

    Two markers that differ in the same few animals as two others do make such a dependency. It would take several
    exactly matched effects to mimic one of the first's, so a sparse model tells them apart as it does any near-copies.
    """
    own = cosines[0, 1:]
    if len(own) < 3 or np.abs(own).max() < _TWIN:
        return False
    coef, twin = np.linalg.lstsq(cosines[1:, 1:], own, rcond=None)[0], np.abs(own).argmax()
    total, explained = np.abs(coef).sum(), np.sqrt(abs(1 - 2 * coef[twin] * own[twin] + coef[twin] ** 2))
    # Rare markers have small standardised coefficients, however well they cancel.
    return bool(total >= _ROUNDABOUT or COLLINEAR < explained <= (total - abs(coef[twin])) / _CANCELLING)


def _pair_behind(cosines: Floats, target: int) -> Ints:
    """Two columns that determine the `target`, or none. A search of all pairs, by the determinants of their cosines."""
    own = cosines[target]
    partial, apart = cosines - np.outer(own, own), 1 - cosines**2
    left = np.outer(partial.diagonal(), partial.diagonal()) - partial**2
    exact = (np.abs(left) <= COLLINEAR**2 * apart) & (apart > COLLINEAR)
    exact[target], exact[:, target] = False, False
    return np.argwhere(exact)[:1].ravel()


def _in_run(design: Design, run: Ints, wanted: Bools, most: int) -> Aliases:
    """The `wanted` columns that at `most` that many others of the run determine, and not by accident."""
    cosines = cosines_of(design.columns[run])
    groups, aliases = _dependencies(cosines.copy(), run), Aliases()
    if not groups:
        return aliases
    members = np.array([column for column in groups if design.sizes[column]], np.int64)
    own = run.searchsorted(members)
    cosines, places = cosines[np.ix_(own, own)], dict(zip(members.tolist(), count()))
    for column in members[wanted[members]].tolist():
        others = groups[column]
        if len(others) > most:
            continue
        group = [places[each] for each in (column, *others)]
        if is_incidental(cosines[np.ix_(group, group)]):
            others = sorted(members[_pair_behind(cosines, places[column])].tolist())  # which the accident may hide
        if others:
            aliases[column] = others
    return aliases


def find_aliases(design: Design, targets: Ints, most: int, is_sparse: bool = True) -> Aliases:
    """The `targets` that others determine. No verdict depends on another.

    Where the columns outnumber the rows, or the clusters of a model that `is_sparse`, at `most` that many count.
    """
    wanted = np.zeros(design.p, bool)
    wanted[targets] = True
    if design.p <= design.n - design.intercept - design.absorbed and not (is_sparse and design.is_crowded):
        found = dependencies(design.columns, np.arange(design.p))
    else:
        found, unsettled = _copies(design), wanted.copy()
        unsettled[list(found)] = False
        for run in _runs(design):
            if unsettled[run].any():
                found |= (new := _in_run(design, run, unsettled, most))
                unsettled[list(new)] = False
    return {column: others for column, others in found.items() if wanted[column]}


def announce_aliases(design: Design, aliases: Aliases, where: str = "") -> None:
    """One warning for all the columns that get no estimate, with the causes of the first few."""
    if not aliases:
        return
    causes, explained = list[str](), set[int]()
    for column, others in sorted(aliases.items()):
        if column not in explained and len(causes) < _CAUSES_SHOWN:
            explained.update(others)
            name, *names = design.names_of(np.array([column, *others]))
            relation = "is a duplicate, up to scale, of" if len(others) == 1 else "is a linear combination of"
            causes.append(f"{listed([name])} {relation} {listed(names)}" if others else f"{listed([name])} is constant")
    largest = max(([column, *others] for column, others in aliases.items()), key=len)
    total = design.scale[largest] @ design.columns[largest]
    if len(largest) > 2 and np.abs(total).max() <= COLLINEAR * design.scale[largest].sum():
        first, second = design.names_of(np.array(largest[:2]))
        example = choose(
            f"combinations={ {'difference': {first: 1, second: -1}} }",
            "combinations = list(difference = c(a = 1, b = -1))",
            typed("--combination", [f"{first}=1", f"{second}=-1"]),
        )
        other = f"since they add up to a constant as log-ratios do, ask for their differences: {example}"
    else:
        other = f"ask for their joint effect with {option('combinations')}"
    warn(
        f"No estimate for {listed(design.names_of(np.array(sorted(aliases))))}: other columns determine them "
        f"exactly{where}, so the data cannot tell their effects apart ({'; '.join(causes)}). Remove one column of "
        f"each such collinear set (a copy, one dummy or one share), or {other}.",
        CollinearityWarning,
    )
