# R's generator, used as hdi uses it: a seeded script then matches hdi in every call, not only in the first.

draw_folds <- function(n) sample(rep_len(1:10, n))

node_folds <- function(n, given, lam_node, Z) if (is.null(c(given, lam_node)) && is.null(Z)) draw_folds(n) else given

generator_state <- function() {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  get(".Random.seed", globalenv())
}

restore_generator <- function(saved) assign(".Random.seed", saved, globalenv()) # nolint

# A seed for our own simulations, which leaves the generator where it was.
peek_seed <- function() {
  saved <- generator_state()
  on.exit(restore_generator(saved))
  seed_or_draw(NULL)
}

# hdi simulates N normal vectors of length p. Ours come from Python, so these are only passed over.
skip_normals <- function(N, p) {
  for (column in seq_len(p)) stats::rnorm(N)
}

# If the cross-validated Lasso leaves no degree of freedom, hdi draws its folds once more.
# `attempt` takes the folds, and whether it may still be repeated.
with_drawn_folds <- function(n, attempt) {
  first <- draw_folds(n)
  saved <- generator_state()
  said <- list()
  result <- withCallingHandlers(
    tryCatch(attempt(first, TRUE), bsdb_saturated_error = function(error) NULL),
    warning = function(condition) {
      said[[length(said) + 1]] <<- condition
      invokeRestart("muffleWarning")
    },
    error = function(error) for (condition in said) warning(condition)
  )
  if (is.null(result)) {
    restore_generator(saved)
    return(attempt(draw_folds(n), FALSE))
  }
  for (condition in said) warning(condition)
  result
}

# The bootstrap's draws, one to a column. How many sets of folds it needs shows only later, so it gets the most.
draw_bootstrap <- function(n, p, B, wild, stub, null, with_folds) {
  normals <- function(rows) matrix(stats::rnorm(rows * B), rows)
  if (stub) return(list(drawn = list(centred = normals(p), null = if (null) normals(p)), state = generator_state()))
  values <- if (wild) normals(n) else matrix(sample.int(n, n * B, replace = TRUE), n)
  saved <- generator_state()
  list(drawn = list(values = values, folds = if (with_folds) replicate(4 * B, draw_folds(n))), state = saved)
}
