# Example data, simulated data, and coverage on the user's own design.

load_example <- function(name = "diabetes") {
  data <- call_python("load_example", list(name = name))
  list(x = as.data.frame(data$x, optional = TRUE), y = data$y)
}

simulate_design <- function(design = "identity", s = 4, weak = 1, n = 100, p = 300, beta = NULL, sigma = 1, rho = 0.5,
                            seed = NULL) {
  seed <- seed_or_draw(seed)
  sample <- call_python("simulate_design", mget(names(formals())))
  stats::setNames(sample, sub("^X$", "x", names(sample)))
}

check_coverage <- function(x, y = NULL, s = NULL, tunings = c("paper", "adaptive"), replications = 200, level = 0.95,
                           ...) {
  check_share(level, "level")
  if (is_formula(x)) {
    caller <- parent.frame()
    parts <- if (is.null(y)) formula_parts(x, ..., caller = caller) else formula_parts(x, y, ..., caller = caller)
    own <- list(quote(parts$x), quote(parts$y), s = s, replications = replications, level = level)
    if (!missing(tunings)) own$tunings <- tunings
    return(do.call(check_coverage, c(own, parts$options)))
  }
  require_single_labels(substitute(list(...)), parent.frame())
  options <- named_options(...)
  options$seed <- seed_or_draw(options[["seed"]])
  tables <- if (is.null(y)) list(X = describe_predictors(x)) else describe_pair(x, y)
  own <- list(s = s, tunings = tunings, replications = replications, alpha = 1 - level)
  if (missing(tunings)) own$tunings <- NULL # the family chooses
  as.data.frame(call_python("check_coverage", c(tables, own, fit_options(options, tables))))
}
