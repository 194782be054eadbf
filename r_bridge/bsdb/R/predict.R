# Predictions, fitted values and residuals. All come from the sparse fit, and none starts Python.

# A part that fits of the first release lack, as do some from other functions.
stored <- function(fit, field, what) {
  check_fit(fit)
  if (is.null(fit[["encoding"]])) refuse("This fit was saved by a release that kept no ", what, ". Fit it again.")
  if (is.null(fit[[field]])) refuse("This fit has no ", what, ".")
  fit[[field]]
}

require_columns <- function(wanted, present) {
  absent <- setdiff(wanted, present)
  if (length(absent) > 0) {
    refuse("The new data lack ", toString(sQuote(absent, FALSE), 200), ". Columns are matched by name: ",
           "give all that the fit had.")
  }
  repeated <- intersect(wanted, present[duplicated(present)])
  if (length(repeated) > 0) refuse("Duplicate column names in the new data: '", repeated[1], "'. Rename the repeats.")
}

# R settles the constants of scale() and poly() only where they are the outermost call, and never those of cut(x, 3).
warn_of_summaries <- function(computed) {
  summaries <- c("mean", "median", "sd", "var", "min", "max", "sum", "quantile", "rank", "cumsum", "length", "ave")
  drifting <- vapply(computed, function(expression) {
    inner <- setdiff(unlist(lapply(as.list(expression)[-1], all.names)), all.vars(expression))
    breaks <- if (calls(expression, "cut")) match.call(cut.default, expression)$breaks
    calls(expression, summaries) || is.numeric(breaks) || any(inner %in% c(summaries, "scale", "poly", "bs", "ns"))
  }, NA)
  if (any(drifting)) {
    warning(new_condition(paste0(
      "'", names(which(drifting))[1], "' is computed from the new rows, not the fitted ones, so the predictions may ",
      "be wrong. Use scale() by itself, or compute it beforehand with the fitted data's constants."
    ), "bsdb_warning", "warning"))
  }
}

# A formula's variables in new data. The fit has settled their contrasts, so C() has nothing left to do.
new_variables <- function(fit, data) {
  variables <- fit$variables
  plain <- setdiff(variables$names, names(variables$computed))
  require_columns(c(plain, variables$inputs), names(data))
  warn_of_summaries(variables$computed)
  inputs <- lapply(data[variables$inputs], with_plain_gaps)
  for (name in intersect(names(variables$levels), names(inputs))) {
    labels <- as.character(inputs[[name]])
    inputs[[name]] <- factor(labels, union(variables$levels[[name]], labels), ordered = is.ordered(inputs[[name]]))
  }
  computed <- lapply(variables$computed, function(expression) {
    while (calls(expression, c("C", "relevel"))) expression <- expression[[2]]
    explained("The formula cannot be evaluated in the new data", eval(expression, inputs, environment(fit$formula)))
  })
  c(data[plain], computed)[variables$names]
}

# The columns that were fitted, in their order. A matrix without names must hold just those.
new_columns <- function(fit, data) {
  wanted <- fit$encoding$columns
  if (inherits(data, "Matrix")) data <- Matrix::as.matrix(data)
  if (is.atomic(data) && is.null(dim(data))) data <- if (length(wanted) > 1) t(data) else as.matrix(data)
  if (is.matrix(data) && is.null(colnames(data)) && is.null(fit[["formula"]])) {
    if (ncol(data) != length(wanted)) {
      refuse("The new data have ", ncol(data), " columns without names, and the fit has ", length(wanted), ".")
    }
    colnames(data) <- wanted
  }
  if (!is.list(data) && !is.matrix(data)) refuse("newdata must be a data frame or a matrix.")
  columns <- if (is.matrix(data)) lapply(asplit(unclass(data), 2), as.vector) else as.list(data)
  columns <- flat_columns(if (is.null(fit[["formula"]])) columns else new_variables(fit, columns))
  names(columns) <- fill_names(names(columns), length(columns), "x")
  require_columns(wanted, names(columns))
  structure(columns[wanted], rows = rownames(data))
}

