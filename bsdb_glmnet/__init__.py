"""Confidence intervals and p-values with more predictors than rows: the bootstrapped debiased Lasso.

The names in `__all__` are the public interface, and every submodule is private. Each name is
imported when it is first used, so that importing the package costs next to nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from bsdb_glmnet.version import __version__ as __version__

_NAMES_BY_MODULE = {
    "api": ("bsdb", "bsdb_many", "scaled_lasso", "ScaledLassoResult"),
    "report.result": ("BSDBResult",),
    "groups.api": ("find_groups", "find_groups_many"),
    "groups.result": ("GroupsResult",),
    "diagnostics": ("Diagnostics",),
    "scikit_learn": ("BSDBRegressor", "BSDBClassifier"),
    "hdi.lasso_proj": ("lasso_proj",),
    "hdi.result": ("LassoProjResult",),
    "hdi.boot_lasso_proj": ("boot_lasso_proj",),
    "hdi.boot_result": ("BootLassoProjResult",),
    "hdi.ridge_proj": ("ridge_proj", "RidgeProjResult"),
    "hdi.multi_split": ("multi_split", "MultiSplitResult"),
    "hdi.stability": ("stability", "StabilityResult"),
    "hdi.testing.clusters": ("ClusterTest",),
    "hdi.crosscheck.read": ("read_hdi", "HdiFit"),
    "hdi.crosscheck.compare": ("compare", "Comparison"),
    "simulation.designs": ("simulate_design", "Sample"),
    "simulation.own_design": ("check_coverage",),
    "files.genotypes.study": ("read_genotypes", "Genotypes"),
    "data.example": ("load_example",),
    "r_bridge.embedded": ("register_r",),
    "errors": (
        "BSDBError", "InputError", "InputTypeError", "InsufficientMemoryError", "ConvergenceError", "SetupError",
        "BSDBWarning", "BinaryResponseWarning", "CollinearityWarning", "ConstantColumnWarning",
        "DroppedRowsWarning", "FailedResponseWarning", "FileWarning", "FilledGapsWarning",
        "ReliabilityWarning", "SetupWarning",
    ),
}  # fmt: skip
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if _TYPE_CHECKING:
    from bsdb_glmnet.api import ScaledLassoResult as ScaledLassoResult
    from bsdb_glmnet.api import bsdb as bsdb
    from bsdb_glmnet.api import bsdb_many as bsdb_many
    from bsdb_glmnet.api import scaled_lasso as scaled_lasso
    from bsdb_glmnet.data.example import load_example as load_example
    from bsdb_glmnet.diagnostics import Diagnostics as Diagnostics
    from bsdb_glmnet.errors import *  # noqa: F403
    from bsdb_glmnet.files.genotypes.study import Genotypes as Genotypes
    from bsdb_glmnet.files.genotypes.study import read_genotypes as read_genotypes
    from bsdb_glmnet.groups.api import find_groups as find_groups
    from bsdb_glmnet.groups.api import find_groups_many as find_groups_many
    from bsdb_glmnet.groups.result import GroupsResult as GroupsResult
    from bsdb_glmnet.hdi.boot_lasso_proj import boot_lasso_proj as boot_lasso_proj
    from bsdb_glmnet.hdi.boot_result import BootLassoProjResult as BootLassoProjResult
    from bsdb_glmnet.hdi.crosscheck.compare import Comparison as Comparison
    from bsdb_glmnet.hdi.crosscheck.compare import compare as compare
    from bsdb_glmnet.hdi.crosscheck.read import HdiFit as HdiFit
    from bsdb_glmnet.hdi.crosscheck.read import read_hdi as read_hdi
    from bsdb_glmnet.hdi.lasso_proj import lasso_proj as lasso_proj
    from bsdb_glmnet.hdi.multi_split import MultiSplitResult as MultiSplitResult
    from bsdb_glmnet.hdi.multi_split import multi_split as multi_split
    from bsdb_glmnet.hdi.result import LassoProjResult as LassoProjResult
    from bsdb_glmnet.hdi.ridge_proj import RidgeProjResult as RidgeProjResult
    from bsdb_glmnet.hdi.ridge_proj import ridge_proj as ridge_proj
    from bsdb_glmnet.hdi.stability import StabilityResult as StabilityResult
    from bsdb_glmnet.hdi.stability import stability as stability
    from bsdb_glmnet.hdi.testing.clusters import ClusterTest as ClusterTest
    from bsdb_glmnet.r_bridge.embedded import register_r as register_r
    from bsdb_glmnet.report.result import BSDBResult as BSDBResult
    from bsdb_glmnet.scikit_learn import BSDBClassifier as BSDBClassifier
    from bsdb_glmnet.scikit_learn import BSDBRegressor as BSDBRegressor
    from bsdb_glmnet.simulation.designs import Sample as Sample
    from bsdb_glmnet.simulation.designs import simulate_design as simulate_design
    from bsdb_glmnet.simulation.own_design import check_coverage as check_coverage
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
