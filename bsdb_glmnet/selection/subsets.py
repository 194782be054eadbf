"""Least squares on a subset of the columns, with what each small change to the subset would do."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints, chunks, largest_first, wide_chunks
from bsdb_glmnet.design.design import Design
from bsdb_glmnet.lasso.active_set import NOISE_FLOOR
from bsdb_glmnet.lasso.least_squares import project_out, span

NEIGHBOURS = 3
_NEW = 1e-8  # share of a column's sum of squares that must lie outside a span; differences of squares lose the rest
_SEEDS = 512  # of two columns that hide each other, one still stands out a little
_ARRAYS_IN_A_SWAP = 4
_KEPT_CELLS, _KEPT_SHARE = 2**23, 8  # of products with all columns, beside the present members'; or an eighth of X


def _largest(values: Floats) -> tuple[Ints, Floats]:
    """For each row, the places of its largest few values, the first of equals first, and those. They become -1."""
    rows, places = np.arange(len(values)), np.empty((len(values), NEIGHBOURS), np.int64)
    largest = np.empty(places.shape)
    for rank in range(NEIGHBOURS):
        places[:, rank] = at = values.argmax(axis=1)
        largest[:, rank], values[rows, at] = values[rows, at], -1.0
    return places, largest


class Candidates:
    """The columns and the response with the `fixed` columns projected out. `df` is what those leave.

    X is not copied: in a product of two columns, it is enough to project one.
    """

    def __init__(self, design: Design, y: Floats, fixed: Bools) -> None:
        self._columns, self.in_use = design.columns, design.in_use
        self._basis = basis = span(design.columns[fixed])
        self.y = project_out(y, basis)
        self.df = design.n - design.spent - design.intercept - len(basis)
        along = design.columns.recurring_products(basis)
        self.squares = design.columns.squares - np.einsum("ij,ij->j", along, along)
        self.products = design.columns.products(self.y) if self.y.any() else np.zeros(design.p)
        self.least_squares = np.where(self.in_use, _NEW * design.n * design.sizes**2, np.inf)
        self.least_rss = NOISE_FLOOR**2 * float(y @ y)
        self._weights = (self.squares > self.least_squares) / np.sqrt(np.maximum(self.squares, np.finfo(float).tiny))
        self._gram: dict[int, Floats] = {}

    def columns(self, members: Ints | list[int]) -> Floats:
        return project_out(self._columns[members], self._basis)

    def gram(self, members: list[int]) -> Floats:
        """The members' products with all columns. The latest are kept for the next subsets."""
        known = {j: self._gram.pop(j) for j in members if j in self._gram}
        new = [j for j in members if j not in known]
        room = max(_KEPT_CELLS // len(self._columns), len(self.y) // _KEPT_SHARE, NEIGHBOURS)
        self._gram = dict(list(self._gram.items())[-room:]) | known
        if new:
            multiply = self._columns.products if self._gram else self._columns.recurring_products  # a search's start
            self._gram.update(zip(new, map(np.copy, multiply(self.columns(new))), strict=True))
        return np.array([self._gram[j] for j in members]).reshape(len(members), len(self._columns))

    def _likeness(self, columns: Ints, gram: Floats, among: Ints) -> Floats:
        """`among` is sorted."""
        likeness = np.abs(gram)
        likeness *= self._weights[among]
        likeness[:, ~self.in_use[among]] = -np.inf
        at = np.minimum(among.searchsorted(columns), len(among) - 1)
        own = np.flatnonzero(among[at] == columns)
        likeness[own, at[own]] = -1.0
        return likeness

    def nearest(self, columns: Ints, gram: Floats) -> Ints:
        """A row for each of the `columns`: those most correlated with it, given their `gram` rows."""
        return _largest(self._likeness(columns, gram, np.arange(gram.shape[1])))[0]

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
        self._coordinates, self._z = self._inverse.T @ candidates.gram(members), candidates.y @ q
        self.rss = max(float(np.sum((candidates.y - q @ self._z) ** 2)), candidates.least_rss)
        left = candidates.squares - np.einsum("ij,ij->j", self._coordinates, self._coordinates)
        self.left = np.where(left > candidates.least_squares, left, np.inf)  # so a spanned column gains nothing
        self._products = candidates.products - self._z @ self._coordinates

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

    def swaps(self) -> Iterator[tuple[slice, Floats, Floats]]:
        """For one run of the columns at a time, with a row for each member.

        Gives the RSS with the column in the member's place, and their squared correlation given the other members.
        """
        y = (self._directions @ self._z)[:, None]
        for some in chunks(len(self.left), _ARRAYS_IN_A_SWAP * len(y)):
            along = self._directions @ self._coordinates[:, some]
            left = self.left[some] + (squares := along**2)
            gains = (self._products[some] + y * along) ** 2 / left
            yield some, np.maximum(self.rss + y**2 - gains, self.candidates.least_rss), squares / left

    def best_swap(self, prices: Floats | None = None) -> tuple[float, int, int]:
        """The least RSS, plus the change in the members' `prices`; the column that enters; and the place it takes."""
        rows = np.arange(len(self.members))
        least, columns = np.full(len(rows), np.inf), np.zeros(len(rows), np.int64)
        for some, rss, _ in self.swaps():
            costs = rss if prices is None else rss + (prices[some] - prices[self.members, None])
            at = costs.argmin(axis=1)
            better = costs[rows, at] < least
            columns[better], least[better] = at[better] + some.start, costs[rows, at][better]
        place = int(least.argmin())
        return float(least[place]), int(columns[place]), place

    def likeness_to(self, columns: list[int]) -> Floats:
        """The squared correlation of each of these columns with every column, given the members."""
        products = self.candidates.gram(columns) - self._coordinates[:, columns].T @ self._coordinates
        return products**2 / self.left / self.left[columns, None]

    def best_pair(self, pairs: "Pairs") -> tuple[list[int], float]:
        """The pair whose addition lowers the RSS most, and by how much."""
        a, b = pairs.first, pairs.second
        usable = np.isfinite(self.left[a] + self.left[b])
        a, b = a[usable], b[usable]
        shared = pairs.products[usable] - np.einsum("ki,ki->i", self._coordinates[:, a], self._coordinates[:, b])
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
