# A fit that hdi made.

# The data in an hdi fit, without its closures. The call is read, never evaluated.
hdi_fields <- function(fit) {
  if (!is.list(fit)) return(list(term = NULL))
  wanted <- c("bhat", "se", "pval", "pval.corr", "betahat", "sigmahat", "sds", "Z", "standardize", "family")
  fields <- lapply(unclass(fit)[intersect(wanted, names(fit))], unname)
  fields$method <- if (!inherits(fit, "lasso_proj")) fit[["method"]]
  fields$term <- if (is.data.frame(fit)) fit[["term"]] else names(fit[["pval"]])
  if (is.call(fit[["call"]])) {
    constant <- function(value) if (is.atomic(value) && length(value) == 1) value
    fields$arguments <- lapply(as.list(fit[["call"]])[-1], constant)
  }
  fields
}

read_hdi <- function(source) {
  call_python("read_hdi", list(source = if (is.character(source)) path.expand(source) else hdi_fields(source)))
}
