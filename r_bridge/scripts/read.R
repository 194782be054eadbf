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

# Dates become text, as in a CSV file, so that --drop can reach them. SPSS's declared missing values are found here
# since haven, whose is.na() knows them, is not loaded.
plain_column <- function(column) {
  if (inherits(column, c("Date", "POSIXt"))) return(format(column))
  if (inherits(column, "difftime")) return(as.numeric(column)) # in its own unit, as lm takes it
  if (!inherits(column, "haven_labelled_spss")) return(column)
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range")
  declared <- values %in% attr(column, "na_values")
  if (!is.null(range)) declared <- declared | (values >= range[1] & values <= range[2])
  replace(values, which(declared), NA)
}

read_table <- function(object) {
  if (inherits(object, "cross")) {
    stop("it is a cross of R/qtl's. Save it with qtl::write.cross(cross, \"csv\"), and give that file.")
  }
  if (is.list(object) && any(vapply(object, function(part) is.list(part) && !is.object(part), NA))) {
    stop("it holds lists within a list (class ", class(object)[1], "), not a table. Save a data frame or a matrix.")
  }
  if (is.data.frame(object)) {
    for (place in which(vapply(object, is.object, NA))) object[[place]] <- plain_column(object[[place]])
  }
  package$describe_table(object, "x")
}

tryCatch(
  {
    request <- package$unpack(readBin(paths[2], "raw", file.size(paths[2])))
    object <- suppressWarnings(read_object(request$path, request$choice))
    answer <- if (request$kind == "hdi") package$hdi_fields(object) else read_table(object)
    writeBin(package$pack(answer), paths[2])
  },
  error = function(error) {
    message(conditionMessage(error))
    quit(status = 1)
  }
)
