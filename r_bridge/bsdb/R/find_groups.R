# Groups of correlated columns that hold an effect.

find_groups <- function(x, y, level = 0.95, ..., data = NULL, groups = NULL, controls = NULL, intercept = TRUE,
                        robust = FALSE, missing = "raise", n_jobs = NULL, progress = "auto", family = "gaussian",
                        weights = NULL, cluster = NULL, strata = NULL, offset = NULL, time = NULL, kinship = NULL) {
  if (is_formula_call(x, ...)) return(groups_from_formula(match.call(), parent.frame()))
  if (!is.null(data)) refuse("data goes with a formula, such as y ~ a + b. Give one first, or leave data out.")
  check_search_level(level, substitute(list(...)))
  refuse_extra(...)
  if (missing(x) || missing(y)) refuse("Give the predictors x and the response y, or a formula and its data.")
  require_single_labels(substitute(list(cluster = cluster, strata = strata)), parent.frame())
  options <- mget(setdiff(names(formals()), c("x", "y", "level", "data", "groups", "...")))
  tables <- describe_pair(x, y)
  own <- list(alpha = 1 - level, groups = describe_groups(groups, tables$X))
  new_groups(call_python("find_groups", c(tables, own, fit_options(options, tables))))
}

find_groups_many <- function(x, y, level = 0.95, ..., groups = NULL) {
  if (is_formula_call(x, ...)) return(groups_from_formula(match.call(), parent.frame(), find_groups_many))
  if (missing(x) || missing(y)) refuse("Give the predictors x and the responses y, or a formula and its data.")
  check_search_level(level, substitute(list(...)))
  require_single_labels(substitute(list(...)), parent.frame())
  tables <- describe_pair(x, y, "Y")
  own <- list(alpha = 1 - level, groups = describe_groups(groups, tables$X))
  as_many(lapply(call_python("find_groups_many", c(tables, own, fit_options(named_options(...), tables))), new_groups),
          tables)
}

check_search_level <- function(level, dots) {
  if ("alpha" %in% names(dots)) refuse("Give level, which is 1 - alpha, as in level = 0.95.")
  check_share(level, "level")
}

# `table` has the groups that were found, and `every` has the other rows too.
new_groups <- function(fields) {
  fields$markers <- new_map(fields[["markers"]])
  every <- with_unknown_places(fields$every)
  every[names(fields$lists)] <- fields$lists
  first <- c("group", "lead", "size", "direction", "p_adjusted", "p_signal", "likely", "columns")
  every <- every[union(intersect(first, names(every)), names(every))]
  shown <- setdiff(names(every), c("status", if (is.null(every[["group"]])) "p_value"))
  members <- with_unknown_places(fields$members)
  fields[c("table", "every", "members", "lists")] <- list(every[every$status == "found", shown], every, members, NULL)
  structure(Filter(Negate(is.null), fields), class = "bsdb_groups")
}

# The call goes to formula_parts() as the user wrote it, so that weights and the like are looked up in the data.
groups_from_formula <- function(call, caller, search = find_groups) {
  if (all(c("y", "data") %in% names(call))) refuse("A formula takes one table: give it second or as data.")
  names(call)[names(call) == "y" | (names(call) == "x" & "formula" %in% names(call))] <- "data"
  names(call)[names(call) == "x"] <- "formula"
  call[[1]] <- formula_parts
  call$caller <- caller
  parts <- eval(call, caller)
  found <- do.call(search, c(list(quote(parts$x), quote(parts$y)), parts$options))
  omitted <- length(attr(parts$frame, "na.action"))
  note <- sprintf("na.action left out %d incomplete row%s.", omitted, if (omitted > 1) "s" else "")
  noted <- function(one) {
    one$rows_dropped <- one$rows_dropped + omitted
    one$description$notes <- c(one$description$notes, note[omitted > 0])
    one
  }
  if (inherits(found, "bsdb_many")) replace(found, TRUE, lapply(found, noted)) else noted(found)
}

# Labels, and for each the names or positions of its columns.
describe_groups <- function(groups, table) {
  if (is.null(groups)) return(NULL)
  if (is.data.frame(groups) || !is.null(dim(groups))) {
    refuse("groups must be a label for each column, or a named list of columns, such as split(column, label).")
  }
  if (!is.list(groups)) {
    columns <- names(groups)
    if (is.null(columns) && !is.null(table$model)) refuse("With a formula, give groups as a named list of columns.")
    if (is.null(columns)) columns <- table$names
    if (length(groups) != length(columns)) {
      refuse("groups has ", length(groups), " labels, and x has ", length(columns), " columns. Give one for each.")
    }
    labels <- as.character(groups)
    groups <- split(columns, factor(labels, setdiff(labels, c(NA, ""))))
  }
  labels <- names(groups)
  if (is.null(labels) || anyDuplicated(labels) || !all(nzchar(labels))) refuse("Give each group a name of its own.")
  whole <- function(each) if (is.numeric(each) && isTRUE(all(each == round(each)))) as.integer(each) else unname(each)
  list(labels = labels, members = unname(lapply(groups, whole)))
}

