# Values to and from Python as plain bytes. wire.py is the other end, and describes the layout.

wire_kinds <- c("NULL", "logical", "integer", "double", "character", "list")

as_utf8 <- function(text) {
  # In the C locale, enc2utf8() would spell out the bytes of text that already is UTF-8.
  if (!l10n_info()[["Latin-1"]]) Encoding(text[Encoding(text) == "unknown" & validUTF8(text)]) <- "UTF-8"
  enc2utf8(text)
}

pack <- function(value) {
  connection <- rawConnection(raw(), "wb")
  on.exit(close(connection))
  put <- function(items, ...) writeBin(items, connection, endian = "little", ...)
  write_value <- function(value) {
    if (is.factor(value)) value <- as.character(value)
    kind <- match(typeof(value), wire_kinds)
    if (is.na(kind)) refuse("An argument is of type '", typeof(value), "'. Use numbers, text or logical values.")
    put(c(kind - 1L, length(value)))
    if (is.null(value)) return(invisible())
    if (is.list(value)) {
      for (item in value) write_value(item)
    } else if (is.character(value)) {
      text <- as.vector(value)
      text[is.na(text)] <- ""
      if (length(text) > 0) text <- as_utf8(text)
      put((nchar(text, "bytes") + 1L) * (1L - 2L * as.vector(is.na(value))))
      put(text, useBytes = TRUE)
    } else {
      put(as.vector(unclass(value)))
    }
    write_value(names(value))
    write_value(attr(value, "dim"))
  }
  write_value(value)
  rawConnectionValue(connection)
}

unpack <- function(bytes) {
  connection <- rawConnection(bytes, "rb")
  on.exit(close(connection))
  take <- function(what, count) readBin(connection, what, count, endian = "little")
  read_text <- function(count) {
    sizes <- take("integer", count)
    text <- readBin(take("raw", sum(sizes)), "character", count)
    if (l10n_info()[["UTF-8"]] || l10n_info()[["Latin-1"]] || .Platform$OS.type == "windows") Encoding(text) <- "UTF-8"
    text
  }
  read_value <- function() {
    head <- take("integer", 2)
    kind <- wire_kinds[head[1] + 1]
    if (kind == "NULL") return(NULL)
    value <- switch(kind,
      list = lapply(seq_len(head[2]), function(i) read_value()),
      character = read_text(head[2]),
      take(kind, head[2])
    )
    if (is.double(value)) value[is.nan(value)] <- NA
    labels <- read_value()
    dim(value) <- read_value()
    if (length(labels) > 0) names(value) <- labels
    value
  }
  read_value()
}
