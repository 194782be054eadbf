# Two fits side by side.

comparable <- function(fit) {
  if (!inherits(fit, "bsdb")) return(hdi_fields(fit))
  list(term = names(coef(fit)), bhat = fit$coefficients, se = fit$std_error, pval = fit$p_value)
}

compare <- function(a, b, level = 0.95, adjust = "holm", labels = NULL) {
  check_share(level, "level")
  if (is.null(labels)) labels <- vapply(list(a, b), function(fit) if (inherits(fit, "bsdb")) fit$method else "hdi", "")
  result <- call_python("compare", list(
    first = comparable(a), second = comparable(b), alpha = 1 - level, adjust = adjust, labels = unname(labels)
  ))
  result$table <- as.data.frame(result$table)
  structure(c(list(format_version = newest_format), result), class = "bsdb_comparison")
}

print.bsdb_comparison <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}
