# Errors and warnings, with the same classes whether they arise here or in Python.

new_condition <- function(message, class, kind) {
  structure(list(message = message, call = NULL), class = c(class, kind, "condition"))
}

refuse <- function(..., class = "bsdb_input_error") {
  stop(new_condition(paste0(...), c(class, "bsdb_error"), "error"))
}

# What R itself does on Ctrl-C. It is no error, so try() lets it through and a loop of fits ends.
pass_on_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  cat("\n", file = stderr())
  invokeRestart("abort")
}

refuse_extra <- function(...) {
  if (...length() > 0) {
    given <- names(substitute(list(...)))[-1]
    refuse("Unused argument: ", if (any(nzchar(given))) toString(given[nzchar(given)]) else "one without a name",
           ". See the help page for the options.")
  }
}

check_share <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || is.na(value) || !(value > 0 && value < 1)) {
    refuse(name, " must be one number strictly between 0 and 1.")
  }
}
