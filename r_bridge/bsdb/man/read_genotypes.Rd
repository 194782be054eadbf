\name{read_genotypes}
\alias{read_genotypes}
\alias{marker_kinship}
\alias{[.bsdb_genotypes}
\alias{cbind.bsdb_genotypes}
\alias{as.data.frame.bsdb_genotypes}
\title{Genotypes as predictors}
\description{
Reads a PLINK \code{.bed}, VCF, HapMap or R/qtl file, for \code{\link{bsdb}} and \code{\link{find_groups}} to take as
\code{x}. The calls never enter R's memory, so the file must stay as it is. Results show each marker's place.
}
\usage{
read_genotypes(path, region = NULL, maf = NULL, max_missing = NULL)
marker_kinship(x)
\method{[}{bsdb_genotypes}(x, i, j, drop = FALSE)
\method{cbind}{bsdb_genotypes}(..., deparse.level = 1)
\method{as.data.frame}{bsdb_genotypes}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{path}{The file. A \code{.bed} has its \code{.bim} and \code{.fam} beside it.}
  \item{region}{A chromosome, as \code{"17"}, or a stretch of one, as \code{"17:30000000-40000000"}.}
  \item{maf}{Leave out the markers whose rarer allele has a lower frequency.}
  \item{max_missing}{Leave out those that lack a larger share of their calls.}
  \item{x}{A result of \code{read_genotypes}.}
  \item{i, j}{Samples, in the order wanted, and columns, which keep their order.}
  \item{...}{For \code{cbind}, the genotypes and then data frames of covariates, which are matched by their row names.}
  \item{drop, deparse.level, row.names, optional}{Ignored.}
}
\value{
An object with \code{samples}, which is what the file says of each; \code{markers}, the map; and \code{covariates}, the
columns that \code{cbind} has put before the markers. PLINK's controls and cases are 0 and 1.
\code{marker_kinship} gives the samples' kinship from the markers, as GCTA has it.
}
\examples{
\dontrun{
study <- cbind(read_genotypes("study.bed", maf = 0.05), covariates)
find_groups(study, study$samples$PHENOTYPE, controls = names(covariates), missing = "mean")
}
}
