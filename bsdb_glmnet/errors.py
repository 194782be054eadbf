"""Every error and warning that the package raises."""

import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any


class BSDBError(Exception):
    """Base class of the package's errors."""


class InputError(BSDBError, ValueError):
    """The data or an option cannot be used as given."""


class InputTypeError(BSDBError, TypeError):
    """The data or an option is of a kind that cannot be used."""


class InsufficientMemoryError(InputError, MemoryError):
    """The job needs more memory than is available."""


class PerfectFitError(InputError):
    """The response is free of noise. `coef` and `intercept` reproduce it, on the user's scale."""

    coef: Any
    intercept: float


class TooFewEventsError(InputError):
    """One of a binary response's two values is too rare for the logistic model."""


class ConvergenceError(BSDBError, RuntimeError):
    """A Lasso solution failed its optimality conditions."""


class SetupError(BSDBError, ImportError):
    """Software that the job needs is missing or does not fit."""


class BSDBWarning(UserWarning):
    """Base class of the package's warnings."""


class ConstantColumnWarning(BSDBWarning):
    """A column does not vary, so its coefficient is not estimated."""


class CollinearityWarning(BSDBWarning):
    """Other columns determine a target exactly, so its coefficient is not estimated."""


class DroppedRowsWarning(BSDBWarning):
    """Rows were left out of the fit."""


class FilledGapsWarning(BSDBWarning):
    """Missing values of predictors were filled in."""


class BinaryResponseWarning(BSDBWarning):
    """The response has two values, and the model is linear."""


class FailedResponseWarning(BSDBWarning):
    """One of many responses could not be fitted."""


class FileWarning(BSDBWarning):
    """A file was read in a way that the user should know of."""


class FileNote(FileWarning):
    """How a file was read, where nothing seems wrong. The shell shows these apart from the warnings."""


class ConstantMarkersNote(ConstantColumnWarning, FileNote):
    """Some columns of a genotype file's study do not vary."""


class ReliabilityWarning(BSDBWarning):
    """The fit shows a sign that its intervals cover less often than they claim."""


class SetupWarning(BSDBWarning):
    """The installation works, but is damaged or fragile."""


# While it is set, it gives the text with which a warning is issued, or None to leave the warning out.
warning_editor: ContextVar[Callable[[str, type[BSDBWarning]], str | None] | None] = ContextVar("editor", default=None)


def warn(message: str, category: type[BSDBWarning]) -> None:
    """Issue a warning that points at the caller's line, however deep in the package it arose."""
    editor = warning_editor.get()
    if (text := editor(message, category) if editor else message) is None:
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("bsdb_glmnet", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
