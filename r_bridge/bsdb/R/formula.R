# A formula and its data as predictors and a response. Missing values and factors are left to Python.

# Whether `.` stands only as a term of its own in a sum, as in y ~ . + log(a) - b.
dot_is_plain <- function(rhs) {
  while (is.call(rhs) && length(rhs) == 3 && as.character(rhs[[1]])[1] %in% c("+", "-")) {
    if (identical(rhs[[1]], quote(`+`)) && identical(rhs[[3]], quote(.))) return(!"." %in% all.vars(rhs[[2]]))
    if ("." %in% all.vars(rhs[[3]])) return(FALSE)
    rhs <- rhs[[2]]
  }
  identical(rhs, quote(.))
}

interaction_columns <- function(terms, frame) {
  higher <- which(attr(terms, "order") > 1)
  if (length(higher) == 0) return(list())
  discrete <- names(frame)[-1][!vapply(frame[-1], is.numeric, NA)]
  for (name in discrete) {
    column <- frame[[name]]
    if (is.character(column)) column <- factor(column, sort(unique(column), method = "radix")) # Python's order
    frame[[name]] <- factor(column)
  }
  coding <- lapply(frame[discrete], function(column) "contr.treatment")
  matrix <- stats::model.matrix(terms, frame, contrasts.arg = if (length(coding) > 0) coding)
  as.list(as.data.frame(matrix[, attr(matrix, "assign") %in% higher, drop = FALSE], optional = TRUE))
}

formula_parts <- function(formula, data) {
  if (length(formula) != 3) refuse("The formula has no response. Write it as y ~ . or y ~ a + b.")
  if (is.matrix(data)) data <- as.data.frame(data)
  if (is.list(data) && anyDuplicated(names(data))) {
    refuse("Duplicate column names in data: '", names(data)[anyDuplicated(names(data))], "'. Rename the repeats.")
  }
  # terms() needs memory that grows with the square of the columns, so it sees only those that are named.
  unnamed <- list()
  order <- names(data)
  if (is.list(data) && dot_is_plain(formula[[3]])) {
    named <- names(data) %in% all.vars(formula)
    unnamed <- as.list(data)[!named]
    data <- data[named]
  }
  terms <- stats::terms(formula, data = data, allowDotAsName = FALSE)
  if (!is.null(attr(terms, "offset"))) refuse("offset() is not supported. Subtract it from the response.")
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  main <- which(attr(terms, "order") == 1)
  places <- vapply(main, function(term) which(attr(terms, "factors")[, term] > 0)[1], 0L)
  columns <- c(as.list(frame)[places], unnamed)
  if (length(unnamed) > 0) columns <- columns[order(match(names(columns), order))]
  as_frame <- function(columns) {
    rows <- if (is.data.frame(data) && nrow(data) == nrow(frame)) .row_names_info(data, 0L) else c(NA, -nrow(frame))
    structure(columns, class = "data.frame", row.names = rows)
  }
  list(
    x = as_frame(c(columns, interaction_columns(terms, frame))),
    y = as_frame(as.list(frame)[1]),
    intercept = attr(terms, "intercept") == 1
  )
}
