# Pictures, in base graphics. Labels are character vectors, which R never reads as plotmath.

colours <- c(main = "#0b5394", marked = "#d55e00", guide = "#8c8c8c")

short_labels <- function(names, half = 15) {
  size <- nchar(names)
  ifelse(size > 2 * half + 3, paste0(substr(names, 1, half), "...", substring(names, size - half + 1)), names)
}

plot_with <- function(defaults, ...) {
  do.call(graphics::plot, utils::modifyList(defaults, list(...)), envir = parent.frame())
}

top_legend <- function(...) graphics::legend("bottomright", inset = c(0, 1), xpd = TRUE, horiz = TRUE, bty = "n", ...)

# Labels the first few points, passing over any whose label would cover another.
name_points <- function(names, x, y, most = 5, col = "black") {
  across <- graphics::grconvertX(x, to = "npc")
  up <- graphics::grconvertY(y, to = "npc")
  line <- 1.3 * graphics::strheight("M", "inches", cex = 0.7) / graphics::par("pin")[2]
  labels <- short_labels(names, 14)
  reach <- graphics::strwidth(labels, "inches", cex = 0.7) / graphics::par("pin")[1] + 0.02
  col <- rep_len(col, length(names))
  taken <- integer()
  for (i in seq_len(min(most, length(names)))) {
    if (any(abs(across[i] - across[taken]) <= reach[i] + reach[taken] & abs(up[i] - up[taken]) <= line)) next
    taken <- c(taken, i)
    graphics::text(x[i], y[i], labels[i], pos = if (across[i] < 0.5) 4 else 2, cex = 0.7, col = col[i])
  }
}

effect_title <- function(result, exponentiate) {
  what <- if (exponentiate) c(result$description[["ratio"]], "exponentiated coefficient")[1] else "coefficient"
  sub("^(.)", "\\U\\1", what, perl = TRUE)
}

# `among` is the number of targets, if only the strongest are drawn.
forest_plot <- function(table, lasso, level, among, ratios, what, ...) {
  labels <- short_labels(table$term)
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.35, graphics::par("fin")[1] / 2)
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))
  rows <- rev(seq_len(nrow(table)))
  null <- if (ratios) 1 else 0
  span <- c(null, table$conf_low, table$conf_high, if (lasso) table$lasso)
  title <- sprintf("%s and %g%% interval", what, 100 * level)
  if (!is.null(among)) title <- sprintf("%s (%d strongest of %s)", title, nrow(table), format(among, big.mark = ","))
  plot_with(list(
    x = table$estimate, y = rows, pch = 16, col = colours[["main"]], yaxt = "n", ylab = "", bty = "l",
    xlim = range(span[!ratios | span > 0], finite = TRUE), log = if (ratios) "x" else "",
    ylim = c(0.5, nrow(table) + 0.5), xlab = title
  ), ...)
  graphics::abline(v = null, col = colours[["guide"]])
  graphics::segments(table$conf_low, rows, table$conf_high, rows, col = colours[["main"]])
  graphics::axis(2, rows, labels, las = 1, cex.axis = 0.8, gap.axis = -1)
  if (lasso) {
    graphics::points(table$lasso, rows, pch = 4, col = colours[["marked"]])
    top_legend(legend = c("Debiased", "Lasso"), pch = c(16, 4), col = colours)
  }
}

# A p-value that separates the rejected from the rest: the adjustment's own cut where it has one.
threshold <- function(table, alpha, adjust) {
  rejected <- table$p_value[which(table$p_adjusted <= alpha)]
  count <- sum(!is.na(table$p_value))
  found <- length(rejected)
  max(rejected, alpha * switch(adjust,
    none = 1,
    bonferroni = 1 / count,
    BH = max(found, 1) / count,
    BY = max(found, 1) / count / sum(1 / seq_len(count)),
    1 / max(count - found, 1)
  ))
}

