# Matrices, data frames and vectors in the one form that tables.py reads.

new_table <- function(names, rows, numbers) {
  list(names = names, rows = rows, numbers = numbers, factors = list(), text = list(), codings = list())
}

fill_names <- function(names, count, prefix) {
  filled <- if (prefix == "y" && count == 1) "y" else sprintf("%s%d", prefix, seq_len(count))
  given <- !is.na(names) & nzchar(names)
  filled[given] <- names[given]
  filled
}

# A matrix column gives its own columns. They keep their names unless those say too little or are taken.
flat_columns <- function(columns) {
  wide <- vapply(columns, function(column) length(dim(column)) == 2, NA)
  pieces <- lapply(seq_along(columns), function(i) {
    column <- columns[[i]]
    if (!wide[i]) return(columns[i])
    if (ncol(column) == 1) return(stats::setNames(list(column[, 1, drop = TRUE]), names(columns)[i]))
    if (!is.data.frame(column)) column <- unclass(as.matrix(column))
    inner <- fill_names(colnames(column), ncol(column), "")
    others <- c(names(columns)[!wide], unlist(lapply(columns[wide & seq_along(columns) != i], colnames)))
    if (all(grepl("^[0-9]+$", inner)) || any(inner %in% others)) inner <- paste0(names(columns)[i], inner)
    stats::setNames(lapply(seq_len(ncol(column)), function(j) column[, j, drop = TRUE]), inner)
  })
  do.call(c, pieces)
}

# With NA wherever is.na() says so. SPSS's codes for missing values count even if haven is not loaded.
with_plain_gaps <- function(column) {
  if (!is.object(column) || !is.atomic(column) || is.factor(column)) return(column)
  if (inherits(column, "integer64") && requireNamespace("bit64", quietly = TRUE)) return(as.double(column))
  values <- unclass(column)
  gaps <- is.na(column) | values %in% attr(column, "na_values")
  bounds <- attr(column, "na_range")
  if (length(bounds) == 2) gaps <- gaps | (values >= bounds[1] & values <= bounds[2])
  values[which(gaps)] <- NA
  structure(values, class = oldClass(column))
}

refuse_survival <- function(column) {
  if (inherits(column, "Surv")) {
    refuse("A survival time (Surv) can only be the response. Leave it out of the predictors.")
  }
}

describe_columns <- function(columns, prefix, rows) {
  lapply(columns, refuse_survival)
  columns <- flat_columns(columns)
  names <- fill_names(names(columns), length(columns), prefix)
  if (length(unique(lengths(columns))) > 1) refuse("The lengths differ among the columns of ", prefix, ".")
  count <- if (length(columns) > 0) length(columns[[1]]) else length(rows)
  table <- new_table(names, rows, matrix(0, count, length(columns)))
  for (place in seq_along(columns)) {
    column <- with_plain_gaps(columns[[place]])
    if (is.factor(column)) {
      column <- factor(column) # an NA level becomes missing
      table$factors[[length(table$factors) + 1]] <- list(place = place, levels = levels(column))
    } else if (is.character(column)) {
      table$text[[length(table$text) + 1]] <- list(place = place, values = as.vector(unclass(column)))
      next
    } else if (!is.numeric(column) && !is.logical(column)) {
      refuse("Column '", names[place], "' is of class ", class(column)[1], ". Convert it to numbers or leave it out.")
    }
    table$numbers[, place] <- as.double(if (inherits(column, "haven_labelled")) unclass(column) else column)
  }
  table
}

describe_sparse <- function(x) {
  x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
  table <- new_table(fill_names(colnames(x), ncol(x), "x"), rownames(x), matrix(0, nrow(x), 0))
  c(table, list(sparse = list(x = x@x, i = x@i, p = x@p)))
}

# `prefix` is the argument's name, and names the columns that have none.
describe_table <- function(x, prefix) {
  refuse_survival(x)
  if (inherits(x, "bsdb_genotypes")) return(describe_genotypes(x, prefix))
  if (prefix == "x" && inherits(x, "sparseMatrix") && exists("call_python")) return(describe_sparse(x))
  describe_dense(if (inherits(x, "Matrix")) Matrix::as.matrix(x) else x, prefix)
}

describe_dense <- function(x, prefix) {
  if (is.list(x) && is.null(attr(x, "dim"))) {
    labelled <- is.data.frame(x) && .row_names_info(x) > 0
    return(describe_columns(as.list(x), prefix, if (labelled) rownames(x)))
  }
  if (is.null(x) || !is.atomic(x) || length(dim(x)) > 2) {
    refuse(prefix, " must be a matrix, a data frame or a vector, not of class ", class(x)[1], ".")
  }
  if (length(dim(x)) < 2) return(describe_columns(list(unname(x)), prefix, names(x)))
  if (!is.numeric(x) && !is.logical(x)) {
    return(describe_columns(stats::setNames(asplit(unclass(x), 2), colnames(x)), prefix, rownames(x)))
  }
  new_table(fill_names(colnames(x), ncol(x), prefix), rownames(x), matrix(as.double(x), nrow(x), ncol(x)))
}

# With their contrasts, and the terms if they are a formula's variables.
describe_predictors <- function(x) {
  table <- describe_table(x, "x")
  model <- attr(x, "bsdb_model")
  if (inherits(x, "bsdb_genotypes")) x <- x$covariates
  columns <- if (is.list(x) && is.null(attr(x, "dim"))) flat_columns(as.list(x))
  table$codings <- describe_codings(columns, !is.null(model))
  table$model <- model
  table
}

# Named as Python's arguments. Row names are compared only if they share some, since R's are often mere counters.
# The `strata` that a response brings are an attribute, which fit_options() makes an option.
describe_pair <- function(x, y, response = "y") {
  x <- describe_predictors(x)
  aligned <- function(y) {
    if (!any(y$rows %in% x$rows) && nrow(y$numbers) == nrow(x$numbers)) y["rows"] <- list(x$rows)
    y
  }
  survival <- survival_tables(y)
  times <- lapply(survival, aligned)
  y <- if (length(times) == 0) aligned(describe_table(y, "y")) else list(several = times)
  if (length(times) == 1 && response == "y") y <- times[[1]]
  structure(list(x, y), names = c("X", response), strata = attr(survival, "strata"))
}
