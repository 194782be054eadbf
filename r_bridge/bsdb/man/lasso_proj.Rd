\name{lasso_proj}
\alias{lasso_proj}
\alias{confint.lasso_proj}
\title{The debiased Lasso as hdi computes it}
\description{
Stands in for the Gaussian \code{lasso.proj} of the package hdi. After the same \code{\link{set.seed}} it
draws the same folds, and so gives the same answer.
}
\usage{
lasso_proj(x, y, family = "gaussian", standardize = TRUE, multiplecorr.method = "holm",
           N = 10000, parallel = FALSE, ncores = getOption("mc.cores", 2L),
           betainit = "cv lasso", sigma = NULL, Z = NULL, verbose = FALSE,
           return.Z = TRUE, suppress.grouptesting = FALSE, robust = FALSE,
           do.ZnZ = FALSE, foldid = NULL, node_foldid = NULL, lam = NULL,
           lam_node = NULL, n_jobs = if (parallel) ncores,
           progress = if (verbose) TRUE else "auto", seed = NULL)
}
\arguments{
  \item{x, y}{As for \code{\link{bsdb}}, without missing values.}
  \item{family}{Only \code{"gaussian"} is supported.}
  \item{standardize}{Divide the columns by their standard deviation.}
  \item{multiplecorr.method}{A method of \code{\link{p.adjust}}, or \code{"WY"}.}
  \item{N}{The draws behind simulated p-values. Only 10000 is supported.}
  \item{parallel, ncores, n_jobs}{The number of threads; all cores by default.}
  \item{betainit}{\code{"cv lasso"}, \code{"scaled lasso"}, or coefficients on the standardised scale, which
    need \code{sigma}.}
  \item{sigma}{The noise level, in place of the initial fit's.}
  \item{Z}{The scores of an earlier fit to the same \code{x}.}
  \item{verbose, progress}{Show progress bars.}
  \item{return.Z}{Keep \code{Z} in the result.}
  \item{suppress.grouptesting}{Leave \code{groupTest} out of the result.}
  \item{robust}{Use hdi's sandwich standard errors.}
  \item{do.ZnZ}{Lower the nodewise lambda by Zhang and Zhang's rule.}
  \item{foldid, node_foldid}{Each row's fold for the initial Lasso, and for the nodewise regressions.}
  \item{lam, lam_node}{Those two lambdas, in place of cross-validation.}
  \item{seed}{Draw the folds from this seed in Python, and leave R's generator alone.}
}
\value{
A \code{\link{bsdb}} fit that also has hdi's fields: \code{pval}, \code{pval.corr}, \code{bhat}, \code{se},
\code{betahat}, \code{sigmahat}, \code{sds}, \code{Z} and \code{groupTest}. \code{clusterGroupTest} is not supported.
}
\examples{
sample <- simulate_design(n = 60, p = 20, seed = 1)
set.seed(1)
fit <- lasso_proj(sample$x, sample$y)
head(fit$pval.corr)
fit$groupTest(5:20, conservative = FALSE)
}
