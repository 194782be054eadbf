test_that("the reference values are matched", {
  for (name in c("toeplitz", "irp", "irp_known_precision")) {
    d <- read.csv(test_file_path("reference", paste0(sub("_.*", "", name), ".csv")))
    expected <- read.csv(test_file_path("reference", paste0(name, ".expected.csv")))
    precision <- if (grepl("precision", name)) solve(simulate_design("irp", 8)$covariance)
    for (method in c("bsdb", "mdb", "db")) {
      fit <- quietly(bsdb(y ~ ., d, targets = expected$term, method = method, precision = precision,
                          intercept = name == "toeplitz", standardize = name == "toeplitz"))
      expect_reference(fit, expected, method)
      expect_equal(unname(fit$lam_node), as.numeric(expected$lam_node), tolerance = 1e-6)
    }
  }
})

test_that("hdi's riboflavin object works in every form", {
  load(riboflavin_path("data", "riboflavin.RData"))
  expected <- read.csv(riboflavin_path("reference", "riboflavin.expected.csv"))
  wide <- data.frame(y = riboflavin$y, unclass(riboflavin$x), check.names = FALSE)
  expect_reference(quietly(bsdb(riboflavin$x, riboflavin$y, targets = expected$term)), expected)
  expect_reference(quietly(bsdb(y ~ x, riboflavin, targets = expected$term)), expected)
  expect_reference(quietly(bsdb(y ~ ., riboflavin, targets = expected$term)), expected)
  expect_reference(quietly(bsdb(y ~ ., wide, targets = expected$term)), expected)
})

test_that("lasso_proj draws hdi's folds and gives hdi's numbers", {
  d <- read.csv(test_file_path("reference", "toeplitz.csv"))
  expected <- read.csv(test_file_path("hdi", "toeplitz_narrow.csv"))
  set.seed(5)
  fit <- lasso_proj(as.matrix(d[2:13]), d$y)
  for (name in c("bhat", "se", "pval", "pval.corr", "betahat")) {
    expect_equal(fit[[name]], setNames(expected[[name]], expected$term), tolerance = 1e-6)
  }
  expect_equal(unname(confint(fit)), unname(as.matrix(expected[c("lower", "upper")])), tolerance = 1e-6)
  expect_equal(fit$sds, sapply(d[2:13], sd))
  expect_equal(fit$groupTest(list(2:3, 1)), 12 * expected$pval[2:1], tolerance = 1e-6)
  expect_equal(fit$groupTest(4, conservative = FALSE), expected$pval[4], tolerance = 1e-6)
  again <- lasso_proj(d[2:13], d$y, Z = fit$Z, betainit = fit$betahat * fit$sds, sigma = fit$sigmahat)
  expect_equal(again$bhat, fit$bhat)
  expect_error(lasso_proj(d[2:13], d$y, family = "binomial"), "needs two")
})

test_that("a saved hdi fit can be read and compared", {
  d <- read.csv(test_file_path("reference", "toeplitz.csv"))
  path <- test_file_path("hdi", "toeplitz_default.rds")
  expect_equal(read_hdi(path)$bhat, readRDS(path)$bhat)
  expect_equal(read_hdi(readRDS(path)), read_hdi(path))
  expect_warning(fit <- bsdb(y ~ ., d), "does not confirm 'x3'", class = "bsdb_reliability_warning")
  expect_equal(fit$diagnostics$unconfirmed$term[1], "x3")
  expect_equal(fit$diagnostics$unconfirmed$estimate[1], coef(fit)[["x3"]])
  expect_output(print(summary(fit)), "unconfirmed")
  difference <- compare(fit, readRDS(path))
  expect_equal(difference$disagreements, "x3")
  expect_output(print(difference), "differ on 1 term")
})
