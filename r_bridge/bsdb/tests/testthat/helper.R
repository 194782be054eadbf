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
