# A fit's offset in new rows.

# How to compute the offset again: its `parts`, which add up, the `inputs` that had a value for each row, and the other
# values that they use. NULL if a part has no inputs, since it would then give the fitted rows' values again.
offset_recipe <- function(parts, data, homes, count) {
  words <- unique(unlist(lapply(parts, all.vars)))
  values <- lapply(stats::setNames(nm = words), function(word) {
    if (is.list(data) && word %in% names(data)) return(data[[word]])
    Find(function(found) !is.null(found) && !is.function(found), lapply(homes, get0, x = word))
  })
  by_row <- vapply(values, NROW, 0) == count
  if (length(parts) == 0 || !all(vapply(parts, function(part) any(by_row[all.vars(part)]), NA))) return(NULL)
  list(parts = parts, inputs = words[by_row], constants = Filter(Negate(is.null), values[!by_row]))
}

# The recipe of an offset that names a column.
column_recipe <- function(offset) {
  if (is.character(offset) && length(offset) == 1) list(parts = list(as.name(offset)), inputs = offset)
}

sum_of_offsets <- function(parts, data, home) {
  values <- lapply(parts, function(part) with_plain_gaps(eval(part, data, home)))
  if (!all(vapply(values, function(each) (is.numeric(each) || is.logical(each)) && NCOL(each) == 1, NA))) {
    refuse("An offset takes one number for each row, as in offset(log(years)).")
  }
  if (length(unique(lengths(values))) > 1) refuse("The lengths differ among the offsets.")
  Reduce(`+`, lapply(values, function(each) as.double(unclass(each))))
}

# The one `given`, or else the one in the `data`.
new_offset <- function(fit, data, given, count) {
  recipe <- if (is.null(given)) fit[["find_offset"]] else column_recipe(given)
  if (!is.null(recipe) || is.null(given)) {
    if (is.null(recipe) || !all(recipe$inputs %in% c(colnames(data), names(data)))) {
      refuse("The fit has an offset, and the new rows lack it. Give offset, or 0 for none.")
    }
    inputs <- lapply(stats::setNames(nm = recipe$inputs), function(name) {
      with_plain_gaps(if (is.list(data) || is.null(dim(data))) data[[name]] else data[, name])
    })
    warn_of_summaries(stats::setNames(recipe$parts, vapply(recipe$parts, deparse1, "")))
    home <- if (is.null(fit[["formula"]])) baseenv() else environment(fit$formula)
    given <- explained("The offset cannot be evaluated in the new data", {
      sum_of_offsets(recipe$parts, c(inputs, recipe$constants), home)
    })
  }
  if (!is.numeric(given) || !length(given) %in% c(1, count)) {
    refuse("offset needs one number, or one for each of the ", count, " new rows.")
  }
  replace(as.double(given), !is.finite(given), NA)
}
