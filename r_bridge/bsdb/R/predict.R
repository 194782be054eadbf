# Predictions. They come from the sparse fit, and need no Python unless they have intervals.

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
  if (inherits(data, "bsdb_genotypes")) data <- as.data.frame(with_fitted_alleles(data, fit[["markers"]]))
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

# One column for each of the fit's, with a level's code for a factor, and gaps filled if the fit filled them.
coded_values <- function(columns, encoding, unseen_is_error = TRUE) {
  if (length(unique(lengths(columns))) > 1) refuse("The lengths differ among the columns of the new data.")
  kinds <- match(seq_along(columns), encoding$categorical)
  values <- lapply(seq_along(columns), function(place) {
    column <- with_plain_gaps(columns[[place]])
    name <- encoding$columns[place]
    if (!is.na(kinds[place])) return(level_codes(column, name, encoding$levels[[kinds[place]]], unseen_is_error))
    numbers <- plain_numbers(column, name)
    if (is.null(encoding[["means"]])) numbers else replace(numbers, is.na(numbers), encoding$means[place])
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

mean_limits <- function(fit, values, level, caller) {
  limits <- matrix(NA_real_, nrow(values), 3, dimnames = list(NULL, c("fit", "lwr", "upr")))
  complete <- which(rowSums(!is.finite(values)) == 0)
  if (length(complete) == 0) return(limits)
  terms <- do.call(cbind, lapply(fit$encoding$blocks, block_terms, values[complete, , drop = FALSE]))
  weights <- `rownames<-`(cbind(as.double(fit$encoding$intercept), terms), paste("row", complete))
  limits[complete, ] <- combined_limits(fit, weights, level, caller)
  limits
}

# Before format 3 a fit had no `link`, and only the logistic model had an event.
link_of <- function(fit) c(fit[["link"]], if (is.null(fit[["event"]])) "identity" else "logit")[1]

inverse_link <- function(fit) switch(link_of(fit), identity = identity, logit = stats::plogis, log = exp)

# coxph calls the two scales "lp" and "risk".
is_link_scale <- function(fit, type) {
  if (identical(type, "lp")) return(TRUE)
  if (identical(type, "risk") && link_of(fit) == "log") return(FALSE)
  explained("type cannot be used", match.arg(type, c("link", "response"))) == "link"
}

predict.bsdb <- function(object, newdata = NULL, type = c("link", "response"), ..., offset = NULL,
                         interval = c("none", "confidence"), level = 0.95) {
  if ("se.fit" %in% names(list(...))) refuse("The sparse fit has no standard errors. Use interval = \"confidence\".")
  has_limits <- explained("interval cannot be used", match.arg(interval, c("none", "confidence"))) != "none"
  if (has_limits && is.null(newdata)) refuse("Intervals are for the rows of newdata. Give those, even if fitted.")
  refuse_extra(...)
  as_link <- is_link_scale(object, type) && link_of(object) != "identity"
  has_offset <- isTRUE(object[["has_offset"]])
  if (!is.null(offset) && (is.null(newdata) || !has_offset)) {
    refuse("offset is for new rows of a fit that has an offset. Drop it.")
  }
  if (is.null(newdata) && as_link) {
    return(stats::napredict(object[["na.action"]], stored(object, "linear.predictors", "fitted values")))
  }
  if (is.null(newdata)) return(stats::fitted(object))
  stored(object, "encoding", "coding of its columns")
  own <- if (has_limits) list(fit = object, data = newdata) else narrowed(object, newdata)
  columns <- new_columns(own$fit, own$data)
  values <- coded_values(columns, own$fit$encoding)
  predicted <- if (has_limits) mean_limits(object, values, level, parent.frame()) else linear_predictor(own$fit, values)
  if (has_offset) predicted <- predicted + new_offset(object, newdata, offset, nrow(values))
  if (!as_link) predicted <- inverse_link(object)(predicted)
  rows <- if (is.null(attr(columns, "rows"))) seq_len(nrow(values)) else attr(columns, "rows")
  if (has_limits) `rownames<-`(predicted, rows) else stats::setNames(predicted, rows)
}
