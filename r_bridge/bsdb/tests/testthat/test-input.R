problem <- small_problem()
x <- problem$x
y <- problem$y
plain <- bsdb(x, y)

test_that("every kind of table gives the same fit", {
  for (table in list(as.data.frame(x), tibble::as_tibble(x), Matrix::Matrix(x, sparse = TRUE), I(x))) {
    expect_equal(coef(bsdb(table, y)), coef(plain))
  }
  expect_equal(coef(bsdb(y ~ ., data.frame(x, y))), coef(plain))
  expect_equal(coef(bsdb(y ~ x)), coef(plain))
  expect_equal(coef(bsdb(x, matrix(y), targets = c(5, 1))), coef(plain)[c(5, 1)])
  expect_equal(coef(quietly(bsdb(x, y, targets = colnames(x) == "g7"))), coef(plain)["g7"])
})

test_that("formulas mean what they mean to lm", {
  d <- data.frame(y, x[, 1:4], f = factor(rep(c("b", "a", "c"), length.out = 50), c("b", "a", "c")), k = c("u", "v"))
  formulas <- c(y ~ ., y ~ . - g2, log(y + 20) ~ g1 * f + I(g2^2), y ~ . + g1:k,
                y ~ 0 + f + k + g1, y ~ poly(g1, 2) + f)
  for (formula in formulas) {
    fit <- bsdb(formula, d, lam = 0, lam_node = 0)
    expected <- coef(summary(lm(formula, d)))
    expected <- expected[rownames(expected) != "(Intercept)", ]
    expect_setequal(names(coef(fit)), rownames(expected))
    expect_equal(coef(fit)[rownames(expected)], expected[, 1])
    expect_equal(fit$std_error[rownames(expected)], expected[, 2])
  }
  expect_equal(bsdb(y ~ ., d)$reference_levels, c(f = "b", k = "u"))
  expect_error(bsdb(y ~ g1 + offset(g2, g3), d), "offset")
  expect_error(bsdb(y ~ ., d, wieghts = y), "Unused argument: wieghts")
})

test_that("a dot stands for tens of thousands of columns", {
  set.seed(1)
  d <- data.frame(y, matrix(rnorm(50 * 20000), 50))
  expect_length(bsdb(y ~ . - X2, d, targets = 1)$lasso_params, 19999)
})

test_that("NA is missing, whatever its type", {
  for (column in list(1:50, y > 0, gl(2, 1, 50), rep(c("a", "b"), 25))) {
    column[2] <- NA
    d <- data.frame(x, gap = column)
    expect_error(bsdb(d, y), "column 'gap', row 2 of x.*missing = \"drop\"", class = "bsdb_input_error")
    expect_warning(fit <- quietly(bsdb(d, y, missing = "drop")), "Dropped 1 row",
                   class = "bsdb_dropped_rows_warning")
    expect_equal(coef(fit), coef(quietly(bsdb(d[-2, ], y[-2]))))
  }
  expect_error(bsdb(matrix(c(NA, 1:99), 50), y), "column 'x1', row 1")
  expect_error(bsdb(x, y, targets = c(1L, NA)), class = "bsdb_input_error")
  expect_error(bsdb(x, y, intercept = NA), "TRUE or FALSE")
})

test_that("names survive, and are never run", {
  odd <- c("gr\u00f6\u00dfe", "\u57fa\u56e0", iconv("caf\u00e9", "UTF-8", "latin1"), "'); stop('x", "NA")
  colnames(x)[1:5] <- odd
  expect_equal(names(coef(quietly(bsdb(x, y, targets = odd)))), odd)
  expect_equal(names(coef(quietly(bsdb(y ~ ., data.frame(x, y, check.names = FALSE), targets = 1:5)))), odd)
})

test_that("conditions speak R", {
  expect_error(bsdb(x, y, targets = 0), "the columns are 1 to 60", class = "bsdb_error")
  expect_error(bsdb(x, y[-1]), "x has 50 rows and y has 49")
  expect_error(bsdb(x, y, sigma = 1, robust = TRUE), "robust = TRUE")
  expect_error(bsdb(data.frame(x, day = Sys.Date() + 1:50), y), "'day' is of class Date")
  expect_warning(fit <- bsdb(cbind(1, x), y), "'x1'", class = "bsdb_constant_column_warning")
  expect_identical(coef(fit)[[1]], NA_real_)
  hard <- simulate_design("irp", 12, seed = 0)
  expect_warning(bsdb(hard$x, hard$y, targets = 1), "tuning = \"adaptive\"", class = "bsdb_reliability_warning")
  rownames(x) <- paste0("s", 1:50)
  expect_error(bsdb(x, setNames(y, rev(rownames(x)))), "x has 's1' where y has 's50'")
})

test_that("one bad response does not lose the others", {
  expect_warning(fits <- bsdb_many(x, cbind(a = y, flat = 1), targets = 1:3), class = "bsdb_failed_response_warning")
  expect_equal(coef(fits$a), coef(plain)[1:3])
  expect_match(fits$flat$error, "constant")
  expect_output(print(fits$flat), "not fitted")
})
