# What the installed R package promises, for surface.py. Each line is a path, and the class and value at its end.

library(bsdb)
say <- function(..., value) cat(..., class(value), paste0(format(value, digits = 15), "\n"), sep = "\t")

say_arguments <- function(kind, name, fun) {
  given <- formals(fun)
  by_position <- cumsum(names(given) == "...") == 0
  for (place in seq_along(given)) {
    argument <- names(given)[place]
    default <- paste(trimws(deparse(given[[place]])), collapse = " ")
    at <- function(key, value) say(kind, name, "takes", argument, key, value = value)
    if (by_position[place]) at("place", place)
    if (argument == "...") at("rest", TRUE) else if (nzchar(default)) at("default", default) else at("required", TRUE)
  }
}

for (name in sort(getNamespaceExports("bsdb"))) say_arguments("exports", name, get(name))
registered <- getNamespaceInfo("bsdb", "S3methods")
for (i in seq_len(nrow(registered))) {
  name <- paste(registered[i, 1:2], collapse = ".")
  say_arguments("methods", name, getFromNamespace(registered[[i, 3]], "bsdb"))
}

sample <- simulate_design(n = 40, p = 50, seed = 1)
fit <- suppressWarnings(bsdb(sample$x, sample$y, seed = 1))
projected <- suppressWarnings(lasso_proj(sample$x, sample$y, lam = 0.3, lam_node = 0.3, seed = 1))
results <- list(
  bsdb = fit, diagnostics = fit$diagnostics, summary = summary(fit), as.data.frame = as.data.frame(fit),
  tidy = generics::tidy(fit), glance = generics::glance(fit), contrast = contrast(fit, c(x1 = 1, x2 = -1)),
  group_test = group_test(fit, 1:2), lasso_proj = projected, compare = compare(fit, projected),
  scaled_lasso = scaled_lasso(sample$x, sample$y), simulate_design = sample
)
for (name in names(results)) {
  for (member in names(results[[name]])) say("members", name, member, value = TRUE)
  for (kind in oldClass(results[[name]])) say("classes", name, kind, value = TRUE)
}

# Arguments that pass through `...` have their places too: "wt" is `targets`.
set.seed(1)
fits <- suppressWarnings(list(
  formula = bsdb(mpg ~ wt + hp + qsec + factor(cyl), mtcars, "wt"),
  seeded = bsdb(sample$x, sample$y, 1:2, "mdb", "cv")
))
for (name in names(fits)) {
  table <- as.data.frame(fits[[name]])
  for (column in c("estimate", "std_error")) {
    for (i in seq_len(nrow(table))) say("results", name, column, table$term[i], value = table[[column]][i])
  }
}
