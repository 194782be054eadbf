# Two-way clusters are refused. R would take firm + year for a sum, and cluster by that. The same goes for strata.

refuse_two_way <- function(argument = "cluster") {
  if (argument == "strata") refuse("strata names more than one variable. For each combination, use interaction(a, b).")
  refuse("cluster names more than one variable, and two-way clusters are not supported. Cluster on one, usually the ",
         "one with fewer levels, and put the other in the model as a factor that controls names. For a cluster for ",
         "each combination, use interaction(a, b).")
}

# What each operand is: a "variable" with a value for each row, a "constant", or the "multiplier" of a code such as
# 10000 * firm + year, which is one clustering. Nothing is run, since that could draw random numbers twice.
operand_kinds <- function(expression, is_variable) {
  joins <- c("+", "-", "*", "/", "|", "&", "~", "(", "I", "factor", "as.factor", "as.integer", "as.character")
  if (!calls(expression, joins)) {
    summary <- calls(expression, c("max", "min", "length", "nrow", "nlevels"))
    return(if (!summary && any(vapply(all.vars(expression), is_variable, NA))) "variable" else "constant")
  }
  operands <- as.list(expression)[-1]
  if (calls(expression, "factor")) operands <- operands[1]
  kinds <- lapply(operands, operand_kinds, is_variable)
  constant <- vapply(kinds, function(kind) !"variable" %in% kind, NA)
  c(unlist(kinds), if (calls(expression, c("*", "/")) && any(constant)) "multiplier")
}

# `homes` are the environments in which to look for names that are not in `data`.
require_one_variable <- function(expression, data, homes, argument = "cluster") {
  is_value <- function(found) !is.null(found) && !is.function(found)
  value_of <- function(name) if (name %in% names(data)) data[[name]] else Find(is_value, lapply(homes, get0, x = name))
  kinds <- operand_kinds(expression, function(name) length(value_of(name)) != 1)
  if (sum(kinds == "variable") > 1 && !"multiplier" %in% kinds) refuse_two_way(argument)
  if (calls(expression, "~")) expression <- expression[[length(expression)]]
  if (calls(expression, ":") && all(vapply(as.list(expression)[-1], is.name, NA))) { # only factors are crossed
    sides <- lapply(all.vars(expression), value_of)
    if (all(lengths(sides) > 1) && !all(vapply(sides, is.factor, NA))) refuse_two_way(argument)
  }
}

# For a call without a formula. `written` has its arguments as the `caller` wrote them.
require_single_labels <- function(written, caller) {
  for (name in intersect(labelling, names(written))) require_one_variable(written[[name]], NULL, list(caller), name)
}

# The clusters as they were evaluated: a formula, names, or values.
require_one_clustering <- function(value, data, argument = "cluster") {
  if (inherits(value, "formula")) return(require_one_variable(value, data, list(environment(value)), argument))
  if (is.character(value) && !all(value %in% names(data)) && length(value) == 1) {
    value <- trimws(strsplit(sub("~", "", value, fixed = TRUE), "[+*,|&]")[[1]])
  }
  named <- is.character(value) && !anyDuplicated(value) && all(value %in% names(data))
  listed <- is.list(value) && !inherits(value, "POSIXlt") && (length(value) == 2 || any(lengths(value) > 1))
  if ((if (named || listed) length(value) else NCOL(value)) > 1) refuse_two_way(argument)
}

# As doubles, ids beyond 2^53 would merge.
exact_ids <- function(ids) {
  if (inherits(ids, "integer64") && requireNamespace("bit64", quietly = TRUE)) as.character(ids) else ids
}
