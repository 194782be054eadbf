\name{bsdb}
\alias{bsdb}
\alias{bsdb.default}
\alias{bsdb.formula}
\alias{bsdb_many}
\title{Confidence intervals and p-values with more predictors than rows}
\description{
\code{bsdb} fits the bootstrapped debiased Lasso. \code{bsdb_many} does so for each column of \code{y},
and does the work that depends on \code{x} alone only once.
}
\usage{
bsdb(x, ...)

\method{bsdb}{default}(x, y, targets = NULL, method = "bsdb", tuning = "paper", lam = NULL,
     lam_node = NULL, sigma = NULL, precision = NULL, controls = NULL,
     intercept = TRUE, standardize = TRUE, robust = FALSE, bootstrap = 0,
     split = FALSE, missing = "raise", n_jobs = NULL, progress = "auto",
     seed = NULL, second_opinion = TRUE, ..., data = NULL,
     family = "gaussian", weights = NULL, cluster = NULL, strata = NULL,
     offset = NULL, time = NULL, kinship = NULL, combinations = NULL)

\method{bsdb}{formula}(formula, data = environment(formula), ...)

bsdb_many(x, y, ...)
}
\arguments{
  \item{x}{The predictors: a matrix, data frame, tibble or sparse Matrix. Factors, ordered or not, and
    character columns get treatment coding, unless a factor has \code{\link{contrasts}} of its own.}
  \item{y}{The response. It may be a \code{Surv} object, also with a start, or two columns of successes and failures. For
    \code{bsdb_many}, a table of responses, or a named list of \code{Surv} objects.}
  \item{formula, data}{A model formula and its data, in place of \code{x} and \code{y}. For
    \code{bsdb_many}, write \code{cbind(y1, y2) ~ .}.}
  \item{family}{\code{"gaussian"}; \code{"binomial"} for log odds ratios; \code{"poisson"} or \code{"quasipoisson"} for
    log rate ratios; or \code{"cox"} for log hazard ratios. A family such as \code{poisson()} serves too, with its
    default link. See the section on models.}
  \item{weights}{A weight for each row, or a column's name; with a formula they are looked up in \code{data}. As in
    \code{lm}, only their ratios matter, and a zero leaves the row out. With \code{robust = TRUE} they serve as
    sampling weights. Only the linear model takes them.}
  \item{cluster}{Each row's cluster, given like \code{weights}, or as \code{cluster(id)} in a formula. The standard
    errors then allow for any dependence within a cluster, and intervals use t quantiles. For two-way clusters write
    \code{~ firm + year}, or give two names or two columns.}
  \item{combinations}{Linear combinations to estimate in place of \code{targets}: a named list such as
    \code{list(difference = c(a = 1, b = -1))}, or a matrix with a row for each. \code{"(Intercept)"} may have a weight.}
  \item{time}{Each row's time, given like \code{weights}: numbers, dates or an ordered factor. The standard errors then
    allow for dependence between nearby times. Rows may come in any order, and may share a time.}
  \item{kinship}{How related the rows are, for a linear mixed model: a square matrix, or \code{"columns"} to compute
    it from the predictors that are not controls. A matrix with names is matched to the row names. The fit's
    \code{heritability} is its share of the noise.}
  \item{strata}{Each row's stratum, given like \code{weights}, or as \code{strata(g)} in a formula. With \code{"cox"}
    each has a baseline hazard of its own. With \code{"binomial"} they are matched sets of one case and its controls.
    A response from \code{glmnet::stratifySurv} brings its own. In a linear or Poisson formula, \code{strata(g)} is a
    factor, as in \code{lm}.}
  \item{offset}{A known part of the linear predictor, given like \code{weights}, or as \code{offset(o)} in a formula.}
  \item{second_opinion}{Check a \code{"paper"} or \code{"cv"} fit against least squares or the adaptive
    tuning. Terms that it does not confirm give a warning, and are in \code{fit$diagnostics$unconfirmed}.}
  \item{targets}{The coefficients wanted: names, positions from 1, or a mask. \code{NULL} is all. A factor
    stands for its dummies, and a formula's term such as \code{"wt:cyl"} for all its columns.}
  \item{method}{\code{"bsdb"}, \code{"mdb"} (without the bootstrap step) or \code{"db"} (the ordinary debiased Lasso).}
  \item{tuning}{\code{"paper"}, \code{"cv"} or \code{"adaptive"}. The last is this package's extension, and the
    one to use on real data. The default is the published procedure, for reproducing it.}
  \item{lam, lam_node}{The Lasso's lambda, and the nodewise lambda (one, or one for each target).}
  \item{sigma}{A known noise level for the standard errors.}
  \item{precision}{The known inverse covariance matrix of the predictors.}
  \item{controls}{Columns that are never penalised, given like \code{targets}.}
  \item{intercept, standardize}{Whether to centre, and to scale the columns before penalising.}
  \item{robust}{Use sandwich standard errors.}
  \item{bootstrap}{0 for the noiseless bootstrap, or a number of noisy draws.}
  \item{split}{Select on one half of the rows and infer on the other, then swap and average.}
  \item{missing}{\code{"raise"}; \code{"drop"} to leave out incomplete rows; or \code{"mean"} to fill the gaps in numeric
    predictors with their columns' means, and leave out the rows that are still incomplete.}
  \item{n_jobs}{The number of threads; \code{NULL} is all cores.}
  \item{progress}{Show a progress bar; \code{"auto"} does so in an interactive session or a terminal.
    \code{FALSE} also hides the note that a job is long.}
  \item{seed}{A seed for everything random. With \code{NULL}, \code{\link{set.seed}} governs it.}
  \item{...}{The options of the default method. With a formula, also \code{subset}, \code{na.action} and
    \code{contrasts}, as in \code{\link{lm}}.}
}
\section{Models}{
All but the linear model are this package's extension of the paper, and have only the adaptive tuning.
\describe{
  \item{Logistic}{The response is 0 and 1, logical, two labels of which the second is the event, or
    \code{cbind(successes, failures)}. With \code{strata} the model is the conditional one, as in \code{clogit}.}
  \item{Counts}{They must be whole. Real ones are usually overdispersed, for which there are \code{quasipoisson} and
    \code{robust = TRUE}.}
  \item{Cox}{The response is \code{Surv(time, event)}, with censoring on the right. The event is 0 and 1, logical, or
    1 and 2. Ties follow Efron's rule. The model assumes proportional hazards, which \code{\link{check_hazards}} tests.}
}
}
\section{Formulas}{
A formula gives the model that \code{\link{lm}} would fit, and \code{.} can stand for tens of thousands of columns.
These things differ:
\itemize{
  \item An incomplete row is an error, unless you give \code{na.action} or \code{missing = "drop"}. A variable that
    the formula removes costs no rows.
  \item Ordered factors get treatment coding while \code{options("contrasts")} has its default. The levels of a
    character column are sorted by code point.
  \item A term of its own has a plain name: \code{am} for \code{amTRUE}, no backticks, and a matrix's own column
    names. Where terms are chosen, \code{lm}'s names work too.
  \item Of collinear terms none gets an estimate.
  \item \code{.} leaves out a column that stands by itself in \code{cluster()}, \code{strata()} or \code{offset()}.
  \item Random effects are refused.
}
}
\value{
A list of class \code{bsdb}, with \link[=bsdb-methods]{methods}, that \code{saveRDS} stores whole. Among its
fields are \code{coefficients}, \code{std_error}, \code{statistic}, \code{p_value}, \code{sigma},
\code{n_events}, \code{sigma_init}, \code{lam}, \code{support}, \code{lasso_params}, \code{lam_node}, \code{bootstrap_bias},
\code{scores}, \code{fitted.values}, \code{residuals}, \code{reference_levels}, \code{diagnostics} and \code{format_version}.

\code{bsdb_many} returns a named list of them. A response that cannot be fitted gives a warning and a fit
that is all \code{NA}, with the reason in its \code{error}. Any other warning comes once, for the first response
that earns it, and each fit keeps its own \code{diagnostics}.

Errors have the class \code{bsdb_error}, and warnings \code{bsdb_warning}. A \code{bsdb_reliability_warning}
means that the intervals may cover less often than they claim.
}
\references{Sai Li (2020). Debiasing the debiased Lasso with bootstrap. \emph{Electronic Journal of Statistics}.}
\examples{
\dontshow{if (bsdb:::has_python()) withAutoprint(\{}
sample <- simulate_design(seed = 1)
fit <- bsdb(sample$x, sample$y, targets = 1:5)
fit

d <- data.frame(y = sample$y, sample$x, batch = gl(2, 50))
confint(bsdb(y ~ ., d, targets = "X1", controls = "batch", tuning = "adaptive"))

fits <- bsdb_many(sample$x, cbind(up = sample$y, down = -sample$y), targets = 1:2)
sapply(fits, coef)

d <- data.frame(time = rexp(100, exp(0.7 * sample$x[, 1])), status = rbinom(100, 1, 0.8), sample$x)
summary(bsdb(Surv(time, status) ~ ., d, family = "cox", targets = 1:2), exponentiate = TRUE)
\dontshow{\})}
}
