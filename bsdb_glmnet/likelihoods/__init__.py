"""Likelihoods of a linear predictor, and their verified maxima with and without a penalty. Arrays in, arrays out."""
