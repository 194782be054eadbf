# hdi's lasso.proj, with its argument names, its fields and its use of R's generator.

draw_folds <- function(n) sample(rep_len(1:10, n))

lasso_proj <- function(x, y, family = "gaussian", standardize = TRUE, multiplecorr.method = "holm", N = 10000,
                       parallel = FALSE, ncores = getOption("mc.cores", 2L), betainit = "cv lasso", sigma = NULL,
                       Z = NULL, verbose = FALSE, return.Z = TRUE, suppress.grouptesting = FALSE, robust = FALSE,
                       do.ZnZ = FALSE, foldid = NULL, node_foldid = NULL, lam = NULL, lam_node = NULL,
                       n_jobs = if (parallel) ncores, progress = if (verbose) TRUE else "auto", seed = NULL) {
  if (!isTRUE(N == 10000)) refuse("N is not supported: simulated p-values always use 10000 draws. Leave it out.")
  tables <- describe_pair(x, y)
  if (is.null(seed)) {
    n <- nrow(tables$X$numbers)
    if (is.null(c(node_foldid, lam_node)) && is.null(Z)) node_foldid <- draw_folds(n)
    if (is.null(c(foldid, lam)) && identical(betainit, "cv lasso")) foldid <- draw_folds(n)
  }
  simulated <- identical(toupper(multiplecorr.method), "WY")
  fields <- call_python("lasso_proj", c(tables, list(
    family = family, standardize = standardize, multiplecorr_method = multiplecorr.method,
    betainit = if (is.numeric(betainit)) drop(betainit) else betainit, sigma = sigma, Z = if (!is.null(Z)) as.matrix(Z),
    robust = robust, do_znz = do.ZnZ, foldid = unname(foldid), node_foldid = unname(node_foldid), lam = lam,
    lam_node = lam_node, n_jobs = n_jobs, progress = progress_mode(progress),
    seed = if (simulated || !is.null(seed)) seed_or_draw(seed) else 0
  )))
  fit <- new_fit(fields[names(fields) != "hdi"], seed)
  by_term <- lapply(
    list(pval = fit$p_value, pval.corr = fields$hdi$pval.corr, sds = fields$hdi$sds, bhat = fit$coefficients,
         se = fit$std_error, betahat = fit$lasso_params),
    stats::setNames, if (!is.null(colnames(x))) names(fit$coefficients)
  )
  tests <- if (!suppress.grouptesting) list(groupTest = group_tester(fit), clusterGroupTest = refuse_clusters)
  others <- list(sigmahat = fit$sigma, standardize = standardize, family = family,
                 multiplecorr.method = multiplecorr.method)
  structure(c(by_term, tests, others, if (return.Z) fields$hdi["Z"], fit), class = c("lasso_proj", "bsdb"))
}

# As in hdi, the conservative p-value is Bonferroni's over all columns.
group_tester <- function(fit) {
  force(fit)
  function(group, conservative = TRUE) {
    vapply(if (is.list(group)) group else list(group), function(members) {
      places <- target_places(fit, members, "group")
      if (conservative) min(adjusted_p(fit, "bonferroni")[places]) else group_test(fit, names(places))$p_value
    }, 0)
  }
}

refuse_clusters <- function(...) {
  refuse("clusterGroupTest is not supported. Test the clusters with groupTest(), or use hdi.")
}

confint.lasso_proj <- function(object, parm, level = 0.95, ...) {
  limits <- NextMethod()
  colnames(limits) <- c("lower", "upper")
  limits
}
