# The contrasts that the user chose, in the form that tables.py reads. NULL means treatment coding.

# Python applies these to the levels that the fitted rows have.
standard_codings <- c("contr.sum", "contr.helmert", "contr.poly", "contr.SAS")

# While the option has R's own default, ordered factors get treatment coding too.
default_contrasts <- function(column) {
  chosen <- as.character(getOption("contrasts"))
  if (length(chosen) == 2 && !identical(chosen, c("contr.treatment", "contr.poly"))) chosen[1 + is.ordered(column)]
}

describe_coding <- function(column, chosen, fallback = NULL) {
  if (is.null(chosen) || identical(chosen, "contr.treatment")) return(NULL)
  if (is.character(chosen) && chosen %in% standard_codings) return(list(name = chosen))
  if (is.character(column)) column <- factor(column, sort(unique(column), method = "radix")) # Python's order
  if (is.logical(column)) column <- factor(column, c(FALSE, TRUE))
  if (is.character(chosen)) column <- structure(droplevels(column), contrasts = chosen)
  if (nlevels(column) < 2) return(NULL)
  matrix <- explained("The contrasts cannot be used", as.matrix(stats::contrasts(column)))
  suffixes <- if (is.null(colnames(matrix))) as.character(seq_len(ncol(matrix))) else colnames(matrix)
  list(levels = levels(column), matrix = matrix, suffixes = suffixes, fallback = fallback)
}

# A factor's own contrasts always count. options(contrasts) is about formulas, and counts only in them.
describe_codings <- function(columns, in_formula) {
  discrete <- function(column) is.factor(column) || (in_formula && (is.character(column) || is.logical(column)))
  codings <- lapply(which(vapply(unname(columns), discrete, NA)), function(place) {
    column <- columns[[place]]
    coding <- if (in_formula) describe_coding(column, default_contrasts(column))
    own <- attr(column, "contrasts")
    if (!is.null(own)) coding <- describe_coding(column, own, coding)
    if (!is.null(coding)) list(place = place, coding = coding)
  })
  codings[lengths(codings) > 0]
}

# lm's argument `contrasts`.
set_contrasts <- function(frame, contrasts) {
  if (is.null(contrasts)) return(frame)
  if (!is.list(contrasts) || is.null(names(contrasts))) refuse("contrasts must be a list named by factors.")
  for (name in names(contrasts)) {
    column <- frame[[name]]
    if (is.null(column) || is.numeric(column)) refuse("'", name, "' in contrasts is not a factor of the formula.")
    if (is.character(column)) column <- factor(column, sort(unique(column), method = "radix"))
    column <- if (is.factor(column)) droplevels(column) else factor(column, c(FALSE, TRUE))
    chosen <- contrasts[[name]]
    explained(paste0("The contrasts of '", name, "' cannot be used"), {
      if (is.matrix(chosen)) stats::contrasts(column, ncol(chosen)) <- chosen else stats::contrasts(column) <- chosen
    })
    frame[[name]] <- column
  }
  frame
}
