# Seeded scripts give the same results with hdi and with this package, on a generated grid of arguments and awkward
# inputs. Arguments: the first and last case. Each prints "same", "DIFFERENT" with the reasons, or who refused it.
pick <- function(...) list(...)[[sample.int(...length(), 1)]]

awkward <- list(
  plain = identity,
  unnamed = unname,
  repeated_names = function(x) `colnames<-`(x, rep_len(c("a", "b", "a"), ncol(x))),
  frame = as.data.frame,
  scales = function(x) sweep(x, 2, 10^runif(ncol(x), -2, 2), "*") + 50,
  genotypes = function(x) (x > 0) + (x > 1),
  near_copy = function(x) cbind(x, near = x[, 2] + rnorm(nrow(x), sd = 0.05)),
  outlier = function(x) replace(x, 3, 25)
)

generate <- function() {
  n <- pick(12, 24, 31, 60)
  p <- pick(3, 6, 9, 16)
  x <- matrix(rnorm(n * p), n) %*% chol(toeplitz(pick(0, 0.5, 0.9)^(seq_len(p) - 1)))
  colnames(x) <- paste0("g", seq_len(p))
  signal <- drop(x[, 1:2] %*% c(2, -1)) * pick(0, 1, 1, 20)
  kind <- pick("lasso", "lasso", "binomial", "boot")
  options <- list(standardize = pick(TRUE, TRUE, FALSE), robust = pick(FALSE, TRUE),
                  betainit = pick("cv lasso", "cv lasso", "scaled lasso"),
                  multiplecorr.method = pick("WY", "WY", "holm", "fdr", "hommel", "none"))
  options$sigma <- if (kind != "binomial") pick(NULL, NULL, NULL, 1.5)
  options <- c(options, if (kind == "boot") {
    list(B = pick(8, 11), wild = pick(FALSE, TRUE), boot.shortcut = pick(FALSE, TRUE), return.bootdist = TRUE,
         gaussian.stub = runif(1) < 0.15)
  } else {
    list(N = pick(10000, 20001), do.ZnZ = pick(FALSE, FALSE, TRUE), suppress.grouptesting = pick(FALSE, FALSE, TRUE),
         family = if (kind == "binomial") "binomial" else "gaussian")
  })
  shape <- sample(names(awkward), 1)
  y <- if (kind == "binomial") rbinom(n, 1, plogis(signal)) else signal + rnorm(n) + pick(0, 100)
  list(kind = kind, shape = shape, arguments = c(list(awkward[[shape]](x), y), options))
}

run <- function(fitter, arguments, seed) {
  set.seed(seed)
  fit <- tryCatch(suppressWarnings(suppressMessages(do.call(fitter, arguments))), error = conditionMessage)
  if (is.character(fit)) return(fit)
  if (!is.null(fit$groupTest)) {
    fit$groups <- c(fit$groupTest(list(2:3, 3)), fit$groupTest(2:3, FALSE))
    fit$tree <- fit$clusterGroupTest(alpha = 0.2)
  }
  fit$following <- runif(1)
  fit
}

differences <- function(ours, theirs, case) {
  near <- function(a, b, most) length(a) == length(b) && all(abs(a - b) <= most)
  boot <- case$kind == "boot"
  parts <- c("clusters", "leftChild", "rightChild")
  # hdi's confint gives the first column's interval to all of the same name.
  limits <- function(fit) confint(fit, level = 0.8)
  same <- c(
    generator = identical(ours$following, theirs$following),
    names = identical(names(ours$pval), names(theirs$pval)),
    bhat = near(ours$bhat, theirs$bhat, 0.02 * theirs$se),
    se = near(ours$se, theirs$se, 0.005 * theirs$se),
    sigmahat = near(ours$sigmahat, theirs$sigmahat, 0.005 * theirs$sigmahat),
    pval = near(ours$pval, theirs$pval, if (boot) 2.001 / (theirs$B + 1) else 0.01),
    pval.corr = near(ours$pval.corr, theirs$pval.corr, if (boot) 1.001 / (theirs$B + 1) else 0.025),
    confint = case$shape == "repeated_names" || near(limits(ours), limits(theirs), 0.03 * theirs$se),
    draws = !boot || near(ours[["cboot.dist"]], theirs[["cboot.dist"]], 0.02 * theirs$se),
    null_draws = !boot || near(ours$cboot.dist.underH0c, theirs$cboot.dist.underH0c, 0.02 * theirs$se),
    groups = near(ours$groups, theirs$groups, 0.025),
    tree = isTRUE(all.equal(unclass(ours$tree)[parts], unclass(theirs$tree)[parts])),
    tree_pval = near(ours$tree$pval, theirs$tree$pval, 0.01)
  )
  names(same)[!same %in% TRUE]
}

span <- as.integer(commandArgs(TRUE))
for (i in span[1]:span[2]) {
  set.seed(i)
  case <- generate()
  boot <- case$kind == "boot"
  theirs <- run(if (boot) hdi::boot.lasso.proj else hdi::lasso.proj, case$arguments, i)
  ours <- run(if (boot) bsdb::boot_lasso_proj else bsdb::lasso_proj, case$arguments, i)
  refusals <- c(hdi = if (is.character(theirs)) theirs, bsdb = if (is.character(ours)) ours)
  found <- if (length(refusals) == 0) differences(ours, theirs, case)
  verdict <- if (length(refusals) > 0) c("refused by", paste0(names(refusals), ": ", refusals)) else "same"
  if (length(found) > 0) verdict <- c("DIFFERENT", found, deparse(case$arguments[-(1:2)], 500))
  cat(i, case$kind, case$shape, dim(case$arguments[[1]]), verdict, "\n")
}
