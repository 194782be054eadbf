"""The installed hdi, run through rpy2."""

from typing import Any

from bsdb_glmnet.r_bridge.embedded import _bytes, _raw, _with_package
from bsdb_glmnet.r_bridge.process import ask
from bsdb_glmnet.r_bridge.wire import pack, unpack

from bsdb_glmnet.errors import InputError, SetupError

_RUN = """function(request) {
  data <- bsdb:::unpack(request)
  colnames(data$x) <- data$terms
  set.seed(data$seed)
  purposes <- c(if (data$family == "binomial") "family_foldid", "node_foldid", "foldid")
  folds <- sapply(purposes, function(purpose) bsdb:::draw_folds(length(data$y)), simplify = FALSE)
  set.seed(data$seed)
  # With "binomial", hdi warns of a sigma that it sets itself.
  fit <- try(suppressWarnings(suppressMessages(
    hdi::lasso.proj(data$x, data$y, data$family, suppress.grouptesting = TRUE)
  )), silent = TRUE)
  bsdb:::pack(if (inherits(fit, "try-error")) list(error = c(fit)) else c(bsdb:::hdi_fields(fit), list(folds = folds)))
}"""


def run_hdi(X: Any, y: Any, family: str, seed: int) -> Any:
    """The fields of hdi's own lasso.proj after `set.seed(seed)`, and the `folds` that it drew."""
    if ask("format(nzchar(system.file(package = 'hdi')))") != ["TRUE"]:
        raise SetupError("R's hdi is not installed. In R, run install.packages('hdi'); or give a saved fit with --hdi.")
    r, _ = _with_package()
    data = {"x": X.to_numpy(), "terms": tuple(X.columns), "y": y.to_numpy(), "family": family, "seed": seed % 2**31}
    fields = unpack(_bytes(r.evalr(_RUN)(_raw(r, pack(data)))))
    if "error" in fields:
        raise InputError(f"hdi cannot fit these data. It said: {fields['error'][0].strip()}")
    return fields
