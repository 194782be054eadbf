# The call layer. Under rpy2, Python has put its function in an option; otherwise reticulate finds it.

state <- new.env()

install_advice <- "install it there with `pip install PATH_TO_CLONE`, then run `bsdb install-r`."

# BSDB_PYTHON, the one that `bsdb install-r` recorded, or the one beside the bsdb command.
chosen_python <- function() {
  if (nzchar(Sys.getenv("BSDB_PYTHON"))) return(Sys.getenv("BSDB_PYTHON"))
  record <- system.file("python", package = "bsdb")
  if (nzchar(record)) return(readLines(record, 1, encoding = "UTF-8"))
  beside <- file.path(dirname(Sys.which("bsdb")), c("python", "python.exe"))
  if (nzchar(Sys.which("bsdb")) && any(file.exists(beside))) beside[file.exists(beside)][1]
}

start_python <- function() {
  refuse_setup <- function(...) refuse(..., class = "bsdb_setup_error")
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    refuse_setup("bsdb needs the package reticulate to reach Python. Run: install.packages('reticulate')")
  }
  python <- chosen_python()
  if (!is.null(python) && !reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    if (!file.exists(python)) {
      refuse_setup("There is no Python at '", python, "'. Set BSDB_PYTHON to one that has bsdb-glmnet, ",
                   "or run `bsdb install-r` from it.")
    }
    # Unlike use_python(), this also stops reticulate from probing the working directory for a project.
    Sys.setenv(RETICULATE_PYTHON = python)
    on.exit(Sys.unsetenv("RETICULATE_PYTHON"))
  }
  tryCatch(reticulate::import("bsdb_glmnet.r_bridge.server")$respond, error = function(error) {
    reason <- trimws(strsplit(conditionMessage(error), "\n")[[1]][1])
    if (!reticulate::py_available()) {
      refuse_setup("Python did not start (", reason, "). A new Python needs a new reticulate: run ",
                   "install.packages('reticulate'). If there is no Python, get one; ", install_advice)
    }
    refuse_setup("The Python at '", reticulate::py_config()$python, "' cannot load bsdb-glmnet (", reason, "). ",
                 "Restart R with RETICULATE_PYTHON set to one that can, or ", install_advice)
  })
}

call_python <- function(operation, arguments) {
  request <- pack(list(version = format(utils::packageVersion("bsdb")), operation = operation, arguments = arguments))
  respond <- getOption("bsdb.respond")
  if (is.null(respond)) {
    if (is.null(state$respond)) state$respond <- start_python()
    respond <- state$respond
  }
  reply <- unpack(respond(request))
  for (each in reply$warnings) warning(new_condition(each$message, each$class, "warning"))
  if (!is.null(reply$error)) stop(new_condition(reply$error$message, reply$error$class, "error"))
  reply$value
}

# Python's generator is seeded from R's, so that set.seed() governs it.
seed_or_draw <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}

progress_mode <- function(progress) {
  if (identical(progress, "auto") && interactive()) TRUE else progress
}
