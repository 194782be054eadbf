# Genotypes that stay in their file. R keeps the path, the map, and its choice of samples and markers.

with_unknown_places <- function(columns) {
  table <- as.data.frame(columns, stringsAsFactors = FALSE)
  for (name in intersect(c("chromosome", "allele"), names(table))) table[[name]][table[[name]] == ""] <- NA
  table
}

new_map <- function(given) {
  if (!is.null(given)) structure(with_unknown_places(given$table), row.names = given$names)
}

read_genotypes <- function(path, region = NULL, maf = NULL, max_missing = NULL) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) refuse("path must be one file's path.")
  read <- call_python("read_genotypes", list(
    path = normalizePath(path, mustWork = FALSE), region = if (!is.null(region)) as.character(region), maf = maf,
    max_missing = max_missing
  ))
  if (anyDuplicated(read$names)) {
    refuse("Several samples are named '", read$names[duplicated(read$names)][1], "'. Give each a name of its own.")
  }
  samples <- covariates <- data.frame(row.names = read$names)
  samples[names(read$samples)] <- lapply(read$samples, function(values) replace(values, values %in% "", NA))
  file <- list(path = read$path, stamp = read$stamp, samples = seq_along(read$names) - 1L, markers = read$places)
  structure(list(samples = samples, markers = new_map(read$markers), covariates = covariates, file = file),
            class = "bsdb_genotypes")
}

dimnames.bsdb_genotypes <- function(x) list(rownames(x$covariates), c(names(x$covariates), rownames(x$markers)))

dim.bsdb_genotypes <- function(x) c(nrow(x$covariates), ncol(x$covariates) + nrow(x$markers))

print.bsdb_genotypes <- function(x, ...) {
  beside <- if (ncol(x$covariates) > 0) paste(", beside", toString(names(x$covariates), 60))
  counts <- trimws(format(c(nrow(x), nrow(x$markers), length(unique(x$markers$chromosome))), big.mark = ","))
  cat(sprintf("Genotypes of %s samples: %s markers on %s chromosomes", counts[1], counts[2], counts[3]), beside, "\n",
      sep = "")
  invisible(x)
}

chosen_places <- function(chosen, names, what) {
  if (is.logical(chosen) && length(chosen) != length(names)) {
    refuse("A mask needs one value for each of the ", length(names), " ", what, ".")
  }
  places <- unname(stats::setNames(seq_along(names), names)[if (is.factor(chosen)) as.character(chosen) else chosen])
  if (anyNA(places)) refuse("Some of these ", what, " are missing, or not among the genotypes'. Leave them out.")
  if (anyDuplicated(places) || length(places) == 0) refuse("Choose at least one of the ", what, ", and each once.")
  places
}

`[.bsdb_genotypes` <- function(x, i, j, drop = FALSE) {
  if (nargs() + missing(drop) < 4) refuse("Choose samples and columns, as in x[samples, ] or x[, columns].")
  if (!missing(j)) {
    kept <- seq_len(ncol(x)) %in% chosen_places(j, colnames(x), "columns")
    is_marker <- seq_len(ncol(x)) > ncol(x$covariates)
    x$covariates <- x$covariates[, kept[!is_marker], drop = FALSE]
    x$markers <- x$markers[kept[is_marker], ]
    x$file$markers <- x$file$markers[kept[is_marker]]
  }
  if (!missing(i)) {
    rows <- chosen_places(i, rownames(x), "samples")
    x$samples <- x$samples[rows, , drop = FALSE]
    x$covariates <- x$covariates[rows, , drop = FALSE]
    x$file$samples <- x$file$samples[rows]
  }
  x
}

cbind.bsdb_genotypes <- function(..., deparse.level = 1) {
  parts <- list(...)
  x <- parts[[1]]
  if (!inherits(x, "bsdb_genotypes") || !all(vapply(parts[-1], is.data.frame, NA))) {
    refuse("Give the genotypes first, and then data frames whose row names are the samples'.")
  }
  for (frame in parts[-1]) {
    places <- match(rownames(x), if (.row_names_info(frame) > 0) rownames(frame))
    if (anyNA(places)) {
      refuse("The covariates' row names lack ", sum(is.na(places)), " of the ", nrow(x), " samples, such as '",
             rownames(x)[is.na(places)][1], "'. Name the rows by sample, or first choose the samples that both have.")
    }
    taken <- intersect(names(frame), colnames(x))
    if (length(taken) > 0) refuse("The genotypes already have a column '", taken[1], "'. Rename it.")
    x$covariates[names(frame)] <- frame[places, , drop = FALSE]
  }
  x
}

describe_genotypes <- function(x, prefix) {
  if (prefix != "x") refuse("Genotypes can only be the predictors. Give them first.")
  if (nrow(x$markers) != length(x$file$markers) || nrow(x) != length(x$file$samples)) {
    refuse("The genotypes' tables were changed in place. Read them again, and use cbind() and x[samples, columns].")
  }
  table <- describe_columns(as.list(x$covariates), prefix, rownames(x))
  table$names <- c(table$names, rownames(x$markers))
  c(table, list(genotypes = x$file))
}

as.data.frame.bsdb_genotypes <- function(x, row.names = NULL, optional = FALSE, ...) {
  counts <- call_python("genotypes_table", list(X = describe_genotypes(x, "x")))
  cbind(x$covariates, `dimnames<-`(counts, list(rownames(x), rownames(x$markers))))
}

marker_kinship <- function(x) {
  if (!inherits(x, "bsdb_genotypes")) refuse("x must be a result of read_genotypes().")
  `dimnames<-`(call_python("marker_kinship", list(X = describe_genotypes(x, "x"))), dimnames(x)[c(1, 1)])
}

# PLINK counts the rarer allele, which can differ between two files of one study.
with_fitted_alleles <- function(x, fitted) {
  other <- which(fitted$allele != x$markers$allele[match(rownames(fitted), rownames(x$markers))])
  if (length(other) > 0) {
    refuse("The new genotypes count another allele than the fitted ones, as in '", rownames(fitted)[other[1]],
           "'. Write both files with the same alleles, as plink2's --alt1-allele does.")
  }
  x
}
