"""Many responses on one table: in turn, in companies that share their passes over X, or in other processes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from bsdb_glmnet import company
from bsdb_glmnet.arrays import Bools
from bsdb_glmnet.data.tables.cells import as_cells
from bsdb_glmnet.data.tables.responses import WarningsOnce, each_response
from bsdb_glmnet.data.tables.rows import complete_rows, require_matching
from bsdb_glmnet.data.tables.table import Table, as_table
from bsdb_glmnet.errors import (
    BSDBWarning,
    ConvergenceError,
    FailedResponseWarning,
    InputError,
    InputTypeError,
    warn,
    warning_editor,
)
from bsdb_glmnet.memory import fits_at_once, threads_that_fit
from bsdb_glmnet.options import Options
from bsdb_glmnet.phrasing import language, option, quoted, speaking

T = TypeVar("T")
_TASKS = 3  # for each worker at least, since Dask leaves up to two with the one that has X
_Outcome = tuple[Any, str, list[tuple[str, type[BSDBWarning]]]]  # a result, why it failed, and its warnings


class ManyResponses:
    """One table of predictors, and the responses that share the work on it."""

    def __init__(self, X: Any, Y: Any, options: Options) -> None:
        self.predictors, self._options = as_table(X, "X").detached(), options  # X may change between two results
        self._responses, self._once = each_response(Y, options.chosen_family.fewest_columns), WarningsOnce()
        if not self._responses:
            raise InputError(f"There is no response: {option('Y')} has no columns.")
        for response in self._responses:
            require_matching(self.predictors, response.table, "Y")
            options.chosen_family.require_shape(response.table)

    def results(
        self, prepare: Callable[[Table, Bools], Any], fit: Callable[[Any, Table], T], is_light: bool = False
    ) -> Iterator[T]:
        """What `prepare` makes has its `rows`, says if it `shares_passes`, and words a `failure`.

        A fault in X is raised at once. Unless a result `is_light` it holds X, and so is only made in another process
        if that is a file.
        """
        options, runner, count = self._options, self._options.runner, len(self._responses)
        with self._once.about():
            common = prepare(self.predictors, complete_rows(self.predictors, options.missing, "X"))
        turns = _Turns(common, common, partial(prepare, self.predictors), fit, options.missing)
        travels = is_light or (common.shares_passes and as_cells(self.predictors.cells).is_in_file)
        if travels and runner.has_processes() and count > 1:
            size = min(self._at_once(common, runner.cores()), count // (_TASKS * runner.workers()))
            runs = _runs(self._responses, max(size, 1))
            label = "Responses" if len(runs) == count else "Sets of responses"
            outcomes = runner.map(_taken_together, turns, [(some, language(), 1) for some in runs], label)
            return map(self._announced, self._responses, chain.from_iterable(outcomes))
        # The first goes alone, and leaves to the others all that depends on X only.
        size = 1 if runner.has_processes() else self._at_once(common, 1)
        runs = [self._responses[:1], *_runs(self._responses[1:], size)]
        outcomes = (_taken_together(turns, some, language(), runner.cores() if some[1:] else 1) for some in runs)
        return runner.track(map(self._announced, self._responses, chain.from_iterable(outcomes)), count, "Responses")

    def _at_once(self, common: Any, processes: int) -> int:
        """How many responses each of so many processes on one machine takes together."""
        if not common.shares_passes:
            return 1
        room = fits_at_once(self.predictors.length, len(self.predictors.names), self._options.is_set("kinship"))
        return threads_that_fit(min(room // processes, company.LARGEST))

    def _announced(self, each: Any, outcome: _Outcome) -> Any:
        (result, reason, said), name = outcome, each.table.names[0]
        with self._once.about(name):
            for message, category in said:
                warn(message, category)
        if reason:
            warn(f"Response {quoted(name)} was not fitted. {reason}", FailedResponseWarning)
        return result


@dataclass
class _Turns:
    """A response with gaps of its own needs other rows than the `common` ones, and often those of the `latest`."""

    common: Any
    latest: Any
    prepare: Callable[[Bools], Any]
    fit: Callable[[Any, Table], Any]
    missing: str

    def take(self, each: Any) -> tuple[Any, str]:
        """The result, and the reason if it is a failure."""
        try:
            if each.fault:
                raise InputError(each.fault)
            rows = self.common.rows & complete_rows(each.table, self.missing, "Y")
            ready = next((one for one in (self.common, self.latest) if np.array_equal(rows, one.rows)), None)
            if ready is None:
                ready = self.latest = self.prepare(rows)
            return self.fit(ready, each.table), ""
        except (InputError, InputTypeError, ConvergenceError) as error:
            return self.common.failure(each.table, str(error)), str(error)


def _runs(responses: list[T], most: int) -> list[list[T]]:
    """As even as can be."""
    count = -(-len(responses) // most)
    return [responses[len(responses) * run // count : len(responses) * (run + 1) // count] for run in range(count)]


def _taken(turns: _Turns, each: Any, words: str) -> _Outcome:
    """The warnings go with the result, so that the caller hears them, and in order."""
    said: list[Any] = []
    token = warning_editor.set(lambda *warning: said.append(warning))
    try:
        with speaking(words):
            return *turns.take(each), said
    finally:
        warning_editor.reset(token)


def _taken_together(turns: _Turns, responses: list[Any], words: str, cores: int) -> list[_Outcome]:
    return company.in_company([partial(_taken, turns, each, words) for each in responses], cores)
