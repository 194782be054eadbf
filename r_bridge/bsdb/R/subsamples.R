# hdi's multi.split and stability, with their argument names and their fields. R draws the subsamples, and calls the
# user's own functions.

# The checked numbers, and the family of the Lasso, which hdi's users give among the selector's arguments.
subsample_data <- function(x, y, family, fraction, selector, arguments, bound = NULL) {
  if (!is.null(selector)) check_function(selector, "model.selector")
  if (is.null(selector) && length(arguments) > 0 && !identical(names(arguments), "family")) {
    refuse("The built-in Lasso takes only family in args.model.selector. For other settings give a model.selector, ",
           "such as hdi's own.")
  }
  if (is.null(selector) && length(arguments) > 0) family <- family_name(arguments$family)
  data <- call_python("subsample_data", c(describe_pair(x, y), list(family = family, fraction = fraction,
                                                                    bound = bound)))
  colnames(data$x) <- hdi_names(x, data$terms)
  c(data, family = family)
}

check_function <- function(value, name) {
  if (!is.function(value)) refuse(name, " must be a function, or NULL for the built-in one.")
}

# Until the calling function returns, the generator is R's default one after set.seed(seed), as in Python.
local_seed <- function(seed, frame = parent.frame()) {
  if (is.null(seed)) return(invisible())
  check_count(seed, "seed", 0)
  do.call(on.exit, list(as.call(list(restore_generator, generator_state())), add = TRUE), envir = frame)
  set.seed(seed %% 2^31, "Mersenne-Twister", "Inversion", "Rejection")
}

# `count` subsamples, each with its `rows` and the columns `chosen` on them.
draw_and_select <- function(data, count, selector, arguments, n_jobs, progress) {
  draws <- lapply(seq_len(count), function(i) {
    rows <- sample.int(length(data$y), data$size)
    if (is.null(selector)) return(list(rows = rows, folds = if (is.null(data$q)) draw_folds(data$size)))
    given <- c(list(x = data$x[rows, , drop = FALSE], y = data$y[rows]), q = data$q, arguments)
    chosen <- do.call(selector, given)
    none <- length(chosen) == 0 || identical(unname(chosen), logical(ncol(data$x)))
    chosen <- if (none) integer() else unique(hdi_places(chosen, data$terms, "result of model.selector"))
    list(rows = rows, chosen = chosen)
  })
  if (!is.null(selector)) return(draws)
  chosen <- call_python("select", list(data = data, family = data$family, draws = draws, q = data$q, n_jobs = n_jobs,
                                       progress = progress_mode(progress)))
  Map(function(draw, chosen) list(rows = draw$rows, chosen = chosen), draws, chosen)
}

# The split, with what the user's functions make of its other rows.
with_own_tests <- function(split, data, test, test_arguments, interval, interval_arguments) {
  count <- length(split$chosen)
  if (count == 0) return(split)
  others <- list(x = data$x[-split$rows, split$chosen, drop = FALSE], y = data$y[-split$rows])
  pvalues <- do.call(test, c(others, test_arguments))
  if (!is.numeric(pvalues) || length(pvalues) != count || !isTRUE(all(pvalues >= 0 & pvalues <= 1))) {
    refuse("classical.fit must return a p-value from 0 to 1 for each of the ", count, " selected columns.")
  }
  split$pvalues <- as.double(pvalues)
  if (is.null(interval)) return(split)
  limits <- as.matrix(do.call(interval, c(others, interval_arguments)))
  if (!is.numeric(limits) || !identical(dim(limits), c(count, 2L)) || !isTRUE(all(limits[, 1] <= limits[, 2]))) {
    refuse("classical.ci must return a row with a lower and an upper end for each of the ", count, " selected columns.")
  }
  c(split, list(limits = limits))
}

# hdi aggregates the intervals of least squares by inverting its test, and takes medians with any other classical.fit.
takes_medians <- function(test, test_arguments, interval, interval_arguments) {
  if (!is.null(test)) check_function(test, "classical.fit")
  if (!is.null(interval)) check_function(interval, "classical.ci")
  if ((is.null(test) && length(test_arguments) > 0) || (is.null(interval) && length(interval_arguments) > 0)) {
    refuse("args.classical.fit and args.classical.ci are for your own functions. Give those too, or hdi's.")
  }
  medians <- !is.null(test) && !(isNamespaceLoaded("hdi") && identical(test, getExportedValue("hdi", "lm.pval")))
  if (!medians && !is.null(interval)) {
    warning(new_condition(
      "As in hdi, classical.ci is ignored without a classical.fit of your own. Give both, or neither.",
      "bsdb_warning", "warning"
    ))
  }
  medians
}

