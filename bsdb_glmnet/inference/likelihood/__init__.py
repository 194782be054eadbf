"""Inference from a likelihood: its strong set, the linear problem at that fit, and the way back."""
