# Genotypes and sparse matrices can be too large to expand, and a sparse fit needs few of their columns.

# The places of a block's columns and of its terms. Without a formula it has one part.
block_places <- function(block) {
  list(columns = block$parts[[1]]$columns[1]:block$parts[[1]]$columns[2], terms = block$terms[1]:block$terms[2])
}

is_run <- function(block) is.null(block$parts[[1]]$indicated) && is.null(block$parts[[1]]$contrasts)

# The fit as if it had seen only the `kept` columns, which must hold all the categorical ones.
fit_on_columns <- function(fit, kept) {
  encoding <- fit$encoding
  places <- cumsum(kept)
  blocks <- list()
  params <- numeric()
  for (block in encoding$blocks) {
    own <- block_places(block)
    terms <- if (is_run(block)) own$terms[kept[own$columns]] else own$terms
    if (length(terms) == 0) next
    block$parts[[1]]$columns <- range(places[own$columns[kept[own$columns]]])
    block$terms <- length(params) + c(1, length(terms))
    blocks <- c(blocks, list(block))
    params <- c(params, fit$lasso_params[terms])
  }
  fit$lasso_params <- params
  fit$encoding$blocks <- blocks
  fit$encoding$columns <- encoding$columns[kept]
  fit$encoding$categorical <- places[encoding$categorical]
  fit$encoding$means <- encoding[["means"]][kept]
  fit
}

# The rows that have, in one of these columns, an infinite value or a gap that is not filled.
incomplete_rows <- function(x, columns, fills) {
  if (inherits(x, "bsdb_genotypes")) {
    return(if (!fills) which(call_python("complete_samples", list(X = describe_genotypes(x[, columns], "x"))) == 0))
  }
  cells <- describe_sparse(x[, columns, drop = FALSE])$sparse
  cells$i[is.infinite(cells$x) | (!fills & is.na(cells$x))] + 1
}

# A `fit` and dense `data` that give the same linear predictor. An incomplete row gets an infinite value.
narrowed <- function(fit, data) {
  same <- list(fit = fit, data = data)
  is_study <- inherits(data, "bsdb_genotypes")
  if (!is.null(fit[["formula"]]) || !(is_study || inherits(data, "sparseMatrix"))) return(same)
  wanted <- fit$encoding$columns
  if (is_study) with_fitted_alleles(data, fit[["markers"]])
  if (!is_study && is.null(colnames(data)) && ncol(data) != length(wanted)) return(same)
  if (!is_study) colnames(data) <- if (is.null(colnames(data))) wanted else fill_names(colnames(data), ncol(data), "x")
  require_columns(wanted, colnames(data))
  is_bulk <- replace(!is_study | wanted %in% rownames(if (is_study) data$markers), fit$encoding$categorical, FALSE)
  if (!any(is_bulk)) return(same)
  kept <- replace(!is_bulk, which.max(is_bulk), TRUE)
  for (own in lapply(Filter(is_run, fit$encoding$blocks), block_places)) {
    kept[own$columns[!fit$lasso_params[own$terms] %in% 0]] <- TRUE
  }
  few <- if (is_study) as.data.frame(data[, wanted[kept]]) else Matrix::as.matrix(data[, wanted[kept], drop = FALSE])
  lost <- incomplete_rows(data, wanted[is_bulk], !is.null(fit$encoding[["means"]]))
  if (length(lost) > 0) few[unique(lost), wanted[which.max(is_bulk)]] <- Inf
  list(fit = fit_on_columns(fit, kept), data = few)
}
