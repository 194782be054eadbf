# Seeded scripts that run with hdi's functions or with ours. Run in this folder, it records what hdi returns:
# scripts.rds is from hdi 0.1-10, with R 4.2.2 and glmnet 4.1-6.
narrow_data <- function(folder) {
  table <- read.csv(file.path(folder, "..", "reference", "toeplitz.csv"))
  liability <- scale(table$y) + scale(table$x40)
  list(x = as.matrix(table[2:13]), y = table$y, case = as.numeric(liability > 0))
}

wide_data <- function(n, p, noise) {
  x <- matrix(rnorm(n * p), n)
  list(x = x, y = drop(x[, 1:2] %*% c(2, -1)) + noise * rnorm(n))
}

seeded_scripts <- function(proj, boot, d) {
  scripts <- list(
    boot = function() boot(d$x, d$y, B = 40, return.bootdist = TRUE, return.Z = TRUE),
    wild = function() {
      boot(d$x, d$y, B = 99, wild = TRUE, robust = TRUE, boot.shortcut = TRUE, return.bootdist = TRUE,
           multiplecorr.method = "BH")
    },
    scaled = function() boot(d$x, d$y, B = 20, betainit = "scaled lasso", return.bootdist = TRUE),
    wide = function() with(wide_data(24, 110, 1), boot(x, y, Z = scale(x), B = 40)),
    saturated = function() with(wide_data(12, 40, 0.02), boot(x, y, Z = scale(x), B = 20)),
    saturated_shortcut = function() {
      with(wide_data(12, 40, 0.02), boot(x, y, Z = scale(x), B = 20, boot.shortcut = TRUE))
    },
    binomial = function() proj(d$x, d$case, family = "binomial"),
    robust = function() proj(d$x, d$y, robust = TRUE, multiplecorr.method = "WY", N = 20000),
    loop = function() {
      for (i in 1:2) proj(d$x[, 1:4], d$y)$groupTest(3:4, conservative = FALSE)
      proj(d$x[, 1:4], d$y)
    }
  )
  lapply(scripts, function(script) {
    set.seed(7)
    fit <- suppressWarnings(suppressMessages(script()))
    if (!is.null(fit$groupTest)) {
      fit$group <- fit$groupTest(3:4, conservative = FALSE)
      fit$tree <- unclass(fit$clusterGroupTest())[c("clusters", "pval", "leftChild", "rightChild")]
      fit[c("groupTest", "clusterGroupTest")] <- NULL
    }
    fit$following <- runif(1)
    fit
  })
}

if (sys.nframe() == 0) {
  d <- narrow_data(".")
  fits <- seeded_scripts(hdi::lasso.proj, hdi::boot.lasso.proj, d)
  fits$ridge <- hdi::ridge.proj(d$x, d$y, suppress.grouptesting = TRUE)
  fits$split <- hdi::multi.split(d$x, d$y, B = 20, ci.level = 0.9)
  fits$split$clusterGroupTest <- NULL
  for (name in c("boot", "wild", "ridge", "split")) fits[[name]]$confint <- confint(fits[[name]], level = 0.9)
  saveRDS(fits, "scripts.rds")
  write.csv(d["case"], "case.csv", row.names = FALSE)
}
