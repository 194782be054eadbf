"""Coefficients as ratios, for a model of log odds or of a logged response."""

import numpy as np
import pandas as pd

RATIOS_NOTE = "Estimates and limits are exponentiated; standard errors are those of their logarithms."
_ON_THE_COEFFICIENTS_SCALE = ("estimate", "conf_low", "conf_high")


def exponentiated(table: pd.DataFrame) -> pd.DataFrame:
    """As in broom, the standard error and the statistic stay those of the logarithm."""
    with np.errstate(over="ignore"):
        return table.assign(**{name: np.exp(table[name]) for name in _ON_THE_COEFFICIENTS_SCALE})