level_codes <- function(column, name, codes, unseen_is_error) {
  labels <- as.character(name_na_level(column))
  places <- match(labels, names(codes))
  places[is.na(places)] <- match(trimws(labels[is.na(places)]), names(codes))
  if (is.numeric(column)) { # 100000L and 1e5 print differently
    places[is.na(places)] <- match(column[is.na(places)], suppressWarnings(as.double(names(codes))), incomparables = NA)
  }
  unseen <- is.na(places) & !is.na(labels) & nzchar(trimws(labels))
  if (unseen_is_error && any(unseen)) {
    refuse("Column '", name, "' of the new data has the level '", labels[unseen][1], "', which no fitted row had. ",
           "The fit knows ", toString(sQuote(names(codes), FALSE), 200), ". Leave such rows out.")
  }
  unname(codes[places])
}

plain_numbers <- function(column, name) {
  numbers <- if (is.character(column)) suppressWarnings(as.double(column))
  if (is.numeric(column) || is.logical(column)) return(as.double(unclass(column)))
  if (is.null(numbers) || any(is.na(numbers) & !is.na(column) & nzchar(trimws(column)))) {
    refuse("The fit had numbers in '", name, "', but in the new data it is of class ", class(column)[1], ".")
  }
  numbers
}

# One column for each of the fit's, with a level's code for a factor.
coded_values <- function(columns, encoding, unseen_is_error = TRUE) {
  if (length(unique(lengths(columns))) > 1) refuse("The lengths differ among the columns of the new data.")
  kinds <- match(seq_along(columns), encoding$categorical)
  values <- lapply(seq_along(columns), function(place) {
    column <- with_plain_gaps(columns[[place]])
    name <- encoding$columns[place]
    if (is.na(kinds[place])) return(plain_numbers(column, name))
    level_codes(column, name, encoding$levels[[kinds[place]]], unseen_is_error)
  })
  matrix(as.double(unlist(values)), ncol = length(columns))
}

# The terms of one block, as in Python's encoding.py: the products of its parts, with the first varying fastest.
block_terms <- function(block, values) {
  parts <- lapply(block$parts, function(part) {
    own <- values[, part$columns[1]:part$columns[2], drop = FALSE]
    if (!is.null(part$indicated)) return(outer(own[, 1], part$indicated, "==") + 0)
    if (is.null(part$contrasts)) own else part$contrasts[own[, 1] + 1, , drop = FALSE]
  })
  products <- Reduce(function(a, b) {
    a[, rep(seq_len(ncol(a)), ncol(b)), drop = FALSE] * b[, rep(seq_len(ncol(b)), each = ncol(a)), drop = FALSE]
  }, parts)
  if (is.null(block$kept)) products else products[, block$kept + 1, drop = FALSE]
}

linear_predictor <- function(fit, values) {
  predicted <- rep(fit$lasso_intercept, nrow(values))
  for (block in fit$encoding$blocks) {
    coefficients <- fit$lasso_params[block$terms[1]:block$terms[2]]
    if (!isTRUE(all(coefficients == 0))) predicted <- predicted + drop(block_terms(block, values) %*% coefficients)
  }
  replace(predicted, rowSums(!is.finite(values)) > 0, NA)
}

predict.bsdb <- function(object, newdata = NULL, type = c("link", "response"), ...) {
  if (any(c("interval", "se.fit") %in% names(list(...)))) {
    refuse("Predictions come from the sparse fit, and have no intervals. For a few terms, use contrast().")
  }
  refuse_extra(...)
  type <- explained("type cannot be used", match.arg(type, c("link", "response")))
  logistic <- identical(object[["family"]], "binomial")
  if (is.null(newdata) && logistic && type == "link") {
    return(stats::napredict(object[["na.action"]], stored(object, "linear.predictors", "fitted values")))
  }
  if (is.null(newdata)) return(stats::fitted(object))
  encoding <- stored(object, "encoding", "coding of its columns")
  columns <- new_columns(object, newdata)
  predicted <- linear_predictor(object, coded_values(columns, encoding))
  if (logistic && type == "response") predicted <- stats::plogis(predicted)
  stats::setNames(predicted, if (is.null(attr(columns, "rows"))) seq_along(predicted) else attr(columns, "rows"))
}

