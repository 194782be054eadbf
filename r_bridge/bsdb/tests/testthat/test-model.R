cars <- transform(mtcars, cyl = factor(cyl))

test_that("predictions come from the sparse fit, with columns matched by name", {
  problem <- small_problem()
  x <- problem$x
  fit <- bsdb(x, problem$y, targets = 1)
  expected <- drop(x %*% fit$lasso_params) + fit$lasso_intercept
  for (new in list(NULL, x, unname(x), data.frame(extra = Sys.Date(), x[, 60:1]), Matrix::Matrix(x, sparse = TRUE))) {
    expect_equal(unname(predict(fit, new)), expected)
  }
  expect_equal(unname(predict(fit, x[3, ])), expected[3])
  expect_equal(unname(resid(fit)), problem$y - expected)
  expect_equal(unname(is.na(predict(fit, replace(x, 2, NA)[1:2, ]))), c(FALSE, TRUE))
  expect_error(predict(fit, x[, -7]), "lack 'g7'", class = "bsdb_input_error")
  expect_error(predict(fit, x, interval = "prediction"), "interval cannot be used")
  expect_error(predict(fit, new_data = x), "Unused argument: new_data")
})

test_that("new rows are coded as the fitted ones were", {
  formula <- mpg ~ poly(wt, 2) + C(cyl, contr.sum) + factor(gear) + as.numeric(cyl):qsec
  fit <- quietly(bsdb(formula, cars, lam = 0, lam_node = 0))
  row <- data.frame(wt = cars$wt[5], cyl = "8", gear = 3L, qsec = cars$qsec[5])
  expect_equal(predict(fit, row)[[1]], fitted(lm(formula, cars))[[5]])
  expect_error(predict(fit, transform(row, gear = 7)), "level '7', which no fitted row had")
  expect_warning(predict(exact_fit(mpg ~ I(wt - mean(wt)), cars), row), "computed from the new rows")
  wt <- cars$wt
  expect_error(predict(fit, cars[names(cars) != "wt"]), "lack 'wt'")
  expect_error(predict(exact_fit(mpg ~ wt, cars), data.frame(wt = factor(1:2))), "had numbers in 'wt'")
})

test_that("subset, na.action and augment treat rows as lm does", {
  cars$wt[c(3, 9)] <- NA
  least <- 90
  fit <- exact_fit(mpg ~ wt + cyl, cars, subset = hp > least, na.action = na.exclude)
  theirs <- lm(mpg ~ wt + cyl, cars, subset = hp > least, na.action = na.exclude)
  expect_equal(resid(fit), resid(theirs))
  expect_equal(c(nobs(fit), fit$rows_dropped), c(nobs(theirs), 2))
  expect_equal(generics::augment(fit)$.resid, unname(theirs$residuals))
  expect_equal(generics::augment(fit, cars)$.fitted, unname(fitted(theirs)[rownames(cars)]))
  expect_equal(generics::augment(fit, newdata = cars)$.resid, unname(cars$mpg - predict(theirs, cars)))
  expect_error(bsdb(mpg ~ wt, cars, na.action = na.fail), "missing values", class = "bsdb_input_error")
})

test_that("update repeats the call with changes", {
  d <- cars[c("mpg", "wt", "hp", "cyl")]
  fit <- quietly(bsdb(mpg ~ ., d, lam = 0, lam_node = 0, targets = "wt"))
  expect_equal(formula(fit), mpg ~ .)
  expect_as_lm(quietly(update(fit, log(.) ~ . - hp + wt:cyl, targets = NULL)), lm(log(mpg) ~ wt * cyl, d))
  expect_equal(nobs(quietly(update(fit, subset = hp > 100))), sum(d$hp > 100))
  expect_equal(quietly(update(bsdb(d[-1], d$mpg), method = "db"))$method, "db")
  expect_error(formula(quietly(bsdb(d[-1], d$mpg))), "no formula")
})

test_that("an argument is honoured or refused, and fit$se is no seed", {
  fit <- exact_fit(log(mpg) ~ wt + hp, cars)
  theirs <- lm(log(mpg) ~ wt + hp, cars)
  expect_equal(fit$se, sqrt(diag(vcov(theirs)))[-1])
  table <- generics::tidy(fit, exponentiate = TRUE)
  expect_equal(table$estimate, unname(exp(coef(theirs)[-1])))
  expect_equal(table$conf.low, unname(exp(confint.default(theirs)[-1, 1])))
  expect_output(print(summary(fit, exponentiate = TRUE)), "exponentiated")
  expect_error(as.data.frame(fit, conf.level = 0.5), "`level`")
  expect_error(generics::tidy(fit, adjsut = "BH"), "Unused argument: adjsut")
  expect_equal(data.frame(fit), as.data.frame(fit))
})

