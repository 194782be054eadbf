"""The result of `lasso_proj`."""

from typing import Any

import pandas as pd

from bsdb_glmnet.arrays import Floats
from bsdb_glmnet.inference.procedure import Estimates
from bsdb_glmnet.report.result import BSDBResult, Settings, Subject, spread
from bsdb_glmnet.report.summary import Summary

_AS_FITTED: Any = object()


class LassoProjResult(BSDBResult):
    """A `BSDBResult` with hdi's parts. `to_frame` and `summary` adjust by `multiplecorr_method` unless told otherwise.

    Attributes:
        Z: hdi's scores: the nodewise residuals, on its working scale. Pass them as `Z` to reuse them.
        sds: What each column was divided by.
        multiplecorr_method: The adjustment asked for.
    """

    def __init__(self, subject: Subject, estimates: Estimates, settings: Settings, z: Floats, adjust: str) -> None:
        super().__init__(subject, estimates, settings)
        design, names = subject.design, self._joint.names
        self.Z = pd.DataFrame(spread(z, design.kept, len(names)).T, design.rows, names)
        self.sds = self._by_target(spread(design.scale, design.kept, len(names)), "sds")
        self.multiplecorr_method = adjust

    def _adjusted(self, adjust: str | None) -> Floats:
        return self._joint.adjusted(adjust, step_down=False)  # hdi's Westfall-Young is single-step

    def to_frame(self, alpha: float = 0.05, adjust: str | None = _AS_FITTED, **intervals: bool) -> pd.DataFrame:
        """As `BSDBResult.to_frame`; `p_adjusted` is hdi's `pval.corr`."""
        return super().to_frame(alpha, self.multiplecorr_method if adjust is _AS_FITTED else adjust, **intervals)

    def summary(self, alpha: float = 0.05, adjust: str | None = _AS_FITTED, **options: Any) -> Summary:
        """As `BSDBResult.summary`."""
        return super().summary(alpha, self.multiplecorr_method if adjust is _AS_FITTED else adjust, **options)