# As in lm, a complete row of weight zero has a fitted value and a residual, though it took no part in the fit.
# They are NA if it has a level that no fitted row had. `options` has the weights and the clusters.
with_weightless_rows <- function(fit, x, y, options) {
  weights <- unlist(options[["weights"]], use.names = FALSE)
  if (!any(weights %in% 0) || length(fit$residuals) != fit$nobs || !is.null(fit[["error"]])) return(fit)
  if (inherits(x, "Matrix")) x <- Matrix::as.matrix(x)
  columns <- lapply(if (is.list(x)) flat_columns(as.list(x)) else asplit(as.matrix(x), 2), with_plain_gaps)
  y <- plain_numbers(with_plain_gaps(if (is.list(y)) y[[1]] else y), fit$response)
  is_known <- function(column) {
    if (is.numeric(column)) is.finite(column) else !trimws(column) %in% c(NA, if (is.character(column)) "")
  }
  others <- list(y, weights, with_plain_gaps(options[["cluster"]]))
  complete <- Reduce(`&`, lapply(c(columns, others[lengths(others) > 0]), function(column) is_known(unlist(column))))
  weightless <- complete & weights == 0
  values <- coded_values(lapply(columns, `[`, weightless), fit$encoding, unseen_is_error = FALSE)
  rows <- if (is.null(rownames(x))) seq_along(y) else rownames(x)
  fitted <- replace(stats::setNames(y, rows), complete & !weightless, fit$fitted.values)
  fit$fitted.values <- replace(fitted, weightless, linear_predictor(fit, values))[complete]
  fit$residuals <- y[complete] - fit$fitted.values
  fit
}

fitted.bsdb <- function(object, ...) {
  refuse_extra(...)
  stats::napredict(object[["na.action"]], stored(object, "fitted.values", "fitted values"))
}

residuals.bsdb <- function(object, type = "response", ...) {
  refuse_extra(...)
  if (!identical(type, "response")) refuse("type must be \"response\": the response less the fitted values.")
  stats::naresid(object[["na.action"]], stored(object, "residuals", "residuals"))
}

# The fitted rows among those of `data`. Row names tell them apart only if some were left out.
fitted_rows <- function(fit, data) {
  rows <- names(stored(fit, "residuals", "residuals"))
  places <- match(rows, rownames(data))
  if (!anyNA(places) && !anyDuplicated(places)) return(places)
  if (nrow(data) != length(rows)) refuse("data does not hold the rows that were fitted. For others, use newdata.")
  seq_along(rows)
}

augment.bsdb <- function(x, data = NULL, newdata = NULL, ...) {
  refuse_extra(...)
  if (!is.null(newdata)) {
    table <- as.data.frame(if (inherits(newdata, "Matrix")) Matrix::as.matrix(newdata) else newdata)
    table$.fitted <- unname(stats::predict(x, newdata, type = "response"))
    response <- x[["formula"]][[2]]
    if (!is.null(response) && all(all.vars(response) %in% names(table))) {
      observed <- with_plain_gaps(eval(response, table, environment(x$formula)))
      if (!is.null(x[["event"]]) && !is.numeric(observed) && !is.logical(observed)) observed <- observed == x$event
      if (NCOL(observed) == 1) table$.resid <- as.double(unclass(observed)) - table$.fitted
    }
    return(table)
  }
  fitted <- stored(x, "fitted.values", "fitted values")
  if (is.null(data)) data <- x[["model"]]
  if (is.null(data)) data <- stats::setNames(data.frame(fitted + x$residuals), x$response)
  table <- as.data.frame(data)
  places <- fitted_rows(x, table)
  table[c(".fitted", ".resid")] <- NA_real_
  table$.fitted[places] <- fitted
  table$.resid[places] <- x$residuals
  if (inherits(x[["na.action"]], "exclude")) table else table[sort(places), , drop = FALSE]
}