multi_split <- function(x, y, B = 100, fraction = 0.5, ci = TRUE, ci.level = 0.95, model.selector = NULL,
                        classical.fit = NULL, classical.ci = NULL, parallel = FALSE,
                        ncores = getOption("mc.cores", 2L), gamma = seq(ceiling(0.05 * B) / B, 1 - 1 / B, by = 1 / B),
                        args.model.selector = NULL, args.classical.fit = NULL, args.classical.ci = NULL,
                        return.nonaggr = FALSE, return.selmodels = FALSE, repeat.max = 20, verbose = FALSE,
                        family = "gaussian", n_jobs = if (parallel) ncores, progress = if (verbose) TRUE else "auto",
                        seed = NULL) {
  check_count(B, "B", 2)
  check_count(repeat.max, "repeat.max", 0)
  check_share(ci.level, "ci.level")
  check_flags(ci = ci, return.nonaggr = return.nonaggr, return.selmodels = return.selmodels)
  is_default <- missing(family)
  family <- family_name(family)
  by_medians <- takes_medians(classical.fit, args.classical.fit, classical.ci, args.classical.ci)
  data <- subsample_data(x, y, family, fraction, model.selector, args.model.selector)
  if (!is_default && !identical(family, data$family)) {
    refuse("family and args.model.selector name different families. Give only family.")
  }
  local_seed(seed)
  splits <- list()
  sizes <- integer()
  while (length(splits) < B) {
    # The user's test may draw random numbers between two splits.
    count <- if (is.null(classical.fit)) B - length(splits) else 1
    drawn <- draw_and_select(data, count, model.selector, args.model.selector, n_jobs, progress)
    sizes <- c(sizes, vapply(drawn, function(split) length(split$chosen), 0L))
    kept <- call_python("testable", list(sizes = sizes, rows = length(data$y) - data$size, repeat_max = repeat.max))
    drawn <- drawn[utils::tail(kept, count)]
    if (!is.null(classical.fit)) {
      drawn <- lapply(drawn, with_own_tests, data, classical.fit, args.classical.fit,
                      if (ci && by_medians) classical.ci, c(list(level = (1 + ci.level) / 2), args.classical.ci))
    }
    splits <- c(splits, drawn)
  }
  fields <- call_python("multi_split", list(data = data, family = family, splits = splits, gamma = gamma,
                                            level = if (ci) ci.level, by_medians = by_medians))
  named <- function(values) if (is.null(values)) NA else stats::setNames(values, colnames(data$x))
  by_split <- function(values, otherwise) {
    whole <- matrix(otherwise, B, ncol(data$x))
    whole[, fields$used] <- values
    `colnames<-`(whole, colnames(data$x))
  }
  structure(list(
    pval = NA, pval.corr = named(fields$pval.corr),
    pvals.nonaggr = if (return.nonaggr) by_split(fields$pvalues, 1) else NA, ci.level = if (ci) ci.level else NA,
    lci = named(fields$lci), uci = named(fields$uci), gamma.min = fields$gamma.min,
    sel.models = if (return.selmodels) by_split(fields$models, FALSE) else NA, method = "multi.split",
    call = match.call(), family = family
  ), class = "multi_split")
}

confint.multi_split <- function(object, parm, level = object$ci.level, ...) {
  refuse_extra(...)
  if (is.na(object$ci.level)) refuse("This fit has no intervals. Fit again with ci = TRUE.")
  if (!isTRUE(all.equal(level, object$ci.level))) {
    refuse("The intervals are at ", object$ci.level, ". For another level, fit again with that ci.level.")
  }
  hdi_limits(object$lci, object$uci, parm)
}

print.multi_split <- function(x, ...) {
  table <- cbind(if (!is.na(x$ci.level)) confint(x), pval.corr = x$pval.corr)
  print_findings(x, table, x$pval.corr <= 0.05, x$pval.corr, "with an adjusted p-value of at most 0.05")
}

stability <- function(x, y, EV, threshold = 0.75, B = 100, fraction = 0.5, model.selector = NULL,
                      args.model.selector = NULL, parallel = FALSE, ncores = getOption("mc.cores", 2L),
                      verbose = FALSE, family = "gaussian", n_jobs = if (parallel) ncores,
                      progress = if (verbose) TRUE else "auto", seed = NULL) {
  check_count(B, "B", 2)
  if (missing(EV) || length(EV) != 1 || length(threshold) != 1) refuse("EV and threshold must each be one number.")
  data <- subsample_data(x, y, family_name(family), fraction, model.selector, args.model.selector,
                         list(EV = as.vector(EV), threshold = as.vector(threshold)))
  local_seed(seed)
  drawn <- draw_and_select(data, B, model.selector, args.model.selector, n_jobs, progress)
  freq <- call_python("frequencies", list(models = lapply(drawn, `[[`, "chosen"), p = ncol(data$x), q = data$q))
  names(freq) <- colnames(data$x)
  structure(list(
    selected = if (any(freq >= threshold)) which(freq >= threshold), EV = EV, threshold = threshold, freq = freq,
    q = as.double(data$q), method = "stability", call = match.call(), family = data$family
  ), class = "stability_selection")
}

print.stability_selection <- function(x, ...) {
  rule <- sprintf("with a frequency of at least %g, for a bound of %g expected false ones", x$threshold, x$EV)
  print_findings(x, cbind(freq = x$freq), x$freq >= x$threshold, -x$freq, rule)
}
