"""How a fit was made, in words."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.data.working.design import Design
from bsdb_glmnet.inference.estimates import Estimates
from bsdb_glmnet.inference.tunings import TUNINGS
from bsdb_glmnet.phrasing import counted, listed, quoted

_MOST_REFERENCES = 8
METHOD_TITLES = {
    "bsdb": "Bootstrapped debiased Lasso (BS-DB)",
    "mdb": "Modified debiased Lasso (mDB)",
    "db": "Debiased Lasso (DB)",
    "lasso_proj": "Debiased Lasso, as hdi's lasso.proj",
}


@dataclass(frozen=True)
class Settings:
    """How a result was made. `given` names the tuning values that the user supplied."""

    method: str
    tuning: str
    intercept: bool
    standardize: bool
    robust: bool
    seed: int
    bootstrap: int = 0
    split: bool = False
    given: tuple[str, ...] = ()
    family: str = "gaussian"
    weighted: bool = False
    clusters: int = 0


@dataclass(frozen=True)
class Description:
    """What a summary says whatever the level and adjustment."""

    title: str
    notes: list[str]
    cautions: list[str]
    unconfirmed: tuple[object, ...] = ()


def _span(values: Floats) -> str:
    ends = (values.min(initial=np.inf), values.max(initial=0))
    return " to ".join(dict.fromkeys(f"{end:,.0f}" if end >= 10 else f"{end:.2g}" for end in ends))


def _references(levels: dict[object, str]) -> str:
    shown = "; ".join(f"{quoted(level)} for {quoted(name)}" for name, level in islice(levels.items(), _MOST_REFERENCES))
    rest = len(levels) - _MOST_REFERENCES
    return f"Reference levels: {shown}" + (f"; and {rest:,} more, in reference_levels." if rest > 0 else ".")


def describe(
    design: Design,
    estimates: Estimates,
    settings: Settings,
    response: object,
    rows_dropped: int,
    error: str | None,
    labels: tuple[str, str] | None,
) -> Description:
    title = (
        f"{METHOD_TITLES[settings.method]} of {quoted(response)}: {counted(design.n, 'row')}, "
        f"{counted(len(design.terms.names), 'predictor')}"
    )
    if error:
        return Description(title, [], [f"This response was not fitted. {error}"])
    tuning = TUNINGS[settings.tuning].title if settings.tuning in TUNINGS else settings.tuning
    tuning = "lambda given" if "lam" in settings.given else tuning
    figures = {"lambda": estimates.lam, "sigma": np.nan if labels else estimates.sigma}
    support, references = design.names_of(estimates.support), design.terms.reference_levels
    notes = [
        f"Tuning: {tuning}; " + ", ".join(f"{name} {value:.4g}" for name, value in figures.items() if value >= 0) + ".",
        f"The Lasso's support has {counted(len(support), 'column')}: {listed(support)}."
        if support
        else "The Lasso selected no column.",
    ]
    diagnostics, df = estimates.checks.diagnostics(), np.extract(np.isfinite(estimates.df), estimates.df)
    unconfirmed = tuple(each.term for each in diagnostics.unconfirmed)
    filled = design.terms.encoding.cells_filled
    exact = "a score without a penalty" if labels else "least squares"
    unpenalised = int((estimates.lam_node == 0).sum()) if "lam_node" not in settings.given else 0
    if labels:
        event, reference = quoted(labels[1]), quoted(labels[0])
        notes.insert(0, f"Logistic model of the log odds of {event} (the event) against {reference}.")
    optional = (
        (settings.weighted, "Rows are weighted; sigma is that of a row of mean weight."),
        (settings.clusters, f"Standard errors allow for dependence within {counted(settings.clusters, 'cluster')}."),
        (unpenalised, f"The rows allow {exact}, which is used for {counted(unpenalised, 'target')}."),
        (len(df), f"Intervals and tests use the t distribution, with {_span(df)} degrees of freedom."),
        (diagnostics.second_opinion and not unconfirmed, f"A second opinion ({diagnostics.second_opinion}) agrees."),
        (settings.given, f"Given by the user: {', '.join(settings.given)}."),
        (not settings.intercept, "The model has no intercept."),
        (not settings.standardize, "The columns were not standardised."),
        (settings.robust and not settings.clusters, "Standard errors are robust to unequal noise."),
        (settings.bootstrap, f"Noisy bootstrap of {settings.bootstrap:,} draws, seed {settings.seed}."),
        (settings.split, f"Selection and inference on separate halves, averaged; seed {settings.seed}."),
        (settings.tuning == "cv", f"Folds drawn with seed {settings.seed}."),
        (rows_dropped, f"Dropped {counted(rows_dropped, 'incomplete row')}."),
        (filled, f"Filled {counted(filled, 'missing cell')} of the predictors with the column's mean."),
        (references, _references(references)),
    )  # fmt: skip
    return Description(
        title, notes + [text for applies, text in optional if applies], list(diagnostics.messages), unconfirmed
    )
