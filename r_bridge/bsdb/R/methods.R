# What R users expect of a fit. None of it starts Python, unless it asks for a simulated quantity.

newest_format <- 3L

check_fit <- function(fit) {
  if (!inherits(fit, "bsdb")) refuse("fit must be a result of bsdb() or lasso_proj().")
  if (fit$format_version > newest_format) {
    refuse("This fit was saved by a newer bsdb. Upgrade, and run `bsdb install-r`.", class = "bsdb_setup_error")
  }
}

# Format 1 had only normal statistics.
degrees_of_freedom <- function(fit) {
  if (is.null(fit[["df"]])) rep(Inf, length(fit$coefficients)) else fit[["df"]]
}

# Lists match names by their start, which would make fit$se the seed.
`$.bsdb` <- function(x, name) {
  if (name == "se" && !"se" %in% names(x)) name <- "std_error"
  .subset2(x, name, exact = FALSE)
}

coef.bsdb <- function(object, ..., complete = TRUE) {
  check_fit(object)
  if (complete) object$coefficients else object$coefficients[!is.na(object$coefficients)]
}

nobs.bsdb <- function(object, ...) object$nobs

sigma.bsdb <- function(object, ...) object$sigma

vcov.bsdb <- function(object, ..., complete = TRUE) {
  kept <- complete | !is.na(coef(object))
  terms <- names(coef(object))[kept]
  structure(crossprod(object$joint$influence[, kept, drop = FALSE]), dimnames = list(terms, terms))
}

confint.bsdb <- function(object, parm, level = 0.95, simultaneous = FALSE, empirical = FALSE, ...) {
  refuse_extra(...)
  check_share(level, "level")
  reason <- object$description[["why_no_draws"]]
  if (isTRUE(empirical) && !is.null(reason)) {
    refuse("This model has no empirical intervals: ", reason, ". Drop empirical = TRUE.")
  }
  tails <- (1 + c(-1, 1) * level) / 2
  limits <- if (isFALSE(simultaneous) && isFALSE(empirical)) {
    coef(object) + object$std_error * outer(degrees_of_freedom(object), tails, function(df, p) stats::qt(p, df))
  } else {
    ask_joint(object, "limits", alpha = 1 - level, simultaneous = simultaneous, empirical = empirical,
              random = isTRUE(simultaneous))
  }
  wants_intercept <- !missing(parm) && identical(parm, "(Intercept)") && !parm %in% names(coef(object))
  percents <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(limits) <- list(names(coef(object)), paste(percents, "%"))
  if (wants_intercept) {
    own <- combined_limits(object, t(c(1, 0 * object$lasso_params)), level, parent.frame())
    return(matrix(own[, -1], 1, dimnames = list(parm, colnames(limits))))
  }
  if (missing(parm)) limits else limits[target_places(object, parm, "parm"), , drop = FALSE]
}

adjustment_name <- function(fit, adjust) {
  if (is.null(adjust)) adjust <- if (inherits(fit, "lasso_proj")) fit$multiplecorr.method else "holm"
  known <- c(stats::p.adjust.methods, "WY")
  name <- known[match(tolower(adjust), tolower(known))]
  if (length(name) != 1 || is.na(name)) refuse("adjust must be one of ", toString(known), ".")
  if (name == "fdr") "BH" else name
}

adjusted_p <- function(fit, adjust) {
  if (inherits(fit, "lasso_proj") && adjust == adjustment_name(fit, NULL)) return(fit$pval.corr)
  if (adjust != "WY") return(stats::p.adjust(fit$p_value, adjust))
  ask_joint(fit, "adjusted", adjust = "wy", step_down = !inherits(fit, "lasso_proj"), random = TRUE)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(name, " must be TRUE or FALSE.")
}

# data.frame() passes stringsAsFactors to every method.
as.data.frame.bsdb <- function(x, row.names = NULL, optional = FALSE, level = 0.95, adjust = NULL,
                               simultaneous = FALSE, empirical = FALSE, ..., exponentiate = FALSE,
                               per_sd = FALSE, stringsAsFactors = FALSE) {
  if ("alpha" %in% names(list(...))) refuse("In R the confidence level is `level`, which is 1 - alpha.")
  if ("conf.level" %in% names(list(...))) refuse("Here the confidence level is `level`. conf.level is for tidy().")
  refuse_extra(...)
  check_flag(exponentiate, "exponentiate")
  check_flag(per_sd, "per_sd")
  units <- if (per_sd) stored(x, "deviations", "standard deviations of its targets") else 1
  shown <- function(values) if (exponentiate) exp(units * values) else units * values
  limits <- shown(confint.bsdb(x, level = level, simultaneous = simultaneous, empirical = empirical))
  table <- data.frame(
    term = names(coef(x)), estimate = shown(x$coefficients), std_error = units * x$std_error,
    statistic = x$statistic, p_value = x$p_value, p_adjusted = adjusted_p(x, adjustment_name(x, adjust)),
    conf_low = limits[, 1], conf_high = limits[, 2], row.names = row.names, stringsAsFactors = stringsAsFactors
  )
  markers <- x[["markers"]]
  if (!is.null(markers)) table[names(markers)] <- markers[match(table$term, rownames(markers)), ]
  table
}

# mice::pool asks every model for its fixed and parametric effects, which are all that there are.
tidy.bsdb <- function(x, conf.int = TRUE, conf.level = 0.95, ..., effects = "fixed", parametric = TRUE) {
  if (!identical(effects, "fixed") || !isTRUE(parametric)) refuse("A fit has only fixed, parametric effects.")
  if (any(c("level", "alpha") %in% names(list(...)))) refuse("In tidy() the confidence level is `conf.level`.")
  check_flag(conf.int, "conf.int")
  table <- as.data.frame(x, level = conf.level, ...)
  names(table) <- chartr("_", ".", names(table))
  if (conf.int) table else table[!startsWith(names(table), "conf.")]
}

# Without df.residual, mice::pool would take the rows less the targets, which is negative when p > n.
glance.bsdb <- function(x, ...) {
  intercept <- if (is.null(x[["encoding"]])) !isTRUE(x$lasso_intercept == 0) else x$encoding$intercept
  table <- data.frame(
    method = x$method, tuning = x$tuning, nobs = x$nobs, sigma = x$sigma, sigma.init = x$sigma_init, lam = x$lam,
    targets = length(coef(x)), support = length(x$support), cautions = length(x$diagnostics$messages),
    df.residual = c(stats::df.residual(x), max(x$nobs - length(x$support) - intercept, 1))[1]
  )
  table$nevent <- x[["n_events"]]
  table$concordance <- x[["concordance"]]
  table
}
