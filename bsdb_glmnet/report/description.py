"""How a fit was made, in words."""

from dataclasses import dataclass

from bsdb_glmnet.data.design import Design
from bsdb_glmnet.inference.procedure import Estimates
from bsdb_glmnet.inference.tunings import TUNINGS
from bsdb_glmnet.phrasing import counted, listed, quoted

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


@dataclass(frozen=True)
class Description:
    """What a summary says whatever the level and adjustment."""

    title: str
    notes: list[str]
    cautions: list[str]


def describe(
    design: Design, estimates: Estimates, settings: Settings, response: object, rows_dropped: int, error: str | None
) -> Description:
    title = (
        f"{METHOD_TITLES[settings.method]} of {quoted(response)}: {counted(design.n, 'row')}, "
        f"{counted(len(design.terms.names), 'predictor')}"
    )
    if error:
        return Description(title, [], [f"This response was not fitted. {error}"])
    tuning = TUNINGS[settings.tuning].title if settings.tuning in TUNINGS else settings.tuning
    tuning = "lambda given" if "lam" in settings.given else tuning
    figures = {"lambda": estimates.lam, "sigma": estimates.sigma}
    support, references = design.names_of(estimates.support), design.terms.reference_levels
    notes = [
        f"Tuning: {tuning}; " + ", ".join(f"{name} {value:.4g}" for name, value in figures.items() if value >= 0) + ".",
        f"The Lasso's support has {counted(len(support), 'column')}: {listed(support)}."
        if support
        else "The Lasso selected no column.",
    ]
    optional = (
        (settings.given, f"Given by the user: {', '.join(settings.given)}."),
        (not settings.intercept, "The model has no intercept."),
        (not settings.standardize, "The columns were not standardised."),
        (settings.robust, "Standard errors are robust to unequal noise."),
        (settings.bootstrap, f"Noisy bootstrap of {settings.bootstrap:,} draws, seed {settings.seed}."),
        (settings.split, f"Selection and inference on separate halves, averaged; seed {settings.seed}."),
        (settings.tuning == "cv", f"Folds drawn with seed {settings.seed}."),
        (rows_dropped, f"Dropped {counted(rows_dropped, 'incomplete row')}."),
        (references, "Reference levels: " + "; ".join(
            f"{quoted(level)} for {quoted(name)}" for name, level in references.items()) + "."),
    )  # fmt: skip
    return Description(
        title, notes + [text for applies, text in optional if applies], list(estimates.diagnostics.messages)
    )