test_that("a fit of the first release says what it cannot do", {
  stored <- readRDS(test_file_path("formats", "fit_1.rds"))
  for (method in list(fitted, resid, update, generics::augment, function(fit) predict(fit, diag(90)))) {
    expect_error(method(stored), "Fit it again", class = "bsdb_input_error")
  }
  expect_equal(coef(summary(stored))[, "Std. Error"], stored$se)
  expect_equal(sigma(stored), stored[["sigma"]])
})

test_that("plots name the findings, draw the band and count what they leave out", {
  problem <- small_problem()
  fit <- bsdb(problem$x, problem$y)
  page <- function(...) {
    file <- tempfile()
    pdf(file, compress = FALSE, useKerning = FALSE)
    plot(fit, ...)
    dev.off()
    paste(readLines(file, encoding = "latin1", warn = FALSE), collapse = "\n")
  }
  expect_match(page("pvalues"), "(g1) Tj", fixed = TRUE)
  expect_false(grepl("(g3) Tj", page("pvalues"), fixed = TRUE))
  expect_match(page("qq"), "band for independent nulls")
  expect_match(page(top = 4), "4 strongest of 60")
  expect_match(page(exponentiate = TRUE, lasso = TRUE), "Exponentiated coefficient")
})

test_that("lmtest::coeftest gives the fit's own tests", {
  skip_if_not_installed("lmtest")
  for (tuning in c("paper", "adaptive")) {
    fit <- quietly(bsdb(mpg ~ wt + hp + cyl, cars, tuning = tuning))
    expect_equal(lmtest::coeftest(fit)[, ], coef(summary(fit)))
  }
  fit$df[] <- c(3, 5, Inf, 9)
  expect_equal(lmtest::coeftest(fit)[, 4], 2 * pt(-abs(fit$statistic), c(3, 5, Inf, 9)))
})

test_that("multcomp::glht compares levels as it does for lm", {
  skip_if_not_installed("multcomp")
  for (hypotheses in list(multcomp::mcp(cyl = "Tukey"), "cyl8 - 2 * wt = 0")) {
    ours <- multcomp::glht(exact_fit(mpg ~ ., cars[c("mpg", "wt", "cyl", "hp")]), hypotheses)
    theirs <- multcomp::glht(lm(mpg ~ wt + cyl + hp, cars), hypotheses)
    expect_equal(coef(ours), coef(theirs))
    expect_equal(vcov(ours), vcov(theirs))
  }
  fit <- quietly(bsdb(mpg ~ wt + hp + cyl, cars, tuning = "adaptive"))
  test <- summary(multcomp::glht(fit, "hp = 0"), multcomp::univariate())$test
  expect_equal(test$pvalues[[1]], fit$p_value[["hp"]])
})

test_that("mice::pool combines fits as it does lm's, and keeps its degrees of freedom when p > n", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(mice::nhanes, m = 3, maxit = 1, seed = 1, printFlag = FALSE)
  ours <- summary(mice::pool(with(imputed, exact_fit(chl ~ age + bmi))))
  theirs <- summary(mice::pool(with(imputed, lm(chl ~ age + bmi))))
  expect_equal(as.list(ours[-1]), as.list(theirs[-1, -1]))
  problem <- small_problem()
  fits <- lapply(1:3, function(row) bsdb(replace(problem$x, row, 0), problem$y))
  expect_equal(mice::pool(fits)$pooled$dfcom[1], 50 - length(fits[[1]]$support) - 1)
})

test_that("a sparse matrix is predicted from the few columns that matter", {
  set.seed(1)
  counts <- matrix(stats::rpois(120 * 200, 0.3), 120)
  response <- 2 * counts[, 50] - 2 * counts[, 120] + stats::rnorm(120)
  new <- replace(counts, cbind(c(2, 5), c(7, 9)), c(NA, Inf))
  for (missing in c("raise", "mean")) {
    fit <- bsdb(counts, response, targets = 1, missing = missing)
    sparse <- Matrix::Matrix(new, sparse = TRUE)
    expect_equal(predict(fit, sparse), predict(fit, new))
    expect_equal(unname(which(is.na(predict(fit, sparse)))), c(if (missing == "raise") 2, 5))
    expect_lt(ncol(bsdb:::narrowed(fit, sparse)$data), 30)
  }
})
