\name{find_groups}
\alias{find_groups}
\alias{find_groups_many}
\alias{members}
\alias{glance.bsdb_groups}
\alias{as.data.frame.bsdb_groups}
\alias{plot.bsdb_groups}
\alias{print.bsdb_groups}
\alias{print.summary.bsdb_groups}
\alias{summary.bsdb_groups}
\alias{tidy.bsdb_groups}
\title{Groups of correlated columns that hold an effect}
\description{
The data may not say which of ten near-copies has an effect, and still say that one of them has. With probability
\code{level}, every group reported holds at least one column with an effect. This is our extension of the paper, and
uses the adaptive tuning.
}
\usage{
find_groups(x, y, level = 0.95, ..., data = NULL, groups = NULL,
            controls = NULL, intercept = TRUE, robust = FALSE,
            missing = "raise", n_jobs = NULL, progress = "auto",
            family = "gaussian", weights = NULL, cluster = NULL,
            strata = NULL, offset = NULL, time = NULL, kinship = NULL)

find_groups_many(x, y, level = 0.95, ..., groups = NULL)

members(x, all = FALSE)
\method{as.data.frame}{bsdb_groups}(x, row.names = NULL, optional = FALSE, ..., collapse = NULL,
              all = FALSE, exponentiate = FALSE, adjust = NULL)
\method{summary}{bsdb_groups}(object, ..., exponentiate = FALSE)
\method{plot}{bsdb_groups}(x, ..., kind = c("association", "forest"), markers = NULL,
     exponentiate = FALSE)
}
\arguments{
  \item{x}{The predictors, or a formula. For the methods, a result.}
  \item{y}{The response, or for \code{find_groups_many} several as in \code{\link{bsdb_many}}; after a formula, its data.}
  \item{level}{The chance that every group reported holds an effect.}
  \item{...}{With a formula, \code{subset}, \code{na.action} and \code{contrasts}. For \code{find_groups_many}, the options of \code{find_groups}. For \code{plot}, graphical parameters.}
  \item{groups}{Your own groups to test: a label for each column, labels named by column, or a named list of columns.}
  \item{controls}{Columns that are always in the model, and never in a group.}
  \item{data, intercept, robust, missing, n_jobs, progress, family, weights, cluster, strata, offset, time, kinship}{As for \code{\link{bsdb}}.}
  \item{collapse}{A separator, such as \code{";"}, with which the list columns become text for a file. \code{tidy} takes it too.}
  \item{all}{Add the signals that no group resolves, or your groups that were not rejected, with a \code{status} and a \code{p_value}.}
  \item{exponentiate}{Give estimates and limits as odds, rate or hazard ratios.}
  \item{adjust}{For all your own groups, a method of \code{\link{p.adjust}} in place of Holm's.}
  \item{kind}{Each column's own p-value with the groups in colour, or the groups' effects.}
  \item{markers}{A data frame with each column's \code{chromosome} and \code{position}, and their names as rows.
    Those of \code{\link{read_genotypes}} are known already.}
  \item{object}{A result.}
  \item{row.names, optional}{As for \code{\link{as.data.frame}}.}
}
\value{
A list of class \code{bsdb_groups}. \code{has_signal} says whether some column clearly has an effect, even if no group
was found, and \code{messages} are the signs of trouble. \code{as.data.frame} and \code{tidy} give a row for each group:
  \item{group}{Its label, if it is one of your own.}
  \item{lead}{The column that led its test.}
  \item{size}{The number of its columns.}
  \item{direction}{The sign of the lead's association with the response; 0 for more than two categories.}
  \item{p_adjusted}{Its p-value, which allows for the whole search. It is often just under \code{1 - level}, since a group is made as small as that allows.}
  \item{p_signal}{The same for the widest group around the lead. It shows the strength of the signal.}
  \item{likely}{A list: the few columns that fit best. They carry no promise.}
  \item{columns}{A list: all its columns.}
  \item{estimate, conf_low, conf_high}{The lead's coefficient in a model of all leads and the controls, and its interval. They allow for the search.}
  \item{purity}{The least absolute correlation of two members.}

\code{members} has a row for each member, with its \code{probability} of being the one with the effect.
\code{find_groups_many} gives a named list of results, which \code{tidy} and \code{glance} stack.
}
\examples{
\dontshow{if (bsdb:::has_python()) withAutoprint(\{}
sample <- simulate_design("toeplitz", s = 0, weak = 0, p = 60, rho = 0.95, seed = 1)
found <- find_groups(sample$x, sample$y + sample$x[, 20])
found
members(found)
write.csv(as.data.frame(found, collapse = ";"), tempfile(fileext = ".csv"), row.names = FALSE)
plot(found)
\dontshow{\})}
}
