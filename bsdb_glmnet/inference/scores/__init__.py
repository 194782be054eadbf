"""The correction scores: by the nodewise Lasso, by least squares, or from a known precision matrix."""
