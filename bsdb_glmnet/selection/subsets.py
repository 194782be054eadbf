"""Least squares on a subset of the columns, with what each small change to the subset would do."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks, largest_first, sums_of_squares, wide_chunks
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.least_squares import project_out, span
from bsdb_glmnet.threads import cached_property, keep_last, shared_out

T = TypeVar("T")

NEIGHBOURS = 3
_NEW = 1e-8  # share of a column's sum of squares that must lie outside a span; differences of squares lose the rest
_SEEDS = 512  # of two columns that hide each other, one still stands out a little
_ARRAYS_IN_A_RUN, _FEWEST_ARRAYS = 2, 8
_KEPT_CELLS, _KEPT_SHARE = 2**23, 8  # of products with all columns, beside the present members'; or an eighth of X


def _largest(values: Floats) -> tuple[Ints, Floats]:
    """For each row, the places of its largest few values, the first of equals first, and those. They become -1."""
    rows, places = np.arange(len(values)), np.empty((len(values), NEIGHBOURS), np.int64)
    largest = np.empty(places.shape)
    for rank in range(NEIGHBOURS):
        places[:, rank] = at = values.argmax(axis=1)
        largest[:, rank], values[rows, at] = values[rows, at], -1.0
    return places, largest


def _by_runs(function: Callable[[slice, Floats], T], rows: list[Floats], p: int) -> list[T]:
    """The `function` of each run of the p columns, and of its part of the `rows`, which stays in the cache."""

    def of_run(some: slice) -> T:
        return function(some, np.array([row[some] for row in rows]).reshape(len(rows), some.stop - some.start))

    return shared_out(of_run, chunks(p, max(_ARRAYS_IN_A_RUN * len(rows), _FEWEST_ARRAYS)))


class Candidates:
    """The columns and the response with the `fixed` columns projected out. `df` is what those leave.

    X is not copied: in a product of two columns, it is enough to project one.
    """

    def __init__(self, design: Design, y: Floats, fixed: Bools) -> None:
        self._columns, self.in_use = design.columns, design.in_use
        self._basis = basis = span(design.columns[fixed])
        self.y = project_out(y, basis)
        self.df = design.n - design.spent - design.intercept - len(basis)
        along = design.columns.recurring_products(np.vstack([basis, self.y]) if self.y.any() else basis)
        self.products = along.pop() if self.y.any() else np.zeros(design.p)
        self.squares = design.columns.squares - np.concatenate(
            _by_runs(lambda _, run: sums_of_squares(run.T), along, design.p)
        )
        self.least_squares = np.where(self.in_use, _NEW * design.n * design.sizes**2, np.inf)
        self.least_rss = NOISE_FLOOR**2 * float(y @ y)
        self._weights = (self.squares > self.least_squares) / np.sqrt(np.maximum(self.squares, np.finfo(float).tiny))
        self._gram: dict[int, Floats] = {}

    def columns(self, members: Ints | list[int]) -> Floats:
        return project_out(self._columns[members], self._basis)

    def gram(self, members: list[int]) -> list[Floats]:
        """Each member's products with all columns. The latest are kept for the next subsets."""
        known = {j: self._gram.pop(j) for j in members if j in self._gram}
        new = [j for j in members if j not in known]
        room = max(_KEPT_CELLS // len(self._columns), len(self.y) // _KEPT_SHARE, NEIGHBOURS)
        keep_last(self._gram, room)
        self._gram |= known
        if new:
            # One at a time, a column is the same to the last bit in any company, and so can be recognised.
            vectors = np.array([project_out(column, self._basis) for column in self._columns[new]])
            self._gram.update(zip(new, self._columns.recurring_products(vectors), strict=True))
        return [self._gram[j] for j in members]

    def _likeness(self, columns: Ints, gram: Floats, among: Ints) -> Floats:
        """`among` is sorted."""
        likeness = np.abs(gram)
        likeness *= self._weights[among]
        likeness[:, ~self.in_use[among]] = -np.inf
        at = np.minimum(among.searchsorted(columns), len(among) - 1)
        own = np.flatnonzero(among[at] == columns)
        likeness[own, at[own]] = -1.0
        return likeness

    def nearest(self, members: list[int]) -> list[Ints]:
        """For each member, the columns most correlated with it."""
        everywhere, rows = np.arange(len(self._columns)), zip(members, self.gram(members), strict=True)
        return [_largest(self._likeness(np.array([j]), row[None], everywhere))[0][0] for j, row in rows]

    def _in_pieces(self, vectors: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The products with all columns that may be among a vector's neighbours."""
        if (places := self._columns.shortlist(vectors, self._weights, NEIGHBOURS + 1)) is None:
            return ((np.arange(at.start, at.stop), gram) for at, gram in self._columns.products_in_pieces(vectors))
        return ((places[at], vectors @ self._columns[places[at]].T) for at in wide_chunks(len(places), len(self.y)))

    def neighbours(self, columns: Ints) -> tuple[Ints, Floats]:
        """`nearest` for many columns, in one pass over the others, and with their products. One may be its own."""
        own, found = self.columns(columns), columns[:, None].repeat(NEIGHBOURS, axis=1)
        best, products = np.full(found.shape, -1.0), self.squares[found]
        for among, gram in self._in_pieces(own):
            likeness = self._likeness(columns, gram, among)
            rows = np.flatnonzero(likeness.max(axis=1) > best[:, -1])
            at, rivals = _largest(likeness[rows])
            order = np.argsort(-np.hstack([best[rows], rivals]), axis=1, kind="stable")[:, :NEIGHBOURS]
            for kept, new in ((best, rivals), (found, among[at]), (products, gram[rows[:, None], at])):
                kept[rows] = np.take_along_axis(np.hstack([kept[rows], new]), order, axis=1)
        return found, products


class Subset:
    """Least squares on the `members`. `left` is each column's sum of squares outside their span."""

    def __init__(self, candidates: Candidates, members: list[int]) -> None:
        self.candidates, self.members = candidates, members
        q, r = np.linalg.qr(candidates.columns(members).T)
        self._inverse = np.linalg.inv(r)
        self._gram, self._z = candidates.gram(members), candidates.y @ q
        self.rss = max(float(np.sum((candidates.y - q @ self._z) ** 2)), candidates.least_rss)
        self.left, self._products = np.empty((2, len(candidates.squares)))
        _by_runs(self._fill, self._gram, len(self.left))

    def _fill(self, some: slice, gram: Floats) -> None:
        candidates, coordinates = self.candidates, self._inverse.T @ gram
        left = candidates.squares[some] - sums_of_squares(coordinates.T)
        self.left[some] = np.where(left > candidates.least_squares[some], left, np.inf)  # a spanned one gains nothing
        self._products[some] = candidates.products[some] - self._z @ coordinates

    def _coordinates(self, columns: Ints | list[int]) -> Floats:
        """Of these columns, in an orthonormal basis of the members."""
        return self._inverse.T @ np.array([row[columns] for row in self._gram]).reshape(len(self._gram), len(columns))

    def changed(self, add: list[int], drop: int | None = None) -> "Subset":
        """With more columns, and without the member at place `drop`."""
        return Subset(self.candidates, [j for i, j in enumerate(self.members) if i != drop] + add)

    @property
    def df(self) -> int:
        return self.candidates.df - len(self.members)

    @cached_property
    def gains(self) -> Floats:
        """How far the RSS falls if a column is added."""
        return self._products**2 / self.left

    @cached_property
    def _directions(self) -> Floats:
        """Each member's own, which is orthogonal to the other members."""
        return self._inverse / np.linalg.norm(self._inverse, axis=1)[:, None]

    @property
    def losses(self) -> Floats:
        """How far the RSS rises if a member is dropped."""
        return (self._directions @ self._z) ** 2

    def swaps(self, use: Callable[[slice, Floats, Floats], T]) -> list[T]:
        """`use` gets each run of the columns, and two arrays with a row for each member.

        They hold the RSS with the column in the member's place, and their squared correlation given the other members.
        """
        y, turn = (self._directions @ self._z)[:, None], self._directions @ self._inverse.T

        def of_run(some: slice, gram: Floats) -> T:
            rss = turn @ gram
            left = (likeness := rss**2) + self.left[some]
            likeness /= left
            rss *= y
            rss += self._products[some]
            rss **= 2
            rss /= left
            np.subtract(self.rss + y**2, rss, out=rss)
            return use(some, np.maximum(rss, self.candidates.least_rss, out=rss), likeness)

        return _by_runs(of_run, self._gram, len(self.left))

    def best_swap(self, prices: Floats | None = None) -> tuple[float, int, int]:
        """The least RSS, plus the change in the members' `prices`; the column that enters; and the place it takes."""

        def best(some: slice, rss: Floats, _: Floats) -> tuple[float, int, int]:
            costs = rss if prices is None else rss + (prices[some] - prices[self.members, None])
            place, column = divmod(int(costs.argmin()), costs.shape[1])
            return float(costs[place, column]), place, column + some.start

        least, place, column = min(self.swaps(best))
        return least, column, place

    def likeness_to(self, columns: list[int]) -> Floats:
        """The squared correlation of each of these columns with every column, given the members."""
        shares = np.hstack([np.eye(len(columns)), -(self._inverse @ self._coordinates(columns)).T])

        def of_run(some: slice, gram: Floats) -> Floats:
            return (shares @ gram) ** 2 / self.left[some] / self.left[columns, None]

        return np.hstack(_by_runs(of_run, self.candidates.gram(columns) + self._gram, len(self.left)))

    def best_pair(self, pairs: "Pairs") -> tuple[list[int], float]:
        """The pair whose addition lowers the RSS most, and by how much."""
        a, b = pairs.first, pairs.second
        usable = np.isfinite(self.left[a] + self.left[b])
        a, b = a[usable], b[usable]
        shared = pairs.products[usable] - np.einsum("ki,ki->i", self._coordinates(a), self._coordinates(b))
        slope = shared / self.left[a]
        left = self.left[b] - slope * shared
        new = left > self.candidates.least_squares[b]
        if not new.any():
            return [], 0.0
        gains = self.gains[a][new] + (self._products[b] - slope * self._products[a])[new] ** 2 / left[new]
        best = gains.argmax()
        return [int(a[new][best]), int(b[new][best])], float(gains[best])


class Pairs:
    """The columns that promise most beside a subset, each paired with its nearest neighbours."""

    def __init__(self, subset: Subset) -> None:
        candidates = subset.candidates
        ranked = largest_first(np.where(candidates.in_use, subset.gains, -1.0), _SEEDS)
        seeds = np.sort(ranked[candidates.in_use[ranked]])
        neighbours, products = candidates.neighbours(seeds)
        self.first, self.second, self.products = seeds.repeat(NEIGHBOURS), neighbours.ravel(), products.ravel()
