# Joint inference, which Python computes from the fit's stored parts.

ask_joint <- function(fit, operation, ..., random = FALSE) {
  check_fit(fit)
  joint <- fit$joint
  joint$estimate <- unname(fit$coefficients)
  joint$df <- unname(degrees_of_freedom(fit))
  joint$seed <- if (random) seed_or_draw(joint[["seed"]]) else 0
  call_python(operation, list(joint = joint, ...))
}

contrast <- function(fit, a, level = 0.95) {
  check_share(level, "level")
  as.data.frame(ask_joint(fit, "contrast", a = unlist(a), alpha = 1 - level))
}

group_test <- function(fit, terms) {
  as.data.frame(ask_joint(fit, "group_test", terms = terms, random = TRUE))
}
