# Which of a fit's targets the user means. Python's places count from 0.

# The terms of a factor, or of a formula's term such as poly(b, 2).
terms_named <- function(joint, name) {
  if (name %in% joint$sources) return(which(joint$origin == match(name, joint$sources) - 1))
  synonyms <- joint[["synonyms"]]
  place <- match(name, synonyms$names)
  if (is.na(place)) NA_integer_ else seq(synonyms$starts[place] + 1, synonyms$stops[place])
}

# As in Python, a term's own name wins over a column's, unless other names in the list are those of columns.
places_by_name <- function(joint, chosen, argument) {
  own <- match(chosen, joint$terms)
  terms <- as.list(own)
  terms[is.na(own)] <- lapply(chosen[is.na(own)], terms_named, joint = joint)
  column <- match(chosen, joint$sources)
  twofold <- which(column != joint$origin[own] + 1)
  if (length(twofold) > 0 && anyNA(own) && !anyNA(unlist(terms))) {
    as_columns <- replace(terms, twofold, lapply(chosen[twofold], terms_named, joint = joint))
    if (anyDuplicated(unlist(terms))) {
      terms <- as_columns
    } else if (!anyDuplicated(unlist(as_columns))) {
      refuse("'", chosen[twofold[1]], "' in ", argument, " is ambiguous: it names a term, and also another column. ",
             "Name only terms, as coef() shows them.")
    }
  }
  places <- lapply(terms, match, joint$targets + 1)
  absent <- vapply(places, anyNA, NA)
  if (any(absent)) refuse("Not among this fit's targets, in ", argument, ": ", toString(chosen[absent]), ".")
  as.integer(unlist(places))
}

# Places among the targets, from their names, positions or a mask.
target_places <- function(fit, chosen, argument) {
  places <- stats::setNames(seq_along(fit$coefficients), names(fit$coefficients))
  if (is.factor(chosen) || is.character(chosen)) {
    return(places[places_by_name(fit$joint, as.character(chosen), argument)])
  }
  if (is.logical(chosen) && !length(chosen) %in% c(1, length(places))) {
    refuse("A mask for ", argument, " needs one value for each of the ", length(places), " targets.")
  }
  found <- places[chosen]
  if (anyNA(found)) refuse("Not among this fit's targets, in ", argument, ": ", toString(chosen[is.na(found)]), ".")
  found
}
