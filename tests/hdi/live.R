# After the same seed, lasso_proj() and hdi's lasso.proj() agree.
cases <- list(
  list(n = 40, p = 60, options = list()),
  list(n = 80, p = 10, options = list(robust = TRUE)),
  list(n = 25, p = 30, options = list(do.ZnZ = TRUE, multiplecorr.method = "BY")),
  list(n = 60, p = 15, options = list(do.ZnZ = TRUE)),
  list(n = 45, p = 20, options = list(standardize = FALSE)),
  list(n = 50, p = 40, options = list(betainit = "scaled lasso")),
  list(n = 50, p = 12, options = list(multiplecorr.method = "WY")),
  list(n = 33, p = 160, options = list()),
  list(n = 61, p = 8, options = list(), signal = 0)
)
for (i in seq_along(cases)) {
  case <- cases[[i]]
  set.seed(100 + i)
  x <- matrix(rnorm(case$n * case$p), case$n) %*% chol(toeplitz(0.6^(seq_len(case$p) - 1)))
  x <- sweep(x, 2, runif(case$p, 0.5, 3), "*") + 2
  y <- drop(x[, 1:3] %*% c(2, -1, 0.4)) * (if (is.null(case$signal)) 1 else case$signal) + rnorm(case$n)
  fits <- lapply(list(hdi::lasso.proj, bsdb::lasso_proj), function(fit) {
    set.seed(i)
    suppressWarnings(suppressMessages(do.call(fit, c(list(x, y), case$options))))
  })
  theirs <- fits[[1]]
  ours <- fits[[2]]
  gaps <- c(max(abs(ours$bhat - theirs$bhat) / theirs$se), max(abs(ours$se / theirs$se - 1)))
  print(gaps)
  stopifnot(
    gaps < c(0.02, 0.005),
    abs(ours$pval.corr - theirs$pval.corr) < 0.03,
    abs(ours$groupTest(3:6) - theirs$groupTest(3:6)) < 0.01,
    abs(ours$groupTest(4:8, FALSE) - theirs$groupTest(4:8, FALSE)) < 0.03,
    identical(colnames(confint(ours)), colnames(confint(theirs)))
  )
  cat("same\n")
}
