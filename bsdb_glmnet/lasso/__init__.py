"""Arrays in, coefficients out.

A design is passed as `columns`, a C-ordered p x n array with one predictor to a row, and every
lambda is for the objective |y - Xb|^2 / 2n + lambda |b|_1.
"""
