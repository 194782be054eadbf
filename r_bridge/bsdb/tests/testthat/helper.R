# The project's tests/data folder, which is not part of the package.
test_file_path <- function(...) {
  testthat::skip_if(!nzchar(Sys.getenv("BSDB_FIXTURES")), "BSDB_FIXTURES is unset")
  file.path(Sys.getenv("BSDB_FIXTURES"), ...)
}

riboflavin_path <- function(...) {
  testthat::skip_if(!nzchar(Sys.getenv("BSDB_TEST_DATA")), "the riboflavin data are not shipped; set BSDB_TEST_DATA")
  file.path(Sys.getenv("BSDB_TEST_DATA"), ...)
}

quietly <- function(code) suppressWarnings(code, classes = "bsdb_reliability_warning")

small_problem <- function(n = 50, p = 60) {
  set.seed(11)
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, paste0("g", seq_len(p))))
  list(x = x, y = 3 * x[, 1] - 2 * x[, 2] + rnorm(n))
}

expect_reference <- function(fit, expected, method = "bsdb") {
  se <- expected[[if (method == "db") "se_db" else "se_bsdb"]]
  testthat::expect_lt(max(abs(coef(fit)[expected$term] - expected[[method]]) / se), 1e-6)
  testthat::expect_lt(max(abs(fit$std_error[expected$term] / se - 1)), 1e-6)
}

# With both lambdas at zero, a fit is least squares.
exact_fit <- function(...) quietly(bsdb(..., lam = 0, lam_node = 0))

# lm's names, apart from those that have always been shorter here: no TRUE, no backticks, no matrix's name.
expect_as_lm <- function(fit, theirs, label = deparse1(formula(theirs))) {
  expected <- coef(summary(theirs))
  expected <- expected[rownames(expected) != "(Intercept)", , drop = FALSE]
  places <- bsdb:::target_places(fit, rownames(expected), "terms")
  ours <- list(sort(unname(places)), coef(summary(fit))[places, 1:2], fitted(fit), sigma(fit))
  wanted <- list(seq_along(coef(fit)), expected[, 1:2], fitted(theirs), sigma(theirs))
  testthat::expect_equal(lapply(ours, unname), lapply(wanted, unname), tolerance = 1e-6, label = label)
}
