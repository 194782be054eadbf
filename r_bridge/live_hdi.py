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
  selection <- list(family = data$family)
  test <- if (data$family == "binomial") hdi::glm.pval else hdi::lm.pval
  # With "binomial", hdi warns of a sigma that it sets itself.
  fit <- try(suppressWarnings(suppressMessages(switch(data$method,
    lasso.proj = hdi::lasso.proj(data$x, data$y, data$family, suppress.grouptesting = TRUE),
    ridge.proj = hdi::ridge.proj(data$x, data$y, data$family, suppress.grouptesting = TRUE),
    multi.split = hdi::multi.split(data$x, data$y, ci = data$family != "binomial", classical.fit = test,
                                   args.model.selector = selection),
    stability = hdi::stability(data$x, data$y, EV = 1, args.model.selector = selection)
  ))), silent = TRUE)
  bsdb:::pack(if (inherits(fit, "try-error")) list(error = c(fit)) else c(bsdb:::hdi_fields(fit), list(folds = folds)))
}"""


def run_hdi(X: Any, y: Any, family: str, method: str, seed: int) -> Any:
    """The fields of hdi's own `method` after `set.seed(seed)`, and the `folds` that lasso.proj draws."""
    if ask("format(nzchar(system.file(package = 'hdi')))") != ["TRUE"]:
        raise SetupError("R's hdi is not installed. In R, run install.packages('hdi'); or give a saved fit with --hdi.")
    r, _ = _with_package()
    data = {"x": X.to_numpy(), "terms": tuple(X.columns), "y": y.to_numpy(), "family": family, "seed": seed % 2**31}
    fields = unpack(_bytes(r.evalr(_RUN)(_raw(r, pack(data | {"method": method})))))
    if "error" in fields:
        raise InputError(f"hdi cannot fit these data. It said: {fields['error'][0].strip()}")
    return fields
