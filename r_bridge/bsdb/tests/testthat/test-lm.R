# Generated formulas, codings and column types, each against lm.

varied_data <- function(n = 400) {
  d <- data.frame(
    y = rnorm(n), a = rnorm(n), b = runif(n, 1, 3), count = rpois(n, 4), flag = runif(n) < 0.5,
    g = factor(sample(c("w", "u", "v"), n, TRUE), c("unused", "w", "u", "v")), h = gl(2, 1, n, c("no", "yes")),
    text = sample(c("p", "q", "r"), n, TRUE), code = sample(c("1", "2", "10"), n, TRUE),
    `odd name` = rnorm(n), `odd factor` = sample(gl(2, n / 2)), check.names = FALSE
  )
  d$summed <- C(sample(gl(3, 1, n)), contr.sum)
  d$custom <- sample(gl(3, 1, n))
  contrasts(d$custom, 1) <- cbind(trend = c(-1, 0, 2))
  d$m <- matrix(rnorm(2 * n), n, dimnames = list(NULL, c("m_left", "m_right")))
  d
}

random_formula <- function() {
  pool <- c(
    "a", "log(b)", "poly(`odd name`, 2)", "scale(count)", "m", "splines::ns(b, 2)", "I(a > 0)", "flag", "g", "h",
    "text", "code", "`odd factor`", "summed", "custom", "C(h, helmert)", "factor(count > 3)", "relevel(g, 'v')"
  )
  shapes <- c(
    "A + B + C", "A * B + C", "A + B:C", "A:B + C", "A * B * C", "A / B + C", "(A + B + C)^2", "A:B + A:C",
    "A * (B + C) - B", "C + B %in% A", "A + B + A:B:C", "B:A + A + B"
  )
  repeat {
    chosen <- sample(pool, 3)
    if (!anyDuplicated(unlist(lapply(chosen, function(text) all.vars(str2lang(text)))))) break
  }
  shape <- paste("y ~", sample(c("", "", "0 +"), 1), sample(shapes, 1))
  as.formula(do.call(substitute, list(str2lang(shape), setNames(lapply(chosen, str2lang), c("A", "B", "C")))))
}

test_that("generated models have lm's terms, numbers and predictions", {
  set.seed(1)
  d <- varied_data()
  new <- varied_data(8)
  gaps <- d
  gaps$y[gaps$g == "w" | seq_len(400) %% 17 == 0] <- NA
  codings <- list(
    c("contr.treatment", "contr.poly"), c("contr.treatment", "contr.poly"), c("contr.sum", "contr.poly"),
    c("contr.helmert", "contr.poly"), c("contr.SAS", "contr.poly"), c("contr.poly", "contr.poly")
  )
  previous <- options("contrasts")
  on.exit(options(previous))
  for (i in seq_len(as.integer(Sys.getenv("BSDB_FORMULAS", 60)))) {
    formula <- random_formula()
    options(contrasts = sample(codings, 1)[[1]])
    data <- if (i %% 3 == 0) gaps else d
    label <- paste(deparse1(formula), getOption("contrasts")[1], i)
    theirs <- lm(formula, data)
    fit <- suppressWarnings(exact_fit(formula, data, na.action = na.omit), classes = "bsdb_collinearity_warning")
    if (anyNA(coef(fit))) { # lm gives up the last of some collinear terms, and we all of them
      known <- setdiff(names(coef(theirs)), "(Intercept)")
      known <- known[known %in% names(coef(fit, complete = FALSE))]
      expect_true(anyNA(coef(theirs)), label = label)
      expect_equal(coef(fit)[known], coef(theirs)[known], tolerance = 1e-6, label = label)
      next
    }
    expect_as_lm(fit, theirs, label)
    rows <- new[new$g != "w", ]
    expect_equal(predict(fit, rows), suppressWarnings(predict(theirs, rows)), tolerance = 1e-6, label = label)
  }
})

test_that("a logical column keeps both levels without an intercept, and its plain name with one", {
  d <- transform(mtcars, am = am == 1)
  expect_as_lm(exact_fit(mpg ~ 0 + am + wt, d), lm(mpg ~ 0 + am + wt, d))
  expect_as_lm(exact_fit(mpg ~ am + wt, d, intercept = FALSE), lm(mpg ~ 0 + am + wt, d))
  expect_named(coef(exact_fit(mpg ~ am * wt, d)), c("am", "wt", "amTRUE:wt"))
})

test_that("an explicit coding is honoured", {
  d <- transform(mtcars, cyl = factor(cyl), gear = ordered(gear))
  expect_as_lm(exact_fit(mpg ~ wt * C(cyl, contr.sum), d), lm(mpg ~ wt * C(cyl, contr.sum), d))
  chosen <- list(cyl = "contr.sum", gear = contr.poly(3))
  formula <- mpg ~ wt * cyl + gear
  expect_as_lm(exact_fit(formula, d, contrasts = chosen), lm(formula, d, contrasts = chosen))
  expect_named(coef(exact_fit(mpg ~ gear, d)), c("gear4", "gear5"))
  contrasts(d$cyl) <- contr.treatment(levels(d$cyl), base = 3)
  fit <- exact_fit(d[c("wt", "cyl")], d$mpg)
  expect_as_lm(fit, lm(mpg ~ wt + cyl, d))
  expect_equal(fit$reference_levels, c(cyl = "8"))
  expect_warning(fit <- exact_fit(mpg ~ wt * cyl, d, subset = cyl != "6"), "contrasts given for 'cyl' are not used")
  expect_as_lm(fit, suppressWarnings(lm(mpg ~ wt * cyl, d, subset = cyl != "6")))
})

