"""The models of the response. Each turns its problem into a linear one, which the procedure debiases."""

from bsdb_glmnet.inference.families.base import Family
from bsdb_glmnet.inference.families.cox import CoxFamily
from bsdb_glmnet.inference.families.linear import LinearFamily
from bsdb_glmnet.inference.families.logistic import LogisticFamily
from bsdb_glmnet.inference.families.poisson import PoissonFamily, QuasiPoissonFamily

FAMILIES: dict[str, Family] = {
    "gaussian": LinearFamily(),
    "binomial": LogisticFamily(),
    "poisson": PoissonFamily(),
    "quasipoisson": QuasiPoissonFamily(),
    "cox": CoxFamily(),
}