# With the list columns as text, which a file can hold.
collapsed <- function(table, collapse) {
  if (!is.character(collapse) || length(collapse) != 1 || is.na(collapse) || !nzchar(collapse)) {
    refuse("collapse must be the text that separates a group's columns, such as \";\".")
  }
  clashes <- grep(collapse, unlist(table$columns), fixed = TRUE, value = TRUE)
  if (length(clashes) > 0) {
    refuse("The name '", clashes[1], "' holds '", collapse, "', so its list could not be read back. Give collapse ",
           "another separator.")
  }
  lists <- vapply(table, is.list, NA)
  table[lists] <- lapply(table[lists], vapply, paste, "", collapse = collapse)
  table
}

kept <- function(x, field, what) {
  if (is.null(x[[field]])) refuse("This result was saved by a release that kept no ", what, ". Search again.")
  x[[field]]
}

as.data.frame.bsdb_groups <- function(x, row.names = NULL, optional = FALSE, ..., collapse = NULL, all = FALSE,
                                      exponentiate = FALSE, adjust = NULL) {
  check_flag(all, "all")
  check_flag(exponentiate, "exponentiate")
  table <- if (all) kept(x, "every", "rows beside its findings") else x$table
  if (!is.null(adjust)) {
    if (!all || is.null(table[["group"]]) || adjustment_name(x, adjust) == "WY") {
      refuse("adjust is for all your own groups, and cannot be \"WY\". Give groups and all = TRUE, or leave it out.")
    }
    table$p_adjusted <- stats::p.adjust(table$p_value, adjustment_name(x, adjust))
  }
  sizes <- names(table) %in% c("estimate", "conf_low", "conf_high")
  if (exponentiate) table[sizes] <- lapply(table[sizes], exp)
  if (!is.null(collapse)) table <- collapsed(table, collapse)
  if (!is.null(row.names)) rownames(table) <- row.names
  table
}

members <- function(x, all = FALSE) {
  if (!inherits(x, "bsdb_groups")) refuse("x must be a result of find_groups().")
  check_flag(all, "all")
  table <- kept(x, "members", "probabilities")
  if (all) table else table[table$status == "found", names(table) != "status"]
}

tidy.bsdb_groups <- function(x, ..., collapse = NULL, all = FALSE, exponentiate = FALSE, adjust = NULL) {
  refuse_extra(...)
  table <- as.data.frame(x, collapse = collapse, all = all, exponentiate = exponentiate, adjust = adjust)
  stats::setNames(table, chartr("_", ".", names(table)))
}

glance.bsdb_groups <- function(x, ...) {
  table <- data.frame(
    family = x$family, nobs = x$nobs, columns = length(x$predictors), level = 1 - x$alpha, groups = nrow(x$table),
    has.signal = x$has_signal, cautions = length(x$messages)
  )
  table$heritability <- x[["heritability"]]
  table
}

summary.bsdb_groups <- function(object, ..., exponentiate = FALSE) {
  refuse_extra(...)
  table <- as.data.frame(object, exponentiate = exponentiate)
  table$direction <- if (is.null(table[["estimate"]])) c("-", "", "+")[table$direction + 2]
  table$likely <- object$description$likely
  shown <- c("group", "lead", "size", "direction", "estimate", "conf_low", "conf_high", "purity", "p_adjusted",
             if (is.null(table[["group"]])) "p_signal", "likely", "chromosome", "start", "end", "allele")
  about <- object$description[c("title", "findings", "footer", "notes")]
  if (exponentiate) about$footer <- kept(object$description, "footer_of_ratios", "estimates")
  shown <- list(table = table[intersect(shown, names(table))], cautions = object$messages)
  structure(c(about, shown), class = "summary.bsdb_groups")
}

print.summary.bsdb_groups <- function(x, digits = 3, ...) {
  say <- function(lines) writeLines(strwrap(lines, getOption("width"), exdent = 2))
  say(c(x$title, x$findings))
  if (nrow(x$table) > 0) {
    shown <- x$table
    p_values <- startsWith(names(shown), "p_")
    shown[p_values] <- lapply(shown[p_values], vapply, format.pval, "", digits = digits, eps = 1e-300)
    say("")
    print(shown, row.names = FALSE, digits = digits)
    say(c("", x$footer))
  }
  say(c(x$notes, sprintf("Caution: %s", x$cautions)))
  invisible(x)
}

print.bsdb_groups <- function(x, ...) {
  print(summary(x), ...)
  invisible(x)
}
