# Against what hdi returned for the same seeded scripts.
source(test_file_path("hdi", "scripts.R"), local = TRUE)
d <- narrow_data(test_file_path("hdi"))
theirs <- readRDS(test_file_path("hdi", "scripts.rds"))
ours <- seeded_scripts(lasso_proj, boot_lasso_proj, d)

expect_within <- function(a, b, most) testthat::expect_lte(max(abs(a - b) / most), 1)

for (name in names(ours)) {
  test_that(paste("hdi's numbers and its use of the generator are matched:", name), {
    a <- ours[[name]]
    b <- theirs[[name]]
    expect_identical(a$following, b$following)
    expect_within(a$bhat, b$bhat, 0.02 * b$se)
    expect_within(a$se, b$se, 0.005 * b$se)
    expect_within(a$pval, b$pval, if (is.null(b[["B"]])) 0.001 else 2.001 / (b$B + 1))
    expect_within(a$pval.corr, b$pval.corr, if (is.null(b[["B"]])) 0.015 else 1.001 / (b$B + 1))
    expect_identical(names(a$pval), names(b$pval))
    expect_equal(a$tree, b$tree, tolerance = 1e-4)
    if (!is.null(b$group)) expect_within(a$group, b$group, 0.02)
  })
}

test_that("the bootstrap has hdi's fields, draws and intervals", {
  for (name in c("boot", "wild")) {
    expected <- theirs[[name]]
    expect_identical(names(ours[[name]]), setdiff(names(expected), "confint"))
    expect_equal(ours[[name]][["cboot.dist"]], `colnames<-`(expected[["cboot.dist"]], NULL), tolerance = 1e-6)
    expect_equal(confint(ours[[name]], level = 0.9), expected$confint, tolerance = 1e-6)
    expect_equal(confint(ours[[name]], "x3", level = 0.9), expected$confint[3, , drop = FALSE], tolerance = 1e-6)
  }
  expect_equal(ours$boot$cboot.dist.underH0c, `colnames<-`(theirs$boot$cboot.dist.underH0c, NULL), tolerance = 1e-6)
  expect_equal(ours$wild$lambda, theirs$wild$lambda)
  expect_error(confint(ours$wide), "return.bootdist = TRUE")
  expect_error(boot_lasso_proj(d$x, d$case, family = "binomial"), "only family = \"gaussian\"")
  expect_error(boot_lasso_proj(d$x, d$y, B = 10.5), "whole number")
})

test_that("a binary response may be logical or a factor, and the family an object", {
  set.seed(7)
  fit <- lasso_proj(d$x, factor(d$case, labels = c("well", "ill")), family = binomial())
  expect_equal(fit$bhat, ours$binomial$bhat)
  expect_output(print(fit), "'ill' (the event) against 'well'", fixed = TRUE)
  set.seed(7)
  expect_equal(lasso_proj(d$x, d$case == 1, family = binomial)$bhat, fit$bhat)
  expect_error(lasso_proj(d$x, d$case, family = binomial("probit")), "default link")
})

test_that("repeated names go by position, and a group must be valid", {
  x <- `colnames<-`(d$x[, 1:4], c("a", "a", "b", "a"))
  fit <- lasso_proj(x, d$y, seed = 1)
  expect_equal(fit$pval, setNames(lasso_proj(unname(x), d$y, seed = 1)$pval, colnames(x)))
  expect_equal(fit$groupTest(4), min(1, 4 * fit$pval[[4]]))
  for (group in list(integer(), -1, 0, 5, 1.5, c(TRUE, FALSE), logical(4), NA, "c")) {
    expect_error(fit$groupTest(group), class = "bsdb_input_error")
  }
})

test_that("the cluster test takes a tree, prints and plots", {
  fit <- lasso_proj(d$x, d$y, seed = 1)
  tree <- hclust(dist(t(d$x)), "complete")
  test <- fit$clusterGroupTest(tree, conservative = FALSE)
  expect_equal(test$pval, fit$groupTest(test$clusters, conservative = FALSE))
  expect_setequal(test$clusters[2:3], unname(split(setNames(1:12, colnames(d$x)), cutree(tree, 2))))
  expect_output(print(test), "p = .* x1")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(test), test)
  expect_error(fit$clusterGroupTest(hclust(dist(t(d$x[, 1:5])))), "clustering of the 12 columns")
  expect_error(fit$clusterGroupTest(hclust(dist(t(d$x[, 12:1])))), "another order")
})

test_that("hdi's other methods can be read and compared", {
  for (name in c("boot", "ridge", "split")) {
    difference <- compare(ours$robust, read_hdi(theirs[[name]]), level = 0.9)
    expect_equal(difference$labels, c("lasso_proj", paste0("hdi's ", theirs[[name]]$method)))
    expect_equal(unname(as.matrix(difference$table[c("conf_low_b", "conf_high_b")])), unname(theirs[[name]]$confint))
  }
  expect_equal(compare(ours$boot, theirs$boot)$table$width_ratio, rep(1, 12), tolerance = 1e-6)
  expect_equal(compare(ours$robust, ours$robust)$labels, c("first lasso_proj", "second lasso_proj"))
})
