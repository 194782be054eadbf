"""What the tests of all groups share: the user's columns, the first stage, and the effects that it missed."""

from dataclasses import dataclass, replace

import numpy as np

from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.constants import GROUPS
from bsdb_glmnet.dependence.base import Working
from bsdb_glmnet.design.design import Design, Response
from bsdb_glmnet.design.refit import working_model
from bsdb_glmnet.groups.missed import Components, Missed
from bsdb_glmnet.models.linear import LinearModel
from bsdb_glmnet.selection.first_stage import FirstStage
from bsdb_glmnet.selection.tunings import AdaptiveTuning
from bsdb_glmnet.threads import cached_property


@dataclass(frozen=True)
class Variables:
    """The user's columns that can be in a group: no controls, and a categorical column's dummies as one.

    `of` is each design column's variable, or -1. `sources` are the variables' places among the user's columns.
    """

    of: Ints
    sources: Ints

    @classmethod
    def among(cls, design: Design) -> "Variables":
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
        """How many columns can lead each variable's test. Those of a categorical one include its reference level."""
        return self.widths + (self.widths > 1)

    def columns(self, variables: Ints | list[int]) -> Bools:
        chosen = np.zeros(len(self) + 1, bool)  # the last is for the controls
        chosen[variables] = True
        return chosen[self.of]

    def largest(self, values: Floats) -> Floats:
        """For each variable, the largest of its columns' `values`, which are not negative."""
        largest = np.zeros(len(self) + 1)
        np.maximum.at(largest, self.of, values)
        return largest[:-1]


class GroupTuning(AdaptiveTuning):
    def first_stage(
        self, design: Design, response: Response, controls: Bools, start: FirstStage | None = None
    ) -> FirstStage:
        """The strong set always gives the noise. A fit of all columns can leave nothing of the clusters' effects."""
        stage = super().first_stage(design, response, controls, start)
        return replace(stage, noise_columns=stage.strong)


@dataclass(frozen=True)
class Study:
    """The `model` of the whole design, the `working` one of its rows, and its `strong` variables.

    `charge` multiplies every variance, since columns that were chosen among many fit part of the noise.
    """

    model: LinearModel
    variables: Variables
    working: Working
    strong: Ints
    missed: Missed
    charge: float
    alpha: float

    @classmethod
    def of(cls, model: LinearModel, variables: Variables, axes: Components, alpha: float, is_search: bool) -> "Study":
        """A search picks the columns that fit best, so it takes the worst case. A given set takes the likeliest."""
        design, strong = model.design, model.stage.strong
        working, places = working_model(design, model.response.values, strong), np.union1d(np.where(strong), [0])
        local = model.submodels(model.plain_design.only(places), strong[places], working).near(strong[places])
        most = GROUPS.most_missed if model.has_normal_noise else GROUPS.most_missed_of_events
        missed = Missed.of(axes, local, strong[places], working, most, is_search)
        selected = np.setdiff1d(variables.of[strong], [-1])
        charge = 1 + is_search * GROUPS.selection_charge * len(selected) * np.log(design.p) / design.n
        return cls(model, variables, working, selected, missed, float(charge), alpha)

    @cached_property
    def associations(self) -> Floats:
        """For each column, about how far it lowers the deviance with only the controls beside it."""
        whole = self.model.plain_design
        gains = self.model.submodels(whole, whole.controls, self.working).gains(whole.controls)
        return np.where(whole.controls, 0.0, gains)

    @property
    def best(self) -> int:
        """The column with the strongest association."""
        return int(np.where(self.model.plain_design.controls, -1.0, self.associations).argmax())
