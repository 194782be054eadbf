"""The signs of trouble that bear on the groups' error rate, and the reasons that an effect cannot be found."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from bsdb_glmnet.arrays import largest_first
from bsdb_glmnet.constants import GROUPS
from bsdb_glmnet.dependence.base import FEW_CARRIERS, carriers
from bsdb_glmnet.design.targets import Targets
from bsdb_glmnet.diagnostics import Concern
from bsdb_glmnet.groups.decision import Findings
from bsdb_glmnet.groups.evidence import Finding
from bsdb_glmnet.groups.study import Study
from bsdb_glmnet.lasso.least_squares import COLLINEAR, cosines_of, independent, project_out, span
from bsdb_glmnet.models.linear import Inferred
from bsdb_glmnet.options import Options
from bsdb_glmnet.phrasing import counted, listed, option, quoted
from bsdb_glmnet.scores import Scores
from bsdb_glmnet.selection.subsets import Candidates
from bsdb_glmnet.trouble import SIGNS_IN_THE_DATA
from bsdb_glmnet.trouble.evidence import Evidence
from bsdb_glmnet.trouble.single_rows import named_rows

_PAIRS_NAMED = 3
_MARGIN = 30  # the factor by which the p-value of a few events can be too small
_LEAST_LEFT = 0.1  # of a column's size; with less beyond the controls, it needs a hundred times the rows
_NEAR_CEILING = 0.85  # a bar above this share of the largest possible statistic is out of most effects' reach


def _hidden_by_controls(study: Study, found: list[Finding]) -> Iterator[str]:
    design = study.model.plain_design
    if not design.controls.any() and not design.absorbed:
        return
    beyond = Candidates(design, np.zeros(design.n), independent(design.columns, design.controls))
    left = np.sqrt(np.maximum(beyond.squares, 0) / design.n)
    reported = study.variables.columns([variable for each in found for variable in each.group])
    sizes = 1.0 if design.fixed_effect else design.sizes  # before it was absorbed
    hidden = np.flatnonzero((left <= _LEAST_LEFT * sizes) & ~design.controls & ~reported)
    if len(hidden):
        cause = " and ".join(["controls"] * bool(design.controls.any()) + ["strata"] * bool(design.absorbed))
        yield (
            f"An effect of {listed(design.names_of(hidden))} could hardly be found, because the {cause} explain "
            f"{1 - _LEAST_LEFT**2:.0%} or more of its variance. To look for one, leave out the {cause} that do so."
        )


def _too_few_units(study: Study, multiplicity: float) -> Iterator[str]:
    design, dependence = study.model.plain_design, study.model.dependence
    ceiling = study.model.submodels(design, design.controls, study.working).ceiling(design.controls)
    bar, units = -ndtri(study.alpha / multiplicity / 2), f"{dependence.unit_name}s"
    if bar > _NEAR_CEILING * ceiling:
        yield (
            f"{'No' if bar > ceiling else 'Only a very large'} effect can be found by this search of "
            f"{counted(len(study.variables), 'column')} in {dependence.count:,} {units}: "
            f"a statistic must reach {bar:.2f}, and so few {units} allow at most {ceiling:.2f}. Get more "
            f"{units}, or test a few columns chosen in advance, as the {option('targets')} of a fit."
        )


def _few_carriers(study: Study, found: list[Finding]) -> Iterator[Concern]:
    """The tail of a likelihood ratio is only rough where a few outcomes make it."""
    design = study.model.plain_design
    for each in () if study.model.has_normal_noise else found:
        column = design.columns[each.column]
        if (count := carriers(column[None])[0]) < FEW_CARRIERS and each.p_signal * _MARGIN > study.alpha:
            rows = named_rows(design, sorted(largest_first(np.abs(column), round(count))))
            brief = f"the finding at {listed(design.names_of(np.array([each.column])))} rests on {rows}"
            yield Concern("Confirm it on other data, or leave out columns that so few rows have", brief, "")


def _echoes(study: Study, found: list[Finding]) -> Iterator[str]:
    """Two leads mimic one missing column if a measured one mixes them in about the ratio of their effects, or more.

    It matters if the weaker lead would hardly be correlated with that column.
    """
    design, variables = study.model.design, study.variables
    found = [each for each in found if variables.widths[each.chain.lead] == 1]
    if len(found) < 2:
        return
    leads, pairs = np.array([each.column for each in found]), []
    names = list(map(quoted, design.names_of(leads)))
    columns = project_out(design.columns[leads], span(design.columns[independent(design.columns, design.controls)]))
    inverse = np.linalg.pinv(columns.T / design.sizes[leads])
    effects, cosines = inverse @ study.model.response.values, cosines_of(columns)
    effects /= max(np.abs(effects).max(), np.finfo(float).tiny)
    for place, each in enumerate(found):
        near = np.flatnonzero(variables.columns(each.chain.pool) & (design.sizes > 0))
        slopes = inverse @ design.columns[near].T / design.sizes[near]
        alike = np.abs(slopes[place]) > np.maximum(np.abs(slopes), GROUPS.echo_likeness)
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(alike, slopes / slopes[place] * (effects[place] / effects)[:, None], 0.0).max(axis=1)
        shared = effects[place] * cosines[place]
        lengths = np.sqrt(np.maximum(effects[place] ** 2 + effects**2 + 2 * effects * shared, COLLINEAR**2))
        is_distant = np.abs(effects + shared) < GROUPS.echo_distance * lengths
        weaker = (reach > GROUPS.echo_reach) & (np.abs(effects) < abs(effects[place])) & is_distant
        pairs += [f"{names[place]} and {names[other]}" for other in np.flatnonzero(weaker)]
    if pairs:
        more = f", and {counted(len(pairs) - _PAIRS_NAMED, 'more pair')}" * (len(pairs) > _PAIRS_NAMED)
        yield (
            f"One column that was not measured could explain two groups: those of {'; of '.join(pairs[:_PAIRS_NAMED])}"
            f"{more}. Count such a pair as one finding, unless every possible cause is among the columns."
        )


def cautions(study: Study, findings: Findings, of_rows: tuple[Concern, ...], options: Options) -> tuple[str, ...]:
    found = findings.found
    about_result = _false_groups(study, found, options) if found else _too_few_units(study, findings.multiplicity)
    echoes = _echoes(study, found) if findings.places is None else ()
    about_rows = (f"{each.detail} {each.remedy}." for each in of_rows)
    return (*about_rows, *about_result, *echoes, *_hidden_by_controls(study, found))


def _false_groups(study: Study, found: list[Finding], options: Options) -> tuple[str, ...]:
    """Those of an ordinary fit about its rows and its gaps, for the scores of the groups that were `found`."""
    if not (found := [each for each in found if each.score.any()]):
        return ()
    model, zeros = study.model, np.zeros(len(found))
    leads, w = np.array([each.column for each in found]), np.array([each.score for each in found])
    noise = model.noise()
    influence, df = noise.errors(w)
    estimates = Inferred(w @ model.response.values / model.design.n, np.nan_to_num(influence), df)
    case = Evidence(model, Targets(leads), noise, Scores(w, zeros, zeros, {}), estimates, options, selected_here=True)
    concerns = [
        *model.concerns,
        *_few_carriers(study, found),
        *filter(None, (sign(case) for sign in SIGNS_IN_THE_DATA)),
    ]
    return tuple(
        f"The chance of a false group may exceed {study.alpha:g}: {each.brief}. {each.remedy}." for each in concerns
    )
