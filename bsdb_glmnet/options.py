"""The options of a fit. Each is declared here, and a test holds the signatures in Python, R and the shell to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

from bsdb_glmnet import checks
from bsdb_glmnet.data.sampling import BY_ROW
from bsdb_glmnet.data.tables.clusterings import TwoClusterings
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.families import FAMILIES, Family
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import option, quoted, suggestion
from bsdb_glmnet.selection.tunings import TUNINGS, Tuning
from bsdb_glmnet.threads import cached_property

METHODS = ("bsdb", "mdb", "db")
MISSING = ("raise", "drop", "mean")


class _Unstated(str):
    """Reads as the linear model's default, and lets another family tell that it was not asked for."""


DEFAULT_TUNING = _Unstated("paper")


def _declared(
    default: Any, check: Callable[[str, Any], Any] | None = None, *, recorded: bool = False, calibrated: bool = False
) -> Any:
    """One without a `check` is data, checked once the columns are known.

    A `recorded` one is in the JSON output, and a `calibrated` one has its cells in the calibration grid.
    """
    return field(default=default, metadata={"check": check, "recorded": recorded, "calibrated": calibrated})


def _among(allowed: Any) -> Callable[[str, Any], str]:
    return partial(checks.one_of, allowed=allowed)


# ruff: noqa: RUF009 (`_declared` makes a field)
@dataclass(frozen=True)
class Options:
    targets: Any = _declared(None)
    method: str = _declared("bsdb", _among(METHODS))
    tuning: str = _declared(DEFAULT_TUNING, _among(TUNINGS))
    lam: float | None = _declared(None, partial(checks.positive, or_zero=True))
    lam_node: Any = _declared(None)
    sigma: float | None = _declared(None, checks.positive)
    precision: Any = _declared(None)
    controls: Any = _declared(None)
    intercept: bool = _declared(True, checks.flag, recorded=True)
    standardize: bool = _declared(True, checks.flag, recorded=True)
    robust: bool = _declared(False, checks.flag, recorded=True, calibrated=True)
    bootstrap: int = _declared(0, checks.whole, recorded=True)
    split: bool = _declared(False, checks.flag, recorded=True)
    missing: str = _declared("raise", _among(MISSING))
    n_jobs: int | None = _declared(None, lambda _, value: checks.job_count(value))
    progress: bool | str = _declared("auto", lambda _, value: checks.progress_mode(value))
    seed: int = _declared(None, lambda _, value: checks.seed_number(value))
    second_opinion: bool = _declared(True, checks.flag)
    family: str = _declared("gaussian", _among(FAMILIES))
    weights: Any = _declared(None, calibrated=True)
    cluster: Any = _declared(None, calibrated=True)
    strata: Any = _declared(None, calibrated=True)
    offset: Any = _declared(None, calibrated=True)
    time: Any = _declared(None, calibrated=True)
    kinship: Any = _declared(None, calibrated=True)
    combinations: Any = _declared(None)

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Options":
        """With the defaults for those that are not `given`."""
        for name in given.keys() - DECLARED.keys():
            raise InputTypeError(f"There is no option {quoted(name)}. {suggestion(name, DECLARED)}")
        values = {}
        for name, value in given.items():
            check, default = DECLARED[name].metadata["check"], DECLARED[name].default
            values[name] = value if check is None or value is default else check(name, value)
        options = cls(**values)
        if options.tuning is DEFAULT_TUNING:
            options = replace(options, tuning=options.chosen_family.tunings[0])
        if given.get("seed") is None:
            # With no folds, draws or halves, only the simulated joint tests are random, and they may as well repeat.
            is_random = options.tuning == "cv" or options.bootstrap or options.split
            options = replace(options, seed=checks.seed_number(None) if is_random else 0)
        for first, second, reason in options._conflicts():
            raise InputError(f"{first} cannot be combined with {second}: {reason}. Drop one.")
        return options

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.n_jobs, self.progress)

    @cached_property
    def tuner(self) -> Tuning:
        return TUNINGS[self.tuning](self.lam, self.seed)

    @property
    def chosen_family(self) -> Family:
        family = FAMILIES[self.family]
        return family if self.strata is None else family.with_strata()

    @property
    def by_row(self) -> dict[str, Any]:
        """Those that were given, of the options that have a value for each row."""
        return {name: getattr(self, name) for name in BY_ROW if self.is_set(name)}

    @property
    def given(self) -> tuple[str, ...]:
        """The values that the user supplied in place of the tuning's."""
        return tuple(filter(self.is_set, ("lam", "lam_node", "sigma", "precision")))

    def is_set(self, name: str) -> bool:
        """Whether it differs from its default."""
        value, default = getattr(self, name), DECLARED[name].default
        return value is not None if default is None else value != default

    def takes(self, name: str) -> bool:
        """Whether that option could be added to these, and so may be advised."""
        rivals = [other for *pair, _ in _EXCLUSIVE if name in pair for other in pair if other != name]
        return name not in self.chosen_family.refused and not any(map(self.is_set, rivals))

    def without_data(self) -> "Options":
        """For a result to keep: True stands for each array, name or table that was given."""
        data: dict[str, Any] = {name: True for name in DATA if self.is_set(name)}
        return replace(self, **data)

    def _typed(self, name: str) -> str:
        """As the user typed it, without a number or data."""
        value = getattr(self, name)
        return option(name, value if name not in DATA and isinstance(value, bool | str) else None)

    def _conflicts(self) -> Iterator[tuple[str, str, str]]:
        model, family = self.chosen_family, self._typed("family")
        if model is not FAMILIES[self.family]:
            family += f" and {option('strata')}"
        if self.tuning not in model.tunings:
            raise InputError(f"{family} has only the {model.tunings[0]} tuning. Drop {self._typed('tuning')}.")
        for name in filter(self.is_set, model.refused):
            yield self._typed(name), family, model.refused[name]
        if self.lam is not None and self.tuning != model.tunings[0]:
            yield option("lam"), self._typed("tuning"), "both set lambda"
        crossed = isinstance(self.cluster, TwoClusterings)
        if self.tuning == "cv" and (crossed or self.is_set("time")):
            yield "Two-way clusters" if crossed else option("time"), self._typed("tuning"), _NO_PARTS
        for name in filter(self.is_set, ("split", "bootstrap") if crossed else ()):
            yield "Two-way clusters", self._typed(name), _NO_PARTS
        for first, second, reason in _EXCLUSIVE:
            if self.is_set(first) and self.is_set(second):
                yield self._typed(first), self._typed(second), reason


