"""The walk down a chain of tests, to the smallest group that holds an effect."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.groups.chains import Chain
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.groups.testing import GroupTests, Test


@dataclass(frozen=True)
class Finding:
    """A `group` of the `chain` that holds an effect. `score` is that of its test, which the design's `column` led.

    `p_adjusted` is the largest on the way down to the group, and `p_signal` the first.
    """

    chain: Chain
    group: Ints
    likely: Ints
    p_adjusted: float
    p_signal: float
    direction: int
    column: int
    score: Floats


def _rejected(
    tests: GroupTests, groups: list[Ints], multiplicity: float, sign: float, alpha: float
) -> list[tuple[Test, float]]:
    """The tests with their adjusted one-sided p-values, for as long as they reject. The first sets a `sign` of 0."""
    rejected = []
    for test in map(tests.test, groups):
        sign = sign or np.sign(test.statistic)
        p_adjusted = float(ndtr(-sign * test.statistic)) * multiplicity
        if not p_adjusted <= alpha:
            break
        rejected.append((test, p_adjusted))
    return rejected


def smallest_rejected(study: Study, chain: Chain) -> Finding | None:
    tests = GroupTests(study, chain)
    steps = _rejected(tests, chain.groups, 2 * chain.multiplicity, 0, study.alpha)
    if not steps:
        return None
    group, sign = steps[-1][0].group, int(np.sign(steps[0][0].statistic))
    if chain.narrowing:
        multiplicity = chain.narrowing * int(study.units.tests[group].sum())
        steps += _rejected(tests, tests.by_fit(group), multiplicity, sign, study.alpha)
    last, p_values = steps[-1][0], [p_adjusted for _, p_adjusted in steps]
    direction = sign if study.units.widths[chain.lead] == 1 else 0
    likely = tests.likely(last.group)
    return Finding(chain, last.group, likely, max(p_values), p_values[0], direction, tests.column, last.score)
