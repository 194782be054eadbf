# Rows of weight zero, which Python leaves out.

# A matrix, frame or vector as a list of named columns.
columns_of <- function(x, prefix) {
  if (inherits(x, "bsdb_genotypes")) x <- x$covariates
  if (inherits(x, "Matrix")) x <- Matrix::as.matrix(x)
  columns <- if (is.list(x)) flat_columns(as.list(x)) else if (is.null(dim(x))) list(x) else asplit(unclass(x), 2)
  stats::setNames(lapply(columns, with_plain_gaps), fill_names(names(columns), length(columns), prefix))
}

is_known <- function(column) {
  if (is.numeric(column)) is.finite(column) else !trimws(column) %in% c(NA, if (is.character(column)) "")
}

# As in lm, a complete row of weight zero has a fitted value and a residual, though it took no part in the fit.
# They are NA if it has a level that no fitted row had. The fit is that of y's column in this `place`.
with_weightless_rows <- function(fit, x, y, options, place) {
  if (is.null(options[["weights"]]) || !is.null(fit[["error"]])) return(fit)
  ways <- several_clusterings(options[["cluster"]], columns_of(x, "x"))
  if (!is.null(ways)) options$cluster <- rowSums(ways$value) # which is missing if either is
  given <- lapply(options[intersect(by_row_options, names(options))], function(values) {
    if (is.character(values) && length(values) == 1) return(columns_of(x, "x")[[values]])
    with_plain_gaps(if (is.data.frame(values)) values[[1]] else values)
  })
  if (!any(given[["weights"]] %in% 0)) return(fit)
  own <- narrowed(fit, x)
  encoding <- own$fit$encoding
  columns <- columns_of(own$data, "x")[encoding$columns]
  y <- plain_numbers(columns_of(y, "y")[[place]], fit$response)
  is_filled <- if (is.null(encoding[["means"]])) FALSE else !is.na(encoding$means)
  usable <- Map(function(column, filled) is_known(column) | (filled & is.na(column)), columns, is_filled)
  complete <- as.vector(Reduce(`&`, c(usable, lapply(c(list(y), given[lengths(given) > 0]), is_known))))
  weightless <- complete & as.vector(given$weights == 0)
  values <- coded_values(lapply(columns, `[`, weightless), encoding, unseen_is_error = FALSE)
  offset <- if (is.null(given[["offset"]])) 0 else given$offset[weightless]
  rows <- if (is.null(rownames(x))) seq_along(y) else rownames(x)
  fitted <- replace(stats::setNames(y, rows), complete & !weightless, fit$fitted.values)
  fit$fitted.values <- replace(fitted, weightless, linear_predictor(own$fit, values) + offset)[complete]
  fit$linear.predictors <- fit$fitted.values
  fit$residuals <- y[complete] - fit$fitted.values
  fit
}
