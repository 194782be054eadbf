"""Tables that do not simply have a row for each sample."""
