# Pictures, in base graphics. Labels are character vectors, which R never reads as plotmath.

colours <- c(main = "#0b5394", marked = "#d55e00", guide = "#8c8c8c")

short_labels <- function(names, half = 15) {
  size <- nchar(names)
  ifelse(size > 2 * half + 3, paste0(substr(names, 1, half), "...", substring(names, size - half + 1)), names)
}

plot_with <- function(defaults, ...) do.call(graphics::plot, utils::modifyList(defaults, list(...)))

top_legend <- function(...) graphics::legend("bottomright", inset = c(0, 1), xpd = TRUE, horiz = TRUE, bty = "n", ...)

forest_plot <- function(table, lasso, level, ...) {
  labels <- short_labels(table$term)
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.35, graphics::par("fin")[1] / 2)
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))
  rows <- rev(seq_len(nrow(table)))
  plot_with(list(
    x = table$estimate, y = rows, pch = 16, col = colours[["main"]], yaxt = "n", ylab = "", bty = "l",
    xlim = range(0, table$conf_low, table$conf_high, if (lasso) table$lasso, na.rm = TRUE),
    ylim = c(0.5, nrow(table) + 0.5), xlab = sprintf("Coefficient and %g%% interval", 100 * level)
  ), ...)
  graphics::abline(v = 0, col = colours[["guide"]])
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

pvalue_plot <- function(table, alpha, adjust, ...) {
  height <- -(log(2) + stats::pnorm(-abs(table$statistic), log.p = TRUE)) / log(10) # finite where p underflows
  height <- ifelse(table$p_value > 0, -log10(table$p_value), height)
  rejected <- table$p_adjusted <= alpha
  cut <- -log10(threshold(table, alpha, adjust))
  few <- nrow(table) <= 8
  plot_with(list(
    x = seq_along(height), y = height, pch = 16, cex = ifelse(rejected | nrow(table) <= 100, 1, 0.4), bty = "l",
    col = colours[1 + rejected], ylim = c(0, 1.1 * max(cut, height, na.rm = TRUE)), xlim = c(0.5, nrow(table) + 0.5),
    xaxt = if (few) "n" else "s", xlab = if (few) "" else "Target, in order", ylab = "-log10 p-value"
  ), ...)
  if (few) graphics::axis(1, seq_along(height), short_labels(table$term, 6), cex.axis = 0.8)
  graphics::abline(h = cut, lty = 2, col = colours[["guide"]])
  top_legend(legend = sprintf("%g with adjustment '%s'", alpha, adjust), lty = 2, col = colours[["guide"]])
}

plot.bsdb <- function(x, kind = c("forest", "pvalues", "qq"), terms = NULL, top = 20, lasso = FALSE, level = 0.95,
                      adjust = NULL, ...) {
  kind <- match.arg(kind)
  check_top(top)
  adjust <- adjustment_name(x, adjust)
  table <- as.data.frame(x, level = level, adjust = adjust)
  table$lasso <- unname(x$lasso_params[x$joint$targets + 1])
  if (!is.null(terms)) table <- table[target_places(x, terms, "terms"), ]
  if (all(is.na(table$estimate))) refuse("There is nothing to plot: none of these targets has an estimate.")
  if (kind == "forest") {
    if (is.null(terms)) table <- strongest_first(table)[seq_len(min(top, sum(!is.na(table$estimate)))), ]
    forest_plot(table, lasso, level, ...)
  } else if (kind == "pvalues") {
    pvalue_plot(table, 1 - level, adjust, ...)
  } else {
    points <- stats::qqnorm(table$statistic, plot.it = FALSE)
    style <- list(pch = 16, col = colours[["main"]], xlab = "Normal quantile", ylab = "Statistic", bty = "l")
    plot_with(c(points, style), ...)
    graphics::abline(0, 1, col = colours[["guide"]])
  }
  invisible(table)
}

plot.bsdb_comparison <- function(x, ...) {
  table <- x$table
  plot_with(list(
    x = table$estimate_b / table$std_error_b, y = table$estimate_a / table$std_error_a, pch = 16 + 2 * table$differs,
    col = colours[1 + table$differs], xlab = paste("Statistic:", x$labels[2]), ylab = paste("Statistic:", x$labels[1]),
    bty = "l"
  ), ...)
  graphics::abline(0, 1, col = colours[["guide"]])
  top_legend(legend = c("Same conclusion", "Conclusions differ"), pch = c(16, 18), col = colours)
  invisible(x)
}
