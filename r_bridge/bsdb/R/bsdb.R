# The functions that fit a model.

bsdb <- function(x, ...) {
  if (is_formula_call(x, ...)) UseMethod("bsdb", y ~ .) else UseMethod("bsdb")
}

# The formula may be text, and may come after the data if it is named.
is_formula_call <- function(x, ...) {
  "formula" %in% names(substitute(list(...))) || (!missing(x) && is_formula(x))
}

# The call as update() can repeat it, whether or not the package is attached.
public_call <- function(call) {
  call[[1]] <- quote(bsdb::bsdb)
  call
}

bsdb.default <- function(x, y, targets = NULL, method = "bsdb", tuning = "paper", lam = NULL, lam_node = NULL,
                         sigma = NULL, precision = NULL, controls = NULL, intercept = TRUE, standardize = TRUE,
                         robust = FALSE, bootstrap = 0, split = FALSE, missing = "raise", n_jobs = NULL,
                         progress = "auto", seed = NULL, second_opinion = TRUE, ..., data = NULL,
                         family = "gaussian", weights = NULL, cluster = NULL, strata = NULL, offset = NULL,
                         time = NULL, kinship = NULL, combinations = NULL) {
  if (!is.null(data)) refuse("data goes with a formula, such as y ~ a + b. Give one first, or leave data out.")
  refuse_extra(...)
  if (missing(x) || missing(y)) refuse("Give the predictors x and the response y, or a formula and its data.")
  if (inherits(y, "formula")) refuse("The formula comes first, and then its data. Or name it: formula = y ~ a + b.")
  require_single_labels(substitute(list(cluster = cluster, strata = strata)), parent.frame())
  options <- mget(setdiff(names(formals()), c("x", "y", "data", "...")))
  if (missing(tuning)) options$tuning <- NULL # the family chooses
  tables <- describe_pair(x, y)
  fit <- new_fit(call_python("bsdb", c(tables, fit_options(options, tables))), seed)
  fit <- with_row_options(fit, x, y, options)
  fit$call <- public_call(match.call())
  fit
}

bsdb.formula <- function(formula, data = environment(formula), ...) {
  parts <- formula_parts(formula, data, ..., caller = parent.frame())
  fit <- with_formula(do.call(bsdb.default, c(list(quote(parts$x), quote(parts$y)), parts$options)), parts)
  fit$call <- public_call(match.call())
  fit
}

many_from_formula <- function(...) {
  parts <- formula_parts(...)
  fits <- do.call(bsdb_many, c(list(quote(parts$x), quote(parts$y)), parts$options))
  replace(fits, TRUE, lapply(fits, with_formula, parts, frame = NULL)) # data in each fit would swell a saved list
}

bsdb_many <- function(x, y, ...) {
  if (is_formula_call(x, ...)) {
    caller <- parent.frame()
    if (missing(x)) return(many_from_formula(..., caller = caller))
    if (missing(y)) return(many_from_formula(x, ..., caller = caller))
    return(many_from_formula(x, y, ..., caller = caller))
  }
  require_single_labels(substitute(list(...)), parent.frame())
  options <- named_options(...)
  tables <- describe_pair(x, y, "Y")
  fits <- lapply(call_python("bsdb_many", c(tables, fit_options(options, tables))), new_fit, options[["seed"]])
  as_many(Map(function(fit, place) with_row_options(fit, x, y, options, place), fits, seq_along(fits)), tables)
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

family_name <- function(family) {
  if (is.function(family)) family <- family()
  if (!inherits(family, "family")) return(family)
  maker <- get0(family$family, asNamespace("stats"), mode = "function", inherits = FALSE)
  if (!is.null(maker) && family$link != maker()$link) {
    refuse("family must have its default link: use ", family$family, "(), whose link is ", maker()$link, ".")
  }
  family$family
}

# An option with a value for each row, as a plain vector. Its names are compared with the rows' only if they share some.
row_values <- function(values, rows, argument) {
  if (is.data.frame(values) && length(values) == 1) values <- values[[1]]
  if (argument == "time" && (inherits(values, c("Date", "POSIXt")) || is.ordered(values))) values <- xtfrm(values)
  if (inherits(values, "formula")) refuse(argument, " takes a value for each row here, or a column's name in quotes.")
  if (is.list(values) && !inherits(values, "POSIXlt")) refuse(argument, " takes one value for each row.")
  labels <- if (any(names(values) %in% rows)) names(values)
  values <- with_plain_gaps(if (argument %in% labelling) exact_ids(values) else values)
  if (is.null(dim(values))) values <- if (is.numeric(values)) as.double(values) else as.character(values)
  stats::setNames(values, labels)
}

# R's generator is left alone unless the fit needs it.
fit_options <- function(options, tables) {
  require_one_clustering(options[["strata"]], NULL, "strata")
  options$cluster <- default_clusters(options[["cluster"]], tables$X$names)
  options$family <- family_name(options[["family"]])
  options$strata <- one_set_of_strata(options[["strata"]], attr(tables, "strata"))
  for (name in by_row_options) {
    if (is.logical(options[[name]])) options[[name]] <- options[[name]] + 0
    if (!is.null(options[[name]])) options[[name]] <- row_values(options[[name]], tables$X$rows, name)
  }
  random <- identical(options[["tuning"]], "cv") || isTRUE(options[["split"]]) || isTRUE(options[["bootstrap"]] > 0)
  if (random) options$seed <- seed_or_draw(options[["seed"]])
  options$progress <- progress_mode(if (is.null(options[["progress"]])) "auto" else options[["progress"]])
  if (is.list(options[["combinations"]]) && !is.data.frame(options$combinations)) {
    options$combinations <- lapply(options$combinations, unlist)
  }
  for (name in Filter(function(name) length(dim(options[[name]])) == 2, c("precision", "kinship", "combinations"))) {
    matrix <- as.matrix(options[[name]])
    options[[name]] <- list(.values = matrix, rows = rownames(matrix), columns = colnames(matrix))
  }
  options
}

# What R adds from the options by row. The fit is that of the response in this `place`.
with_row_options <- function(fit, x, y, options, place = 1) {
  fit$find_offset <- column_recipe(options[["offset"]])
  with_weightless_rows(fit, x, y, options, place)
}

# A seed that the user gave also governs the fit's simulated tests. Otherwise those draw from R when they run.
new_fit <- function(fields, seed) {
  colnames(fields$scores) <- names(fields$coefficients)
  fields$diagnostics$unconfirmed <- as.data.frame(fields$diagnostics$unconfirmed)
  fields$markers <- new_map(fields[["markers"]])
  fields$joint["seed"] <- list(seed)
  structure(fields, class = "bsdb")
}
