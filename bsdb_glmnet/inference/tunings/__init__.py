"""The ways to choose the lambdas. Each is one object in one file."""

from bsdb_glmnet.inference.tunings.adaptive import AdaptiveTuning
from bsdb_glmnet.inference.tunings.base import Tuning
from bsdb_glmnet.inference.tunings.cross_validated import CrossValidatedTuning
from bsdb_glmnet.inference.tunings.paper import PaperTuning

TUNINGS: dict[str, type[Tuning]] = {"paper": PaperTuning, "cv": CrossValidatedTuning, "adaptive": AdaptiveTuning}