test_that("a level that goes with the incomplete rows is no reference", {
  set.seed(2)
  d <- varied_data(90)
  d$b[d$g == "w"] <- NA
  expect_warning(fit <- exact_fit(y ~ a * g + b, d, missing = "drop"), class = "bsdb_dropped_rows_warning")
  expect_as_lm(fit, lm(y ~ a * g + b, d))
  d$z <- ifelse(d$g == "u", NA, d$y)
  fits <- suppressWarnings(bsdb_many(cbind(y, z) ~ a * g, data = d, missing = "drop", lam = 0, lam_node = 0))
  expect_as_lm(fits$y, lm(y ~ a * g, d))
  expect_as_lm(fits$z, lm(z ~ a * g, d))
})

test_that("what is.na calls missing is missing", {
  skip_if_not_installed("haven")
  d <- mtcars
  d$wt <- haven::labelled_spss(replace(d$wt, 1:3, -99), c(refused = -99), na_values = -99)
  d$mpg <- haven::labelled_spss(replace(d$mpg, 4, 999), na_range = c(900, Inf))
  expect_error(bsdb(mpg ~ wt, d), "missing value is in column 'wt'")
  clean <- mtcars[-(1:4), ]
  expect_as_lm(exact_fit(mpg ~ wt + I(wt^2), d, na.action = na.omit), lm(mpg ~ wt + I(wt^2), clean))
  expect_as_lm(suppressWarnings(exact_fit(d["wt"], d$mpg, missing = "drop")), lm(mpg ~ wt, clean))
})

test_that("a dot means what it means to lm, however many columns it stands for", {
  set.seed(3)
  d <- varied_data()[c("a", "h", "y", "text", "b", "flag", "m", "odd name")]
  for (formula in c(y ~ 0 + text + ., y ~ .^2, y ~ h * ., log(b) ~ . - m + a:h, y ~ . + m:`odd name`)) {
    expect_as_lm(exact_fit(formula, d), lm(formula, d))
  }
  expect_named(coef(exact_fit(y ~ b + ., d, targets = 1)), "a")
  wide <- data.frame(d[1:40, c("y", "h")], matrix(rnorm(40 * 1100), 40))
  fit <- quietly(bsdb(y ~ h * ., wide, targets = "h:X7"))
  crossed <- cbind(wide[-1], setNames(wide[-(1:2)] * (wide$h == "yes"), paste0("hyes:X", 1:1100)))
  expect_equal(coef(fit), coef(quietly(bsdb(crossed, wide$y, targets = "hyes:X7"))))
})

test_that("a formula's own words choose its terms", {
  d <- transform(mtcars, cyl = factor(cyl))
  formula <- mpg ~ wt * cyl + poly(hp, 2)
  for (targets in list("wt:cyl", "cyl:wt", 5:6, c(rep(FALSE, 4), TRUE, TRUE))) {
    expect_named(coef(exact_fit(data = d, formula = formula, targets = targets)), c("wt:cyl6", "wt:cyl8"))
  }
  fit <- quietly(bsdb(formula, d, controls = "poly(hp, 2)", lam = 100))
  expect_equal(fit$support, c("poly(hp, 2)1", "poly(hp, 2)2"))
  expect_equal(rownames(confint(fit, c("cyl", "wt:cyl"))), c("cyl6", "cyl8", "wt:cyl6", "wt:cyl8"))
  expect_equal(group_test(fit, "poly(hp, 2)")$statistic, max(abs(fit$statistic[4:5])))
  expect_equal(fit$joint$origin, c(0, 1, 1, 2, 3, 4, 4))
  expect_equal(coef(exact_fit(d, formula = "mpg ~ wt")), coef(lm(mpg ~ wt, d))[2])
})

test_that("bsdb_many and check_coverage take a formula", {
  expect_named(quietly(bsdb_many(cbind(mpg, log(hp), time = qsec) ~ wt, mtcars)), c("mpg", "log(hp)", "time"))
  expected <- check_coverage(mtcars[c("wt", "hp")], mtcars$mpg, replications = 2, seed = 1)
  expect_equal(check_coverage(mpg ~ wt + hp, data = mtcars, replications = 2, seed = 1), expected)
})

test_that("models that are not ours are refused by name", {
  refused <- function(code, message) expect_error(code, message, class = "bsdb_input_error")
  refused(bsdb(mpg ~ wt + (1 | cyl), mtcars), "Random effects.*cluster\\(id\\)")
  refused(bsdb(mpg ~ wt * cluster(cyl), mtcars), "summand of its own")
  refused(bsdb(mpg ~ 1, mtcars), "no predictors")
  refused(bsdb(mpg ~ wt + absent, mtcars), "absent")
  refused(bsdb(mpg ~ wt, mtcars, subset = c(TRUE, FALSE)), "subset has 2 values")
  refused(bsdb(mtcars$mpg, mtcars[-1]), "swapped")
  refused(bsdb(Surv(mpg, am) ~ wt, mtcars), 'family = "cox"')
  skip_if_not_installed("survival")
  refused(bsdb(mtcars[3:4], survival::Surv(mtcars$mpg, mtcars$am)), 'family = "cox"')
})
