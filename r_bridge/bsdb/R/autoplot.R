# The same pictures for ggplot2, to which the user can add layers and a theme.

# aes() of these columns, without names that R's checks would take for undefined variables.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

forest_layers <- function(table, level, ratios, what) {
  table$row <- rev(seq_len(nrow(table)))
  ggplot2::ggplot(table[!is.na(table$estimate), c("term", "row", "estimate", "conf_low", "conf_high")]) +
    ggplot2::geom_vline(xintercept = as.numeric(ratios), colour = colours[["guide"]]) +
    ggplot2::geom_pointrange(mapping(x = "estimate", y = "row", xmin = "conf_low", xmax = "conf_high"),
                             colour = colours[["main"]]) +
    ggplot2::scale_x_continuous(sprintf("%s and %g%% interval", what, 100 * level),
                                trans = if (ratios) "log10" else "identity") +
    ggplot2::scale_y_continuous(NULL, table$row, NULL, labels = short_labels(table$term),
                                expand = ggplot2::expansion(add = 0.5))
}

autoplot.bsdb <- function(object, ..., terms = NULL, top = 20, level = 0.95, exponentiate = FALSE) {
  refuse_extra(...)
  check_top(top)
  table <- rows_to_plot(object, as.data.frame(object, level = level, exponentiate = exponentiate), terms)
  if (is.null(terms)) table <- top_rows(table, top)
  forest_layers(table, level, exponentiate, effect_title(object, exponentiate))
}

autoplot.bsdb_groups <- function(object, ..., kind = c("association", "forest"), markers = NULL,
                                 exponentiate = FALSE) {
  refuse_extra(...)
  if (match.arg(kind) == "forest") {
    drawn <- group_effects(object, exponentiate)
    return(forest_layers(drawn$table, 1 - object$alpha, exponentiate, drawn$what))
  }
  drawn <- association_points(object, markers)
  points <- drawn$points
  named <- points[!is.na(points$label), ]
  ticks <- if (!is.null(drawn$ticks)) list(breaks = unname(drawn$ticks), labels = names(drawn$ticks))
  ggplot2::ggplot(points, mapping(x = "x", y = "y", colour = "colour")) +
    ggplot2::geom_hline(yintercept = drawn$bar, linetype = 2, colour = colours[["guide"]]) +
    ggplot2::geom_point(mapping(shape = "role"), size = unname(c(Other = 0.8, Lead = 3.5, 1.8)[
      match(points$role, c("Other", "Lead"), 3)
    ])) +
    ggplot2::geom_text(mapping(label = "label"), named[order(-named$y), ], vjust = -1, hjust = "inward", size = 3,
                       check_overlap = TRUE) +
    ggplot2::scale_colour_identity() +
    ggplot2::scale_shape_manual(NULL, values = association_shapes,
                                breaks = intersect(names(association_shapes)[1:3], points$role)) +
    do.call(ggplot2::scale_x_continuous, c(list(drawn$title), ticks)) +
    ggplot2::scale_y_continuous(drawn$height, limits = c(0, 1.1 * max(points$y, drawn$bar))) +
    ggplot2::labs(subtitle = if (nrow(object$table) == 0) "No group was found") +
    ggplot2::theme(legend.position = "top")
}
