"""Fits that hdi made, and comparisons with them."""
