"""Formulas in Python, which mean what they mean in R. formulaic does the algebra of terms and the transformations."""
