panel <- function() {
  set.seed(5)
  d <- expand.grid(firm = 1:20, year = 1:12, copy = 1:2)[1:2]
  transform(d, a = rnorm(480), y = rnorm(20)[firm] + rnorm(12)[year] + rnorm(480))
}

test_that("two-way clusters are refused in every spelling", {
  d <- panel()
  held <- ~ firm + year
  spellings <- alist(
    ~ firm + year, ~ firm * year, ~ firm:year, ~ 0 + firm + year, ~ factor(firm) + factor(year), held, firm + year,
    firm * year, I(firm + year), factor(firm + year), d$firm + d$year, c("firm", "year"), "firm + year",
    "~ firm + year", d[c("firm", "year")], list(firm, year), list("firm", "year"), cbind(firm, year)
  )
  for (spelling in spellings) {
    expect_error(eval(bquote(bsdb(y ~ a, d, cluster = .(spelling)))), "two-way", label = deparse1(spelling))
  }
  for (term in c("cluster(firm + year)", "cluster(firm * year)", "cluster(firm, year)", "cluster(cbind(firm, year))",
                 "cluster(firm) + cluster(year)")) {
    expect_error(bsdb(paste("y ~ a +", term), d), "two-way", class = "bsdb_input_error", label = term)
  }
  expect_error(bsdb_many(cbind(y, a) ~ firm, d, cluster = ~ firm + year), "two-way")
  expect_error(check_coverage(y ~ a, d, cluster = firm + year), "two-way")
  for (value in list(c("firm", "year"), cbind(d$firm, d$year))) {
    expect_error(bsdb(d["a"], d$y, cluster = value), "two-way")
  }
})

test_that("the advice works, and one clustering may be made of two columns", {
  skip_if_not_installed("clubSandwich")
  d <- panel()
  variance <- function(formula, ids) clubSandwich::vcovCR(lm(formula, d), ids, "CR2")["a", "a"]
  fit <- exact_fit(y ~ a + factor(firm), d, cluster = year, controls = "factor(firm)", targets = "a")
  expect_equal(vcov(fit)[[1]], variance(y ~ a + factor(firm), d$year))
  expected <- variance(y ~ a, paste(d$firm, d$year))
  step <- 100
  for (spelling in alist(interaction(firm, year), ~ paste(firm, year), step * firm + year, factor(firm):factor(year))) {
    expect_equal(vcov(eval(bquote(exact_fit(y ~ a, d, cluster = .(spelling)))))[[1]], expected)
  }
  expect_equal(vcov(exact_fit(y ~ a + cluster(interaction(firm, year)), d))[[1]], expected)
  expect_equal(vcov(exact_fit(y ~ a, d, cluster = firm + step))[[1]], variance(y ~ a, d$firm))
  expect_error(clubSandwich::vcovCR(exact_fit(y ~ a, d), d$firm, "CR2"), "Fit again with cluster")
  expect_error(clubSandwich::coef_test(exact_fit(y ~ a, d), "CR2", cluster = d$firm), "Fit again with cluster")
})

test_that("ids beyond the precision of doubles stay apart", {
  skip_if_not_installed("bit64")
  d <- panel()
  d$id <- bit64::as.integer64("100000000000000000") + d$firm
  expected <- vcov(exact_fit(y ~ a, d, cluster = firm))
  expect_equal(vcov(exact_fit(y ~ a, d, cluster = id)), expected)
  expect_equal(vcov(exact_fit(y ~ a + cluster(id), d)), expected)
})
