# The functions that fit a model.

bsdb <- function(x, ...) UseMethod("bsdb")

bsdb.default <- function(x, y, targets = NULL, method = "bsdb", tuning = "paper", lam = NULL, lam_node = NULL,
                         sigma = NULL, precision = NULL, controls = NULL, intercept = TRUE, standardize = TRUE,
                         robust = FALSE, bootstrap = 0, split = FALSE, missing = "raise", n_jobs = NULL,
                         progress = "auto", seed = NULL, second_opinion = TRUE, ...) {
  refuse_extra(...)
  options <- mget(setdiff(names(formals()), c("x", "y", "...")))
  tables <- describe_pair(x, y)
  new_fit(call_python("bsdb", c(tables, fit_options(options))), seed)
}

bsdb.formula <- function(formula, data = environment(formula), ...) {
  parts <- formula_parts(formula, data)
  if (parts$intercept) return(bsdb.default(parts$x, parts$y, ...))
  options <- list(...)
  if (isTRUE(options[["intercept"]])) refuse("The formula removes the intercept, but intercept = TRUE. Drop one.")
  options$intercept <- FALSE
  do.call(bsdb.default, c(list(parts$x, parts$y), options))
}

bsdb_many <- function(x, y, ...) {
  options <- named_options(...)
  tables <- describe_pair(x, y, "Y")
  fits <- lapply(call_python("bsdb_many", c(tables, fit_options(options))), new_fit, options[["seed"]])
  stats::setNames(fits, tables$Y$names)
}

scaled_lasso <- function(x, y, lam0 = NULL, controls = NULL, intercept = TRUE, standardize = TRUE, missing = "raise") {
  options <- mget(setdiff(names(formals()), c("x", "y")))
  call_python("scaled_lasso", c(describe_pair(x, y), options))
}

named_options <- function(...) {
  options <- list(...)
  if (sum(nzchar(names(options))) < length(options)) refuse("Give every option by name.")
  options
}

# R's generator is left alone unless the fit needs it.
fit_options <- function(options) {
  random <- identical(options[["tuning"]], "cv") || isTRUE(options[["split"]]) || isTRUE(options[["bootstrap"]] > 0)
  if (random) options$seed <- seed_or_draw(options[["seed"]])
  options$progress <- progress_mode(if (is.null(options[["progress"]])) "auto" else options[["progress"]])
  if (length(dim(options[["precision"]])) == 2) {
    matrix <- as.matrix(options$precision)
    options$precision <- list(values = matrix, rows = rownames(matrix), columns = colnames(matrix))
  }
  options
}

# A seed that the user gave also governs the fit's simulated tests. Otherwise those draw from R when they run.
new_fit <- function(fields, seed) {
  colnames(fields$scores) <- names(fields$coefficients)
  fields$diagnostics$unconfirmed <- as.data.frame(fields$diagnostics$unconfirmed)
  fields$joint["seed"] <- list(seed)
  structure(fields, class = "bsdb")
}
