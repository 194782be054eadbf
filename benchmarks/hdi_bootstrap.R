# The figures of hdi_bootstrap.py. Arguments: the riboflavin file, the columns, B, and whether to take the shortcut.
arguments <- commandArgs(trailingOnly = TRUE)
table <- utils::read.csv(arguments[1], check.names = FALSE)
x <- as.matrix(table[names(table) != "y"])[, seq_len(as.integer(arguments[2]))]
B <- as.integer(arguments[3])

run <- function(fitter, ...) {
  force(fitter)
  set.seed(1)
  time <- system.time(fit <- suppressMessages(
    fitter(x, table$y, B = B, boot.shortcut = as.logical(arguments[4]), return.bootdist = TRUE, ...)
  ))
  c(fit, seconds = time[["elapsed"]])
}

# Start Python, and load or compile its kernels, outside the timing.
invisible(bsdb::boot_lasso_proj(matrix(stats::rnorm(20 * 130), 20), stats::rnorm(20), B = 40, n_jobs = 1))
ours <- run(bsdb::boot_lasso_proj, n_jobs = 1)
theirs <- run(hdi::boot.lasso.proj)
gaps <- function(name) abs(ours[[name]] - theirs[[name]])
other_draws <- function(name) sum(apply(gaps(name) / theirs$se, 2, max) > 1e-3)
cat(theirs$seconds, ours$seconds, theirs$seconds / ours$seconds, max(gaps("bhat") / theirs$se),
    max(gaps("pval")) * (B + 1) / 2, max(gaps("pval.corr")) * (B + 1),
    other_draws("cboot.dist") + other_draws("cboot.dist.underH0c"))
