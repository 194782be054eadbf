problem <- small_problem()
fit <- bsdb(problem$x, problem$y)

test_that("the methods agree with lm where the fit is least squares", {
  x <- problem$x[, 1:4]
  ours <- bsdb(x, problem$y, lam = 0, lam_node = 0)
  theirs <- lm(problem$y ~ ., data.frame(x))
  expect_equal(vcov(ours), vcov(theirs)[-1, -1])
  expect_equal(confint(ours, c("g3", "g1"), 0.9), confint.default(theirs, c("g3", "g1"), 0.9))
  expect_equal(confint(ours, 2), confint.default(theirs, "g2"))
  expect_equal(nobs(ours), nobs(theirs))
  expect_equal(contrast(ours, c(g1 = 1, g2 = -1))$std_error^2, drop(c(1, -1) %*% vcov(theirs)[2:3, 2:3] %*% c(1, -1)))
  expect_equal(generics::glance(ours)$sigma, sigma(theirs))
  expect_error(confint(ours, "nope"), "nope")
})

test_that("tables have their promised columns", {
  columns <- c("term", "estimate", "std_error", "statistic", "p_value", "p_adjusted", "conf_low", "conf_high")
  expect_named(as.data.frame(fit), columns)
  expect_named(generics::tidy(fit), chartr("_", ".", columns))
  expect_equal(summary(fit, top = 2)$table$term, c("g1", "g2"))
  expect_output(print(fit), "Tuning: paper")
})

test_that("set.seed governs everything random", {
  draws <- list(
    function() coef(bsdb(problem$x, problem$y, split = TRUE, targets = 1)),
    function() bsdb(problem$x, problem$y, tuning = "cv", targets = 1)$seed,
    function() confint(bsdb(problem$x, problem$y, bootstrap = 40, targets = 1), empirical = TRUE),
    function() confint(fit, level = 0.5, simultaneous = TRUE),
    function() as.data.frame(fit, adjust = "WY"),
    function() group_test(fit, 3:60),
    function() simulate_design(p = 5)$y,
    function() check_coverage(problem$x, replications = 2)
  )
  for (draw in draws) {
    results <- lapply(c(1, 1, 2), function(seed) {
      set.seed(seed)
      quietly(draw())
    })
    expect_identical(results[[1]], results[[2]])
    expect_false(identical(results[[1]], results[[3]]))
  }
})

test_that("a fit that needs no randomness leaves the generator alone", {
  before <- .Random.seed
  expect_identical(bsdb(problem$x, problem$y), fit)
  expect_identical(.Random.seed, before)
})

test_that("plots draw, and put the threshold where the adjustment does", {
  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(fit, terms = c("g4", "g2"), lasso = TRUE, main = "a title")$term, c("g4", "g2"))
  expect_equal(nrow(plot(fit, "pvalues")), 60)
  expect_equal(nrow(plot(fit, "qq")), 60)
  expect_s3_class(plot(compare(fit, fit)), "bsdb_comparison")
  cuts <- c(holm = 0.05 / 58, bonferroni = 0.05 / 60, BH = 0.05 * 2 / 60, none = 0.05)
  table <- data.frame(p_value = rep(c(0, 1), c(2, 58)), p_adjusted = rep(c(0, 1), c(2, 58)))
  expect_equal(vapply(names(cuts), function(name) bsdb:::threshold(table, 0.05, name), 0), cuts)
})

test_that("a fit of the third stored format opens whole, and predicts with its offset", {
  stored <- readRDS(test_file_path("formats", "fit_3.rds"))
  theirs <- glm(carb ~ wt + factor(am) + offset(log(cyl)), poisson, mtcars, control = list(epsilon = 1e-14))
  expect_equal(stored$format_version, 3)
  expect_equal(confint(stored), confint.default(theirs)[-1, ], tolerance = 1e-6)
  expect_equal(predict(stored, mtcars[1:3, ], "response"), fitted(theirs)[1:3], tolerance = 1e-6)
  expect_equal(residuals(stored, "deviance"), residuals(theirs), tolerance = 1e-6)
})

test_that("a logistic fit of the second stored format predicts on both scales", {
  stored <- readRDS(test_file_path("formats", "fit_2_logistic.rds"))
  theirs <- glm(am ~ wt, binomial, mtcars, control = list(epsilon = 1e-14))
  for (type in c("link", "response")) {
    expect_equal(predict(stored, type = type), predict(theirs, type = type), tolerance = 1e-6)
    expect_equal(predict(stored, mtcars[1:3, ], type), predict(theirs, mtcars[1:3, ], type), tolerance = 1e-6)
  }
  expect_equal(residuals(stored), residuals(theirs, "response"), tolerance = 1e-6)
  expect_output(print(summary(stored, exponentiate = TRUE)), "exponentiated")
})

test_that("a fit of the second stored format opens whole, and predicts", {
  stored <- readRDS(test_file_path("formats", "fit_2.rds"))
  theirs <- lm(mpg ~ wt * factor(am), mtcars)
  expect_equal(stored$format_version, 2)
  expect_equal(coef(stored), coef(theirs)[-1])
  expect_equal(confint(stored), confint(theirs)[-1, ])
  expect_equal(contrast(stored, c(wt = 1))$p_value, coef(summary(theirs))["wt", 4])
  expect_equal(unname(predict(stored, mtcars[1:3, ])), unname(fitted(stored)[1:3]))
})

test_that("a fit of the first stored format opens whole", {
  stored <- readRDS(test_file_path("formats", "fit_1.rds"))
  expected <- read.csv(test_file_path("reference", "toeplitz.expected.csv"))[1:5, ]
  expect_reference(stored, expected)
  expect_equal(unname(sqrt(diag(vcov(stored)))), expected$se_bsdb)
  expect_equal(contrast(stored, c(x1 = 1, x2 = 1))$estimate, sum(expected$bsdb[1:2]))
  expect_true(all(confint(stored, simultaneous = TRUE)[, 2] > confint(stored)[, 2]))
  expect_output(print(stored), "x1")
  stored$format_version <- 99
  expect_error(print(stored), "newer")
})
