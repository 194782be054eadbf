"""Groups of correlated columns that hold an effect."""
