# susieR's credible sets, for groups.py. Arguments: a file of doubles that holds X and then the responses, n and p.
# Prints a line for each response, with its CPU seconds and its sets, whose columns count from 0; then the peak MiB.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
p <- as.integer(arguments[3])
stream <- file(arguments[1], "rb")
x <- matrix(readBin(stream, "double", n * p), n)
invisible(loadNamespace("susieR"))
set.seed(1)
while (length(y <- readBin(stream, "double", n))) {
  time <- system.time(fit <- suppressMessages(suppressWarnings(susieR::susie(x, y, L = 12))))
  sets <- vapply(fit$sets$cs, function(set) paste(set - 1L, collapse = ","), "")
  cat(time[["user.self"]] + time[["sys.self"]], sets, "\n")
}
close(stream)
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM: 0"
cat(as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE))) / 1024, "\n")
