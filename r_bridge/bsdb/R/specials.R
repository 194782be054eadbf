# A formula's cluster(), strata() and offset(), which are options and no terms.

# By option, the expressions that the formula gives it; and the `members` of the terms that are left.
take_specials <- function(terms, members, formula) {
  expressions <- as.list(attr(terms, "variables"))[-1]
  present <- sort(unique(c(unlist(members), attr(terms, "offset"))))
  specials <- list()
  gone <- integer()
  for (name in c("cluster", "strata", "offset")) {
    places <- present[vapply(expressions[present], calls, NA, name)]
    arguments <- lapply(expressions[places], function(call) as.list(call)[-1])
    if (name == "cluster" && length(unlist(arguments)) > 1) refuse_two_way()
    if (any(unlist(members[lengths(members) > 1]) %in% places)) {
      refuse(name, "() can appear only as a summand of its own: y ~ a + ", name, "(v).")
    }
    options <- setdiff(names(unlist(arguments)), c("", "x", "object"))
    if (length(options) > 0 || any(lengths(arguments) == 0) || (name == "offset" && any(lengths(arguments) > 1))) {
      refuse(name, "() cannot be read. Give it ", if (name == "strata") "variables" else "one variable",
             ", and no options.")
    }
    specials[[name]] <- unname(unlist(arguments))
    gone <- c(gone, places)
  }
  # A column that only gives one of them is no predictor, unless the formula makes it one.
  mentions <- table(all.names(formula[[3]], functions = FALSE))
  own <- table(vapply(Filter(is.name, unlist(specials)), as.character, ""))
  aside <- names(own)[own == mentions[names(own)]]
  gone <- c(gone, which(vapply(expressions, function(each) is.name(each) && as.character(each) %in% aside, NA)))
  list(specials = specials, members = members[!vapply(members, function(term) any(term %in% gone), NA)])
}

# One label for each combination, which is missing if any part is.
crossed <- function(variables) {
  if (length(variables) == 1) return(variables[[1]])
  if (length(unique(lengths(variables))) > 1) refuse("The lengths differ among the strata.")
  codes <- lapply(lapply(variables, with_plain_gaps), function(each) {
    match(each, unique(each[!is.na(each) & nzchar(trimws(each))]))
  })
  replace(do.call(paste, codes), Reduce(`|`, lapply(codes, is.na)), NA)
}

special_value <- function(name, expressions, data, home) {
  explained(paste0(name, "() cannot be evaluated"), {
    if (name == "offset") {
      sum_of_offsets(expressions, data, home)
    } else {
      crossed(lapply(expressions, function(expression) {
        require_one_variable(expression, data, list(home), name)
        value <- eval(expression, data, home)
        require_one_clustering(value, data, name)
        exact_ids(value)
      }))
    }
  })
}
