"""hdi's tests of groups of coefficients."""
