# A formula's cluster(), strata() and offset(), which are options and no terms.

# By option, the expressions that the formula gives it; and the `members` of the terms that are left.
take_specials <- function(terms, members, formula, special_names) {
  expressions <- as.list(attr(terms, "variables"))[-1]
  present <- sort(unique(c(unlist(members), attr(terms, "offset"))))
  specials <- list()
  gone <- integer()
  for (name in special_names) {
    places <- present[vapply(expressions[present], calls, NA, name)]
    arguments <- lapply(expressions[places], function(call) as.list(call)[-1])
    if (any(unlist(members[lengths(members) > 1]) %in% places)) {
      refuse(name, "() can appear only as a summand of its own: y ~ a + ", name, "(v).")
    }
    options <- setdiff(names(unlist(arguments)), c("", "x", "object"))
    if (length(options) > 0 || any(lengths(arguments) == 0) || (name == "offset" && any(lengths(arguments) > 1))) {
      refuse(name, "() cannot be read. Give it ", if (name == "offset") "one variable" else "variables",
             ", and no options.")
    }
    specials[[name]] <- unname(unlist(arguments))
    gone <- c(gone, places)
  }
  # A column that only gives one of them is no predictor, unless the formula makes it one.
  mentions <- table(all.names(formula[[3]], functions = FALSE))
  ways <- unlist(lapply(specials[["cluster"]], function(way) if (calls(way, "+")) as.list(way)[-1]))
  own <- table(vapply(Filter(is.name, c(unlist(specials), ways)), as.character, ""))
  aside <- names(own)[own == mentions[names(own)]]
  gone <- c(gone, which(vapply(expressions, function(each) is.name(each) && as.character(each) %in% aside, NA)))
  list(specials = specials, members = members[!vapply(members, function(term) any(term %in% gone), NA)])
}

label_codes <- function(labels) {
  labels <- with_plain_gaps(labels)
  match(labels, unique(labels[!is.na(labels) & nzchar(trimws(labels))]))
}

# One label for each combination, which is missing if any part is.
crossed <- function(variables) {
  if (length(variables) == 1) return(variables[[1]])
  if (length(unique(lengths(variables))) > 1) refuse("The lengths differ among the strata.")
  codes <- lapply(variables, label_codes)
  replace(do.call(paste, codes), Reduce(`|`, lapply(codes, is.na)), NA)
}

special_value <- function(name, expressions, data, home) {
  explained(paste0(name, "() cannot be evaluated"), {
    if (name == "offset") {
      sum_of_offsets(expressions, data, home)
    } else {
      if (name == "cluster") expressions <- unlist(lapply(expressions, clustering_expressions, data, home))
      joined <- if (name == "cluster") side_by_side else crossed
      joined(lapply(expressions, function(expression) {
        require_one_variable(expression, data, list(home), name)
        value <- eval(expression, data, home)
        require_one_clustering(value, data, name)
        exact_ids(value)
      }))
    }
  })
}

# The calls of strata() among a formula's variables.
strata_calls <- function(formula) {
  if (!"strata" %in% all.names(formula[[3]])) return(list())
  terms <- explained("The formula cannot be read", stats::terms(formula, allowDotAsName = TRUE))
  Filter(function(each) calls(each, "strata"), as.list(attr(terms, "variables"))[-1])
}

# Whether strata() is a factor, as in lm and glm. It is where the family has no strata. It also is where a binary
# response has a few or large strata that the conditional model would refuse, since their dummies then do little harm.
# `chosen` gives the places of the rows that take part, from their names.
strata_are_terms <- function(formula, data, family, chosen, few = 10, large = 40) {
  found <- strata_calls(formula)
  if (length(found) == 0) return(FALSE)
  if (!call_python("takes_strata", list(family = family_name(family)))) return(TRUE)
  if (calls(formula[[2]], c("Surv", "cbind"))) return(FALSE)
  home <- environment(formula)
  response <- explained("The formula cannot be evaluated", eval(formula[[2]], data, home))
  if (NCOL(response) > 1) return(FALSE)
  variables <- unlist(lapply(found, function(call) as.list(call)[-1]))
  variables[names(variables) %in% c("na.group", "shortlabel", "sep")] <- NULL
  sets <- special_value("strata", variables, data, home)
  if (length(sets) != length(response)) return(FALSE)
  rows <- chosen(if (is.data.frame(data)) rownames(data) else seq_along(sets))
  counts <- table(factor(sets[rows]), factor(with_plain_gaps(response)[rows]))
  is_mixed <- ncol(counts) == 2 && any(counts[, 1] > 1 & counts[, 2] > 1)
  if (!is_mixed || (nrow(counts) >= few && stats::median(rowSums(counts)) < large)) return(FALSE)
  warning(new_condition(paste0(
    "The strata have several cases each, so they are no matched sets: ", deparse1(found[[1]]), " is fitted as a ",
    "factor, as in glm, and not by the conditional model. Write factor() in its place to say so."
  ), "bsdb_warning", "warning"))
  TRUE
}

# An environment in which strata() is found, though the package survival is not attached.
knowing_strata <- function(home) {
  if (exists("strata", home, mode = "function") || !requireNamespace("survival", quietly = TRUE)) return(home)
  list2env(list(strata = survival::strata), parent = home)
}
