# The groups among the columns' own associations, and a forest of their effects.

group_colours <- c("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255")

group_titles <- function(table) {
  names <- short_labels(if (is.null(table[["group"]])) table$lead else table$group, 11)
  ifelse(table$size > 1, sprintf("%s (%d)", names, table$size), names)
}

# Each column's place `x`, the axis's `title`, and with several chromosomes their middles as `ticks`.
column_axis <- function(columns, markers) {
  if (is.null(markers)) return(list(x = seq_along(columns), title = "Column, in order"))
  if (!is.data.frame(markers) || is.null(markers[["chromosome"]]) || !is.numeric(markers[["position"]])) {
    refuse("markers must be a data frame with the columns chromosome and position, and the columns' names as rows.")
  }
  own <- markers[match(columns, rownames(markers)), ]
  if (all(is.na(own$position))) refuse("markers gives no column a position. Make the columns' names its row names.")
  names <- sub("^chr_?", "", as.character(own$chromosome), ignore.case = TRUE)
  known <- unique(names[!is.na(own$position) & !is.na(names)])
  chromosome <- factor(names, known[order(suppressWarnings(as.numeric(known)), known)])
  if (nlevels(chromosome) == 1) {
    in_bases <- max(own$position, na.rm = TRUE) > 1e5 # or else in centimorgans
    title <- paste0("Position on chromosome ", known, if (in_bases) " (Mb)")
    return(list(x = own$position / if (in_bases) 1e6 else 1, title = title))
  }
  low <- tapply(own$position, chromosome, min, na.rm = TRUE)
  lengths <- tapply(own$position, chromosome, max, na.rm = TRUE) - low
  starts <- cumsum(lengths + max(0.01 * sum(lengths), 1e-9)) - lengths
  list(x = unname(own$position + (starts - low)[chromosome]), title = "Chromosome", ticks = starts + lengths / 2,
       shaded = as.integer(chromosome) %% 2 == 0)
}

# A row for each column that has a place, with the members last so that they are drawn on top.
association_points <- function(x, markers) {
  axis <- column_axis(x$predictors, if (is.null(markers)) x[["markers"]] else markers)
  is_old <- is.null(x[["heights"]]) # such a result has only its groups' p-values
  table <- if (is_old) x$table else x$every[x$every$status != "not rejected", ]
  points <- data.frame(x = axis$x, y = if (is_old) NA_real_ else x$heights, role = "Other", label = NA_character_,
                       colour = c("#c4c4c4", "#9e9e9e")[1 + c(axis$shaded, FALSE)[seq_along(axis$x)] %in% TRUE])
  for (i in rev(seq_len(nrow(table)))) {
    is_found <- i <= nrow(x$table)
    members <- match(table$columns[[i]], x$predictors)
    lead <- match(table$lead[i], x$predictors)
    if (is_old) points$y[members] <- -log10(max(table$p_signal[i], 1e-300))
    points$colour[members] <- if (is_found) group_colours[(i - 1) %% length(group_colours) + 1] else "#333333"
    points$role[members] <- if (is_found) "Member" else "Unresolved signal"
    if (is_found) points$role[lead] <- "Lead"
    points$label[lead] <- if (is_found) group_titles(table[i, ]) else paste0(short_labels(table$lead[i], 11), "?")
  }
  points <- points[is.finite(points$x + points$y), ]
  c(axis[intersect(c("title", "ticks"), names(axis))], list(
    points = points[order(points$role != "Other", points$role == "Lead"), ], limits = range(axis$x, na.rm = TRUE),
    bar = -log10(x$alpha / if (is_old) 1 else length(x$predictors)),
    height = if (is_old) "-log10 p_signal" else "-log10 p of each column alone"
  ))
}

association_shapes <- c(Lead = 18, Member = 16, "Unresolved signal" = 1, Other = 16)

association_plot <- function(x, markers, ...) {
  drawn <- association_points(x, markers)
  points <- drawn$points
  sizes <- c(Lead = 1.6, Member = 0.8, "Unresolved signal" = 0.8, Other = if (nrow(points) <= 200) 0.8 else 0.4)
  plot_with(list(
    x = points$x, y = points$y, pch = association_shapes[points$role], cex = sizes[points$role], col = points$colour,
    bty = "l", xlim = drawn$limits, ylim = c(0, 1.15 * max(points$y, drawn$bar)), xlab = drawn$title,
    ylab = drawn$height, xaxt = if (is.null(drawn$ticks)) "s" else "n"
  ), ...)
  if (!is.null(drawn$ticks)) graphics::axis(1, drawn$ticks, names(drawn$ticks), cex.axis = 0.8)
  graphics::abline(h = drawn$bar, lty = 2, col = colours[["guide"]])
  named <- points[!is.na(points$label), ]
  named <- named[order(-named$y), ]
  name_points(named$label, named$x, named$y, 30, named$colour)
  if (nrow(x$table) == 0) graphics::legend("topleft", legend = "No group was found", bty = "n")
  roles <- intersect(names(association_shapes)[1:3], points$role)
  top_legend(legend = c(roles, sprintf("Bonferroni's %g", x$alpha)), pch = c(association_shapes[roles], NA),
             lty = c(rep(NA, length(roles)), 2), cex = 0.8)
}

# The table of a forest plot, and what its axis shows.
group_effects <- function(x, exponentiate) {
  table <- as.data.frame(x, exponentiate = exponentiate)
  if (all(is.na(table[["estimate"]]))) refuse("No group has an estimate to draw. Use kind = \"association\".")
  table$term <- group_titles(table)
  list(table = table, what = effect_title(x, exponentiate))
}

plot.bsdb_groups <- function(x, ..., kind = c("association", "forest"), markers = NULL, exponentiate = FALSE) {
  if (match.arg(kind) == "association") {
    association_plot(x, markers, ...)
  } else {
    drawn <- group_effects(x, exponentiate)
    forest_plot(drawn$table, FALSE, 1 - x$alpha, NULL, exponentiate, drawn$what, ...)
  }
  invisible(x$table)
}
