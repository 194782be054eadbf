# Seconds that R takes, for speed.py. Arguments: what to time, and the riboflavin file.
arguments <- commandArgs(trailingOnly = TRUE)
seconds <- function(code) system.time(code)[["elapsed"]]
riboflavin <- function() as.matrix(utils::read.csv(arguments[2], check.names = FALSE))

# lasso.proj fits twelve glmnet paths for each column: one for its lambdas, ten for the folds and one for Z.
hdi_estimate <- function(sampled = 40) {
  x <- scale(riboflavin()[, -1])
  columns <- sample(ncol(x), sampled)
  folds <- sample(rep_len(1:10, nrow(x)))
  glmnet::glmnet(x[, -1], x[, 1])
  ncol(x) / sampled * seconds({
    sequences <- lapply(columns, function(j) glmnet::glmnet(x[, -j], x[, j])$lambda)
    candidates <- stats::quantile(unlist(sequences), seq(1, 0, length.out = 100))
    for (j in columns) {
      for (fold in 1:10) {
        path <- glmnet::glmnet(x[folds != fold, -j], x[folds != fold, j], lambda = candidates)
        stats::predict(path, x[folds == fold, -j], s = candidates)
      }
      stats::predict(glmnet::glmnet(x[, -j], x[, j]), x[, -j], s = candidates[60])
    }
  })
}

one_path <- function() {
  x <- matrix(stats::rnorm(100 * 300), 100)
  y <- x[, 1:8] %*% c(4, 2, 4, 2, 4, 2, 4, 0.2) + stats::rnorm(100)
  min(replicate(7, seconds(for (i in 1:40) glmnet::glmnet(x, y)))) / 40
}

bsdb_from_r <- function() {
  table <- riboflavin()
  stats::median(replicate(9, seconds(suppressWarnings(bsdb::bsdb(table[, -1], table[, 1], n_jobs = 1)))))
}

set.seed(1)
cat(switch(arguments[1], hdi = hdi_estimate(), path = one_path(), bridge = bsdb_from_r()))