pvalue_plot <- function(table, alpha, adjust, markers, ...) {
  height <- -(log(2) + stats::pnorm(-abs(table$statistic), log.p = TRUE)) / log(10) # finite where p underflows
  height <- ifelse(table$p_value > 0, -log10(table$p_value), height)
  rejected <- table$p_adjusted <= alpha
  cut <- -log10(threshold(table, alpha, adjust))
  axis <- if (!all(is.na(table[["position"]]))) column_axis(table$term, markers)
  few <- nrow(table) <= 8 && is.null(axis)
  if (is.null(axis)) axis <- list(x = seq_along(height), title = if (few) "" else "Target, in order")
  plot_with(list(
    x = axis$x, y = height, pch = 16, cex = ifelse(rejected | nrow(table) <= 100, 1, 0.4), bty = "l",
    col = colours[1 + rejected], ylim = c(0, 1.1 * max(cut, height, na.rm = TRUE)),
    xlim = range(axis$x, na.rm = TRUE) + few * c(-0.5, 0.5), xaxt = if (few || !is.null(axis$ticks)) "n" else "s",
    xlab = axis$title, ylab = "-log10 p-value"
  ), ...)
  if (few) graphics::axis(1, seq_along(height), short_labels(table$term, 6), cex.axis = 0.8)
  if (!is.null(axis$ticks)) graphics::axis(1, axis$ticks, names(axis$ticks), cex.axis = 0.8)
  found <- intersect(order(-height), which(rejected & !is.na(axis$x)))
  if (!few) name_points(table$term[found], axis$x[found], height[found])
  graphics::abline(h = cut, lty = 2, col = colours[["guide"]])
  top_legend(legend = sprintf("%g with adjustment '%s'", alpha, adjust), lty = 2, col = colours[["guide"]])
}

# The band holds each of independent normal order statistics with probability 0.95.
qq_plot <- function(statistic, ...) {
  observed <- sort(statistic)
  ranks <- seq_along(observed)
  expected <- stats::qnorm((ranks - 0.5) / length(ranks))
  low <- stats::qnorm(stats::qbeta(0.025, ranks, rev(ranks)))
  band <- "#e2e2e2"
  plot_with(list(
    x = expected, y = observed, ylim = range(observed, low, -low), pch = 16, col = colours[["main"]], bty = "l",
    cex = if (length(ranks) <= 100) 1 else 0.4, xlab = "Normal quantile", ylab = "Statistic",
    panel.first = quote(graphics::polygon(c(expected, rev(expected)), c(low, -low), col = band, border = NA))
  ), ...)
  graphics::abline(0, 1, col = colours[["guide"]])
  top_legend(legend = "95% band for independent nulls", fill = band, border = NA)
}

plot.bsdb <- function(x, kind = c("forest", "pvalues", "qq"), terms = NULL, top = 20, lasso = FALSE, level = 0.95,
                      adjust = NULL, ..., exponentiate = FALSE) {
  kind <- match.arg(kind)
  check_top(top)
  adjust <- adjustment_name(x, adjust)
  table <- as.data.frame(x, level = level, adjust = adjust, exponentiate = exponentiate)
  table$lasso <- unname(if (is.null(x[["sparse"]])) x$lasso_params[x$joint$targets + 1] else x$sparse)
  if (exponentiate) table$lasso <- exp(table$lasso)
  table <- rows_to_plot(x, table, terms)
  if (kind == "forest") {
    among <- if (is.null(terms) && top < sum(!is.na(table$estimate))) nrow(table)
    if (is.null(terms)) table <- top_rows(table, top)
    forest_plot(table, lasso, level, among, exponentiate, effect_title(x, exponentiate), ...)
  } else if (kind == "pvalues") {
    pvalue_plot(table, 1 - level, adjust, x[["markers"]], ...)
  } else {
    qq_plot(table$statistic, ...)
  }
  invisible(table)
}

rows_to_plot <- function(fit, table, terms) {
  if (!is.null(terms)) table <- table[target_places(fit, terms, "terms"), ]
  if (all(is.na(table$estimate))) refuse("There is nothing to plot: none of these targets has an estimate.")
  table
}

top_rows <- function(table, top) strongest_first(table)[seq_len(min(top, sum(!is.na(table$estimate)))), ]

plot.bsdb_comparison <- function(x, ...) {
  table <- x$table
  plotted <- x[["plotted"]] # which a comparison saved by an earlier version lacks
  a <- if (is.null(plotted)) table$estimate_a / table$std_error_a else plotted$a
  b <- if (is.null(plotted)) table$estimate_b / table$std_error_b else plotted$b
  titles <- paste0(if (is.null(plotted)) "Statistic" else plotted$quantity, ": ", x$labels)
  plot_with(list(
    x = b, y = a, pch = 16 + 2 * table$differs,
    col = colours[1 + table$differs], xlab = titles[2], ylab = titles[1], bty = "l"
  ), ...)
  graphics::abline(0, 1, col = colours[["guide"]])
  named <- intersect(order(-abs(a - b)), which(table$differs))
  name_points(table$term[named], b[named], a[named])
  top_legend(legend = c("Same conclusion", "Conclusions differ"), pch = c(16, 18), col = colours)
  invisible(x)
}
