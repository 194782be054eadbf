# Methods with which other packages treat a fit's statistics as the fit does.

coeftest.bsdb <- function(x, vcov. = NULL, df = NULL, ...) {
  own <- unname(degrees_of_freedom(x))
  if (is.null(df) && any(is.finite(own))) {
    own[is.na(own)] <- max(own, na.rm = TRUE) # for targets without an estimate
    df <- if (all(own == own[1])) own[1] else own
  }
  lmtest::coeftest.default(x, vcov. = vcov., df = df, ...)
}

# The fewest degrees of freedom among the targets, for those who need one number; NULL for normal statistics.
df.residual.bsdb <- function(object, ...) {
  own <- degrees_of_freedom(object)
  if (any(is.finite(own))) min(own, na.rm = TRUE)
}

modelparm.bsdb <- function(model, coef., vcov., df, ...) {
  parts <- NextMethod()
  own <- stats::df.residual(model)
  if (!is.null(own) && (missing(df) || is.null(df))) parts$df <- max(floor(own), 1) # mvtnorm takes whole numbers
  parts
}

# clubSandwich's default method would take the sparse fit's residuals, and a model matrix without the intercept, for
# those of least squares.
vcovCR.bsdb <- function(obj, ...) {
  refuse("clubSandwich cannot give this fit's errors. Fit again with cluster = id: vcov(fit) is then of type CR2.")
}