DECLARED = {each.name: each for each in fields(Options)}
DATA = tuple(name for name, each in DECLARED.items() if each.metadata["check"] is None)
RECORDED = tuple(name for name, each in DECLARED.items() if each.metadata["recorded"])
CALIBRATED = tuple(name for name, each in DECLARED.items() if each.metadata["calibrated"])
_NO_PARTS = "the rows do not fall into independent parts"
_EXCLUSIVE = (
    ("sigma", "cluster", "clustered standard errors use no single noise level"),
    ("lam_node", "precision", "a known precision matrix needs no nodewise Lasso"),
    ("sigma", "robust", "robust standard errors use no single noise level"),
    ("bootstrap", "method", "that method has no bootstrap step"),
    ("bootstrap", "split", "the draws of one half do not describe the average of two"),
    ("combinations", "targets", "the combinations are the targets. Give a single term the weight 1"),
    ("combinations", "precision", "their scores come from the nodewise Lasso"),
    ("time", "cluster", "for a panel, time alone allows for its units, and so do clusters by unit and by period"),
    ("time", "sigma", "long-run standard errors use no single noise level"),
    ("time", "split", "random halves of a series are not independent"),
    ("time", "bootstrap", "its draws are independent over time"),
    ("kinship", "cluster", "the mixed model has one matrix. Add to it a constant for the rows that share a cluster"),
    ("kinship", "time", "the mixed model has one matrix"),
    ("kinship", "sigma", "the noise level is estimated together with the heritability"),
    ("kinship", "precision", "the scores depend on the heritability"),
    ("kinship", "split", "random halves of relatives are not independent"),
)
