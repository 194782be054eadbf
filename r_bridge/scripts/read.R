# Reads an .rds or .RData file for Python. Arguments: the package's R folder, and a file that holds the
# request and receives the answer.
paths <- commandArgs(trailingOnly = TRUE)
package <- new.env()
for (file in c("conditions.R", "wire.R", "tables.R", "read_hdi.R")) sys.source(file.path(paths[1], file), package)

read_object <- function(path, choice) {
  object <- tryCatch(list(readRDS(path)), error = function(error) NULL)
  if (!is.null(object)) return(object[[1]])
  store <- new.env()
  names <- tryCatch(load(path, store), error = function(error) stop("it is no whole .rds or .RData file."))
  if (length(names) == 1) return(store[[names]])
  if (choice %in% names) return(store[[choice]])
  stop("it holds several objects (", toString(names), "). Choose a table with --sheet, or save one with saveRDS.")
}

tryCatch(
  {
    request <- package$unpack(readBin(paths[2], "raw", file.size(paths[2])))
    object <- suppressWarnings(read_object(request$path, request$choice))
    answer <- if (request$kind == "hdi") package$hdi_fields(object) else package$describe_table(object, "x")
    writeBin(package$pack(answer), paths[2])
  },
  error = function(error) {
    message(conditionMessage(error))
    quit(status = 1)
  }
)
